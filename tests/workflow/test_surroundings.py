"""`survpkg run` among a user's own files and a site's profile."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from survpkg import InputError
from survpkg.config.project import Project
from survpkg.workflow.options import for_snakemake
from tests.support import ROOT

pytestmark = pytest.mark.slow


def run(project, *options):
    command = [sys.executable, "-m", "survpkg", "run", project.directory, "--verbose", *options]
    done = subprocess.run(command, cwd=project.directory, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stderr + done.stdout


def test_braces_a_code_page_and_a_sites_cores(project):
    settings = project.read()
    settings["datasets"]["trial"]["path"] = project.data.rename(project.directory / "é {v2}.csv").name
    (project.directory / "mine.yaml").write_text(yaml.safe_dump(settings, allow_unicode=True), "cp1252")
    (project.directory / "site").mkdir()
    (project.directory / "site/config.yaml").write_text("cores: 1\n")
    design = "results/datasets/trial/design.parquet"
    screen = run(project, "--configfile", "mine.yaml", "--profile", "site", "--", design)
    assert "Provided cores: 1 " in screen
    assert "Kept 137 of 137 rows" in (project.directory / "logs/datasets/trial/prepare.log").read_text()
    assert "{v2}" in (project.directory / "logs/datasets/trial/prepare.log").read_text()


def test_a_run_needs_no_count_of_cores(project):
    (project.results / "report.html").unlink()
    assert "Provided cores" in run(project)


@pytest.mark.parametrize("options", [[], ["--set-threads", "select=2"]], ids=["a worker", "a fresh process"])
def test_python_may_be_under_a_path_with_a_space(project, finished, tmp_path, options):
    (tmp_path / "my tools").symlink_to(sys.prefix)
    python = tmp_path / "my tools" / Path(sys.executable).relative_to(sys.prefix)
    (project.results / (selection := "analyses/cox/selection.parquet")).unlink()
    command = [python, "-m", "survpkg", "run", project.directory, *options, "--", f"results/{selection}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert project.contents()[selection] == finished.contents()[selection]


@pytest.mark.parametrize("options", [["--workflow-profile", "slurm"], ["--workflow-profile=slurm"]])
def test_a_folder_named_slurm_is_no_profile(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    Path("slurm").mkdir()
    assert for_snakemake(tmp_path, options)[-2:] == ["--workflow-profile", str(ROOT / "profiles/slurm")]


def test_names_that_differ_in_case_alone_are_refused():
    datasets = {"d": {"path": "t.csv", "time": "t", "event": "e"}}
    with pytest.raises(InputError, match="'PH' and 'ph' would share a folder"):
        Project.parse({"datasets": datasets, "analyses": {"PH": {"dataset": "d"}, "ph": {"dataset": "d"}}})
