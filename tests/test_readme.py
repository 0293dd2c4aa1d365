"""The manual's examples work as printed."""

import inspect
import re
import shlex
import textwrap
from pathlib import Path

import docx
import matplotlib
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
from tests.workflow.project import Project as RunningProject


def examples(language, page):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def example(language, page="README.md"):
    return examples(language, page)[0]


def test_the_config_example_fits_its_data(monkeypatch):
    monkeypatch.chdir(ROOT)
    project = Project.parse(yaml.safe_load(examples("yaml", "README.md")[-1]))
    check_data(project)
    assert project.analysis("odds").error == "po"


@pytest.mark.parametrize(("position", "name"), [(0, "pbc"), (1, "colon"), (2, "rotterdam")])
def test_each_question_of_the_readme_fits_the_data_of_its_study(position, name, monkeypatch):
    monkeypatch.chdir(ROOT)
    analyses = yaml.safe_load(examples("yaml", "README.md")[position])
    project = Project.parse(yaml.safe_load(Path(f"config/{name}.yaml").read_text()) | {"analyses": analyses})
    check_data(project)
    assert list(project.analyses) == list(analyses)


@pytest.mark.slow
def test_the_microarray_example_has_the_papers_data_and_split(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = Plan.read([ROOT / "config/dlbcl.yaml"], {})
    run_jobs(plan, but=RULES.keys() - {"fetch", "prepare"})
    design = pd.read_parquet("results/datasets/dlbcl/design.parquet")
    assert (len(design), design.event.sum(), design.filter(like="term:").shape[1]) == (240, 138, 7399)
    run_job(plan, split := Job("validate", analysis="dlbcl_ppl", part="1"))
    assert len(pd.read_parquet(split.file)) == 80


def paper_of(name):
    """Run a shipped config in the current folder, and return the text of its Word file."""
    Path("resources").symlink_to(ROOT / "resources")
    run_jobs(Plan.read([ROOT / f"config/{name}.yaml"], {}), but=())
    return " ".join(each.text for each in docx.Document("results/manuscript/manuscript.docx").paragraphs)


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/studies/*.md")), ids=lambda page: page.stem)
def test_a_worked_study_writes_the_paper_that_its_page_quotes(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paper = paper_of(Path(example("sh", page).split()[-1]).stem)
    quotations = [
        " ".join(re.sub(r"(?m)^> ", "", each).split())
        for each in re.findall(r"(?m)(?:^> .*\n)+", page.read_text())
    ]
    assert quotations
    assert [each for each in quotations if each not in paper] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("hepatomegaly", "hazard ratio was 0.66 (95% CI 0.43 to 1.01) for D-penicillamine"),
        ("flchain", "The standardised risk of death from 50 years to 80 years was"),
    ],
)
def test_a_guides_study_runs_from_its_config(name, sentence, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert sentence in paper_of(name)


@pytest.mark.slow
@pytest.mark.parametrize("position", range(3))
def test_the_examples_of_prediction_run(position, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(examples("python", "docs/prediction.md")[position], {})
    assert capsys.readouterr().out


@pytest.mark.slow
def test_the_tutorial_leads_from_a_raw_export_to_a_manuscript(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("resources").symlink_to(ROOT / "resources")
    init, check, run, predict = (shlex.split(block)[1:] for block in examples("sh", "docs/tutorial.md"))
    before, after, shown, transformed = examples("yaml", "docs/tutorial.md")
    main(init)
    config = Path("study/config/config.yaml")
    text = config.read_text()
    for old, new in zip(before.splitlines(), after.splitlines(), strict=True):
        assert text.count(old) == 1
        text = text.replace(old, new)
    config.write_text(
        re.sub(r"missing: impute.*\n", lambda line: line[0] + textwrap.indent(shown, "    "), text)
    )
    main(check)
    assert "161 events" in capsys.readouterr().out

    project, warning = RunningProject(tmp_path / run[1]), "Bilirubin (mg/dl) is not a straight line"
    assert warning in " ".join(project.run().split())
    config.write_text(config.read_text().replace("- Bilirubin", transformed.strip()))
    assert warning not in " ".join(project.run().split())
    one, effects, flow, *_ = (
        {row.cells[0].text: [cell.text for cell in row.cells[1:]] for row in table.rows}
        for table in docx.Document(project.results / "manuscript/manuscript.docx").tables
    )
    assert (one["Competing events (transplant)"], flow["Patients analysed"]) == (["25", "22", "3"], ["418"])
    assert "Bilirubin, per doubling" in effects
    main(predict)
    assert "incidence_1825_upper" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/guides/*.md"))], ids=lambda page: page.stem
)
def test_a_guides_code_prints_what_the_guide_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(matplotlib.rcParams, "backend", "agg")
    Path("resources").symlink_to(ROOT / "resources")
    scope, blocks = {}, examples("python", page)
    assert blocks
    for code, shown in zip(blocks, examples("text", page), strict=True):
        exec(code, scope)
        assert capsys.readouterr().out.split() == shown.split()


def test_the_reference_has_every_public_name_and_every_kind_of_figure():
    page = (ROOT / "docs/api.md").read_text()
    source = "".join(file.read_text() for file in (ROOT / "survpkg").rglob("*.py"))
    kinds = re.findall(r'Image\(\s*"(\w+)"', source)
    methods = [name for name, value in vars(survpkg.Fit).items() if callable(value) and name[0] != "_"]
    assert len(kinds) > 10
    assert [
        name for name in (*survpkg.__all__, *methods, *kinds) if not re.search(rf"`{name}[`(]", page)
    ] == []


def test_each_call_in_the_reference_has_the_real_parameters_which_its_docstring_describes():
    calls = re.findall(
        r"`(\w+)\(([^)]*)\)`", "".join(re.findall(r"(?m)^\| `.*? \|", (ROOT / "docs/api.md").read_text()))
    )
    assert len(calls) > 12
    for name, listed in calls:
        function = getattr(survpkg, name, None) or getattr(survpkg.Fit, name)
        parameters = [each for each in inspect.signature(function).parameters if each != "self"]
        shown = re.findall(r"\w+", listed)
        assert shown == ([each for each in parameters if each in shown] if "…" in listed else parameters), (
            name
        )
        assert [
            each for each in parameters if not re.search(rf"\b{each}\b", inspect.getdoc(function))
        ] == [], name


def test_every_link_in_the_manual_leads_somewhere():
    for page in [*ROOT.glob("docs/**/*.md"), *ROOT.glob("*/README.md"), *ROOT.glob("*.md")]:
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
