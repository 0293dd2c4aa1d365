"""Real runs of the workflow: what they make, and what they refuse."""

import shutil

import pandas as pd
import pytest
import yaml
from pandas.testing import assert_frame_equal

from tests.support import DESCRIPTION, ROOT, TABLES, fit_veteran
from tests.workflow.project import ANALYSES, assert_same_fit

pytestmark = pytest.mark.slow

# Runs in every process of the workflow, and reports from the one that fits.
COUNT_THREADS = """
import atexit, pathlib, sys

@atexit.register
def count():
    if "numba" in sys.modules and "survpkg.estimators.ee.profiled_score" in sys.modules:
        import numba, pyarrow, threadpoolctl
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        counts = {pools[0], *pools, pyarrow.cpu_count(), numba.config.NUMBA_NUM_THREADS}
        pathlib.Path(__file__).with_name("threads.txt").write_text(str(counts))
"""


@pytest.mark.parametrize("name", ANALYSES)
def test_the_workflow_and_fit_give_the_same_numbers_to_the_last_bit(finished, veteran, name):
    computed = fit_veteran(veteran, **ANALYSES[name])
    assert_same_fit(finished.load(name), computed)
    spreadsheet = pd.read_csv(finished.results / "analyses" / name / "coefficients.csv")
    assert_frame_equal(spreadsheet, computed.coefficients)


def test_a_run_leaves_the_documented_files_and_a_log_for_each_job(finished):
    tables = ["initial", "weights", "predictor", "residuals", "effects/1", *TABLES, *DESCRIPTION]
    assert {name for name in finished.contents() if not name.startswith("manuscript/figures/")} == {
        "report.html",
        "findings.txt",
        "manuscript/manuscript.docx",
        "datasets/trial/design.parquet",
        "datasets/trial/cohort.parquet",
        "analyses/odds/replicates/1-6.parquet",
        "analyses/odds/replicates/7-12.parquet",
        *(f"analyses/{name}/{table}.parquet" for name in ANALYSES for table in tables),
        *(
            f"analyses/{name}/{file}"
            for name in ANALYSES
            for file in ("coefficients.csv", "model.json", "calculator.html")
        ),
    }
    assert len(list((finished.directory / "logs").rglob("*.log"))) == 17


def test_a_users_configfile_runs_only_their_analyses(project, tmp_path):
    (tmp_path / "own.yaml").write_text(
        yaml.safe_dump(project.read() | {"analyses": {"own": {"dataset": "trial"}}})
    )
    shutil.rmtree(project.results)
    assert project.pending("--configfile", tmp_path / "own.yaml") == dict.fromkeys(
        ["prepare", "cohort", "initial", "weights", "path", "select", "effects", "summarise", "report"], 1
    )


def test_a_config_mistake_is_one_message_and_touches_nothing(project):
    before = project.contents()
    project.change("odds", criterion="bix")
    last_line = project.run(succeeds=False).splitlines()[-1]
    assert last_line.startswith("Error: config/config.yaml: analyses.odds.criterion: 'bix' is not a choice.")
    assert project.contents() == before


def test_bad_data_is_one_message_before_any_job_and_touches_nothing(project, veteran):
    before = project.contents()
    veteran.assign(age=veteran.age.mask(veteran.index == 3)).to_csv(project.data, index=False)
    last_line = project.run(succeeds=False).splitlines()[-1]
    assert last_line.startswith(
        "Error: data set 'trial' (données $1.csv): values are missing in 'age' (1: row 5)"
    )
    assert project.contents() == before


def test_too_many_importance_draws_are_refused_before_any_job(project):
    before = project.contents()
    project.change("odds", estimator="marginal", integration={"importance": 10**7})
    assert "too much memory" in project.run(succeeds=False).splitlines()[-1]
    assert project.contents() == before


def test_a_missing_data_file_is_named(project):
    project.data.unlink()
    assert "datasets.trial.path: no file 'données $1.csv'" in project.run(succeeds=False).splitlines()[-1]


def test_a_job_keeps_to_its_one_thread_whatever_the_environment_says(project, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(COUNT_THREADS)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.setenv(name, "2")
    batch = "results/analyses/odds/replicates/1-6.parquet"
    project.run("--force", batch, source=f"{tmp_path}:{ROOT}")
    assert (tmp_path / "threads.txt").read_text() == "{1}"
