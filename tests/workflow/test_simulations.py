"""Simulation studies, run by the real workflow."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from survpkg.config.simulation import Simulation
from survpkg.studies.simulation.fitting import simulate_batch
from survpkg.studies.simulation.scores import score_fits
from survpkg.workflow.plan import Plan
from survpkg.workflow.preflight import check_data
from tests.support import ROOT, STUDY, VETERAN
from tests.workflow.in_process import run_jobs
from tests.workflow.project import Project

pytestmark = pytest.mark.simulations

SHIPPED = sorted((ROOT / "config/simulations").glob("*.yaml"))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("simulated"))
    (project.directory / "config").mkdir()
    project.write({"simulations": {"study": STUDY}})
    project.run()
    return project


def test_the_scores_are_those_of_one_batch_in_memory_and_the_report_shows_them(simulated):
    spec = Simulation.parse(STUDY)
    (scenario,) = spec.scenarios
    fits = {
        (scenario, name): simulate_batch(spec.design, scenario, analysis, 1, range(1, 7))
        for name, analysis in spec.analyses.items()
    }
    scores, folder = score_fits(fits, spec).scores, simulated.results / "simulations/study"
    assert_frame_equal(pd.read_parquet(folder / "scores.parquet"), scores, check_exact=True)
    assert_frame_equal(pd.read_csv(folder / "scores.csv"), scores)
    page = (simulated.results / "report.html").read_text()
    for row in scores[(scores.measure == "mse") & scores.term.isna()].itertuples():
        assert f"{row.value:.3f} <small>± {row.mc_error:.3f}" in page


@pytest.mark.parametrize(
    ("changes", "batches"),
    [({"datasets": 9, "rows": [60, 80]}, 2 + 6), ({"analyses": STUDY["analyses"] | {"new": {}}}, 2)],
)
def test_a_larger_study_computes_only_the_new_batches(simulated, tmp_path, changes, batches):
    project = simulated.copy_to(tmp_path / "copy")
    project.write({"simulations": {"study": STUDY | changes}})
    assert project.pending() == {"simulate": batches, "score": 1, "report": 1}


def test_a_study_of_a_real_files_covariates_runs_and_reruns_when_the_file_changes(tmp_path, veteran):
    project = Project.create(tmp_path, veteran, VETERAN, {})
    design = {"dataset": "trial", "coefficients": {"karno": -0.03}}
    study = {"design": design, "rows": 137, "datasets": 3, "analyses": {"a": {}}}
    project.write({"datasets": project.read()["datasets"], "simulations": {"study": study}})
    project.run()
    scores = pd.read_parquet(project.results / "simulations/study/scores.parquet").set_index("measure")
    assert scores.value["truth"].tolist() == [0, 0, 0, 0, -0.03, 0, 0, 0]
    assert "karno = −0.03 among 8 terms" in (project.results / "report.html").read_text()
    veteran[1:].to_csv(project.data, index=False)
    assert project.pending() == dict.fromkeys(["prepare", "cohort", "simulate", "score", "report"], 1)


def test_the_shipped_designs_can_be_drawn():
    project = Plan.read(SHIPPED, {"quick": True}).project
    assert len(project.simulations) == sum(len(Plan.read([file], {}).project.simulations) for file in SHIPPED)
    check_data(project)


def test_every_shipped_study_runs_at_its_quick_size(tmp_path, monkeypatch):
    """In this process, as starting one for each of its hundreds of jobs would take most of the time."""
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path)
    (tmp_path / "resources").symlink_to(ROOT / "resources")
    run_jobs(Plan.read(SHIPPED, {"quick": True}), but=())
    page = (project.results / "report.html").read_text()
    for name, study in Plan.read(SHIPPED, {}).project.simulations.items():
        scores = pd.read_parquet(project.results / f"simulations/{name}/scores.parquet")
        assert scores.value[scores.measure == "fitted"].tolist() == [4] * len(study.analyses)
        assert f'id="simulation-{name}"' in page
