"""The README's examples work as printed."""

import re

import yaml

from survpkg.config.project import Project
from survpkg.workflow.preflight import check_data
from tests.support import ROOT


def example(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(example("python"), {})
    assert "celltype[adeno]" in capsys.readouterr().out


def test_the_config_example_fits_its_data(monkeypatch):
    monkeypatch.chdir(ROOT)
    project = Project.parse(yaml.safe_load(example("yaml")))
    check_data(project)
    assert project.analysis("odds").error == "po"
