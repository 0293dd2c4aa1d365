"""The results of an analysis that the config no longer has are flagged once they are out of date."""

import shutil
from pathlib import Path

import pytest

import survpkg
from survpkg.cli import main
from survpkg.config.project import Project
from survpkg.workflow.plan import Plan
from survpkg.workflow.removed import flag_removed_analyses
from survpkg.workflow.rules import Job
from survpkg.workflow.settings import JobSettings
from tests.support import ROOT, VETERAN
from tests.workflow.in_process import plan_of, run_job, run_jobs

TRIAL = VETERAN | {"path": "trial.csv"}
ANALYSIS = {"penalty": "none", "checks": False, "validation": {"path": "other.csv"}}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name in ("trial.csv", "other.csv", "new.csv"):
            shutil.copy(ROOT / "resources/veteran.csv", name)
        run_jobs(plan_of(TRIAL, ANALYSIS))
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fitted, tmp_path / "own"))


def is_flagged(**datasets):
    """Whether analysis `a` is flagged by a config with these data sets and another analysis."""
    project = Project.parse({"datasets": datasets, "analyses": {"b": {"dataset": next(iter(datasets))}}})
    flag_removed_analyses(project, JobSettings(Plan(project)))
    return Path("results/analyses/a/OUTDATED.txt").exists()


@pytest.mark.parametrize(
    "datasets", [{"d": TRIAL}, {"e": TRIAL | {"path": "new.csv"}}], ids=["kept", "removed"]
)
@pytest.mark.parametrize("file", ["trial.csv", "other.csv"])
def test_it_is_flagged_while_one_of_its_files_differs_or_is_gone(datasets, file, capsys):
    original = Path(file).read_text()
    assert not is_flagged(**datasets)
    Path(file).write_text(original.replace(",72,", ",73,"))
    assert is_flagged(**datasets)
    with pytest.warns(UserWarning, match="out of date"):
        survpkg.load("results/analyses/a")
    main(["predict", "a", "new.csv"])
    assert "out of date" in capsys.readouterr().err
    Path(file).write_text(original)
    assert not is_flagged(**datasets)
    Path(file).unlink()
    assert is_flagged(**datasets)


def test_it_stays_flagged_while_its_data_set_has_another_file():
    moved = TRIAL | {"path": "new.csv"}
    assert is_flagged(d=moved)
    run_job(plan_of(moved, {}), Job("prepare", "d"))
    assert is_flagged(d=moved)
    assert not is_flagged(d=TRIAL | {"labels": {"age": "Age"}, "group_by": "trt"})


def test_a_damaged_one_stops_no_run():
    Path("results/analyses/a/coefficients.parquet").write_text("damaged")
    assert not is_flagged(d=TRIAL)


@pytest.mark.slow
def test_a_run_with_nothing_to_do_flags_it_and_its_return_clears_the_flag(project):
    whole, copy = project.read(), project.directory / "copy.csv"
    shutil.copy(project.data, copy)
    whole["datasets"]["copy"] = whole["datasets"]["trial"] | {"path": copy.name}
    whole["analyses"]["cox"]["dataset"] = "copy"
    project.write(whole)
    project.run()
    project.write(whole | {"analyses": {"odds": whole["analyses"]["odds"]}})
    project.run()
    copy.write_text(copy.read_text().replace("squamous,72,", "squamous,73,"))
    project.run("--dry-run")
    earlier = project.load("cox")
    assert "Nothing to be done" in project.run()
    with pytest.warns(UserWarning, match="out of date"):
        assert project.load("cox").coefficients.equals(earlier.coefficients)
    shutil.copy(project.data, copy)
    project.write(whole)
    project.run()
    assert project.load("cox").warnings == earlier.warnings
