"""The manual's examples work as printed."""

import contextlib
import re
import shlex
import textwrap
from pathlib import Path

import pandas as pd
import pytest
import yaml

import survpkg
from survpkg.cli import main
from survpkg.config.project import Project
from survpkg.workflow.plan import Plan
from survpkg.workflow.preflight import check_data
from survpkg.workflow.rules import RULES, Job
from tests.support import ROOT
from tests.workflow.in_process import run_job, run_jobs


def examples(language, page):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def example(language, page="README.md"):
    return examples(language, page)[0]


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(example("python"), {})
    assert "celltype[adeno]" in capsys.readouterr().out


def test_the_config_example_fits_its_data(monkeypatch):
    monkeypatch.chdir(ROOT)
    project = Project.parse(yaml.safe_load(example("yaml")))
    check_data(project)
    assert project.analysis("odds").error == "po"


def test_the_microarray_example_has_the_papers_data_and_split(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = Plan.read([ROOT / "config/dlbcl.yaml"], {})
    run_jobs(plan, but=RULES.keys() - {"fetch", "prepare"})
    design = pd.read_parquet("results/datasets/dlbcl/design.parquet")
    assert (len(design), design.event.sum(), design.filter(like="term:").shape[1]) == (240, 138, 7399)
    run_job(plan, split := Job("validate", analysis="dlbcl_ppl", part="1"))
    assert len(pd.read_parquet(split.file)) == 80


@pytest.mark.parametrize("position", range(3))
def test_the_examples_of_prediction_run(position, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(examples("python", "docs/prediction.md")[position], {})
    assert capsys.readouterr().out


def test_the_walk_from_a_spreadsheet_to_a_report(tmp_path, monkeypatch, pbc):
    monkeypatch.chdir(tmp_path)
    pbc.to_excel("patients.xlsx", index=False)
    pbc.dropna()[:3].to_csv("new.csv", index=False)
    init, check, run, predict = (shlex.split(block)[1:] for block in examples("sh", "docs/tutorial.md"))
    main(init)
    config, edited = Path("study/config/config.yaml"), examples("yaml", "docs/tutorial.md")
    assert edited[0].strip() in config.read_text()
    assert config.read_text().count("CHOOSE") == 3  # one is in the heading
    config.write_text(
        config.read_text().replace("[CHOOSE]", "[2]").replace(": CHOOSE", ": drop").replace("500", "20")
    )
    config.write_text(config.read_text() + textwrap.indent(edited[1], "  "))
    main(check)
    assert run == ["run", "study"]
    with contextlib.chdir("study"):
        run_jobs(Plan.read([], {}))
        assert survpkg.load("results/analyses/odds").validation.value.notna().all()
    main(predict)


def test_every_link_in_the_manual_leads_somewhere():
    for page in [*ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md"), ROOT / "README.md"]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                page
            )


def test_the_example_simulation_can_be_drawn():
    project = Project.parse(yaml.safe_load(example("yaml", "docs/simulations.md")))
    check_data(project)
    assert len(project.simulation("mine").scenarios) == 4


def test_the_example_of_ones_own_equations_runs_and_selects_the_true_terms(capsys):
    scope = {}
    exec(example("python", "docs/equations.md"), scope)
    table = scope["fit"].coefficients
    assert table.term[table.selected].tolist() == ["intercept", "dose", "age"]
    assert "selection_frequency" in capsys.readouterr().out
