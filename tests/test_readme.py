"""The manual's examples work as printed."""

import re

import yaml

from survpkg.config.project import Project
from survpkg.workflow.preflight import check_data
from tests.support import ROOT


def example(language, page="README.md"):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(example("python"), {})
    assert "celltype[adeno]" in capsys.readouterr().out


def test_the_config_example_fits_its_data(monkeypatch):
    monkeypatch.chdir(ROOT)
    project = Project.parse(yaml.safe_load(example("yaml")))
    check_data(project)
    assert project.analysis("odds").error == "po"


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
