"""The manual's examples work as printed."""

import re
from pathlib import Path

import pytest
import yaml

from survpkg.artifacts.design import read_design
from survpkg.artifacts.study import read_held_out
from survpkg.config.project import Project
from survpkg.workflow.layout import Job
from survpkg.workflow.plan import Plan
from survpkg.workflow.preflight import check_data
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
    run_jobs(plan, but=("initial", "weights", "path", "select", "validate", "summarise", "report"))
    overview = read_design(Path("results/datasets/dlbcl/design.parquet")).overview
    assert (overview.rows, overview.events, len(overview.terms)) == (240, 138, 7399)
    run_job(plan, split := Job("validate", analysis="dlbcl_ppl", split="1"))
    assert len(read_held_out(Path(split.file)).risk) == 80


@pytest.mark.parametrize("position", range(3))
def test_the_examples_of_prediction_run(position, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(examples("python", "docs/prediction.md")[position], {})
    assert capsys.readouterr().out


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
