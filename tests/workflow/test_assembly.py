"""The keys that assemble a cohort give the workflow what they give `fit`, and reruns follow every file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.errors import InputError
from survpkg.workflow.plan import Plan
from survpkg.workflow.preflight import check_data
from survpkg.workflow.removed import flag_removed_analyses
from survpkg.workflow.resources import FILE_BYTES, Requests
from survpkg.workflow.rules import Job
from survpkg.workflow.settings import JobSettings
from tests.workflow.in_process import plan_of, run_job, run_jobs
from tests.workflow.project import Project, assert_same_fit

KEYS = {
    "join": {"scores": {"path": "scores.csv", "by": "patient", "unmatched": "drop"}},
    "derive": {"old": "age >= 65", "score": "karno / 10"},
    "where": ["diagtime < 30", "karno > 10"],
    "time_varying": {"labs": {"path": "labs.csv", "by": "patient", "time": "day", "columns": ["bili"]}},
    "censor_at": 300,
    "time": "time",
    "event": "status",
    "id": "patient",
    "covariates": ["old", "score", "celltype", "bili"],
    "group_by": "trt",
    "labels": {"score": "Karnofsky score"},
}
DATASET = KEYS | {"path": "trial.csv"}
PREPARE, COHORT = Job("prepare", "d"), Job("cohort", "d")


@pytest.fixture
def patients(veteran, tmp_path, monkeypatch):
    """The main table. It and the tables of `KEYS` are written in a new working directory."""
    monkeypatch.chdir(tmp_path)
    frame, generator = (
        veteran.assign(patient=[f"P{k}" for k in range(len(veteran))]),
        np.random.default_rng(1),
    )
    frame[["patient", "karno", "celltype"]][:4:-1].to_csv("scores.csv", index=False)
    visits = frame[["patient"]].merge(pd.DataFrame({"day": [0, 30, 90]}), "cross")
    visits.assign(bili=generator.gamma(2, size=len(visits)).round(1)).to_csv("labs.csv", index=False)
    frame.drop(columns=["karno", "celltype"]).to_csv("trial.csv", index=False)
    return survpkg.read_table("trial.csv")


def settings_of(dataset, job=PREPARE):
    return JobSettings(plan_of(dataset, {})).of(job)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [{"validation": {"folds": 2}}, {"periods": {"score": [50]}}])
def test_the_jobs_give_the_tables_of_fit(patients, analysis):
    plan = plan_of(DATASET, analysis)
    check_data(plan.project)
    run_jobs(plan)
    stored = survpkg.load("results/analyses/a", labels=KEYS["labels"])
    in_memory = survpkg.fit(patients, **KEYS, **analysis)
    assert_same_fit(stored, in_memory)
    assert_frame_equal(stored.residuals().drop(columns="row"), in_memory.residuals(), check_exact=True)
    assert (stored.residuals()["row"] == stored.residuals().index + 2).all()
    assert stored.residuals()["id"].tolist() == patients["patient"][stored.residuals().index].tolist()


@pytest.mark.slow
def test_refitting_the_cohort_gives_the_unpenalized_fit(patients):
    run_job(plan_of(DATASET | {"categorical": {"celltype": "large"}}, {}), COHORT)
    cohort = pd.read_parquet(COHORT.file)
    assert (patients["patient"][cohort["row"] - 2].to_numpy() == cohort["patient"]).all()
    ours = survpkg.fit(patients, **KEYS, categorical={"celltype": "large"}, penalty="none")
    roles = {"time": "stop", "event": "status", "entry": "start", "covariates": KEYS["covariates"]}
    again = survpkg.fit(cohort, **roles, penalty="none")
    assert_frame_equal(*(fit.coefficients[["term", "initial"]] for fit in (again, ours)), rtol=1e-9)


def test_the_cohort_has_the_values_as_read_and_the_columns_of_every_analysis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trial.csv").write_text(
        "from,to,died,sex,row,unused\n2020-01-01,2020-01-11,yes,f,1.5,1\n2020-01-01,2020-02-01,no,M,,2\n"
        "2020-01-01,,no,f,2.5,3\n2020-01-02,2020-01-03,Yes,m,-9,4\n2020-01-02,2020-01-04,yes,m,3.5,5\n"
    )
    dataset = {
        "path": "trial.csv",
        "time": {"start": "from", "end": "to"},
        "event": "died",
        "missing": "drop",
    }
    dataset |= {"covariates": ["sex"], "categorical": {"sex": "m"}, "missing_values": [-9]}
    plan = plan_of(dataset, {"smooth": [{"of": "row"}]})
    assert {COHORT, PREPARE}.intersection(plan.jobs()) == {COHORT}
    run_job(plan, COHORT)
    cohort = pd.read_parquet(COHORT.file).drop(columns=["from", "to"]).fillna({"row": 0})
    assert cohort["sex"].cat.categories.tolist() == ["m", "f"]
    assert cohort.to_dict("list") == {
        "row_": [2, 3, 5, 6],
        "died": ["yes", "no", "yes", "yes"],
        "sex": ["f", "m", "m", "m"],
        "row": [1.5, 0, 0, 3.5],
        "time": [10, 31, 1, 2],
    }


@pytest.mark.parametrize("file", ["scores.csv", "labs.csv"])
def test_a_change_to_another_file_outdates_the_results_and_stops_a_run(patients, file):
    plan, last = plan_of(DATASET, {}), Job("summarise", analysis="a")
    began = JobSettings(plan)
    before = [began.of(job) for job in (COHORT, last)]
    assert began.data_behind(last).keys() == {"trial.csv", "scores.csv", "labs.csv"}
    Path(file).write_text(Path(file).read_text() + "P999,1,1\n")
    assert all(settings_of(DATASET, job) not in before for job in (COHORT, last))
    with pytest.raises(InputError, match=f"{file} changed during the run"):
        run_job(plan, PREPARE, began)


def test_the_order_of_rules_is_a_change_and_a_label_is_none(patients):
    for changed in ({"where": KEYS["where"][::-1]}, {"derive": dict(reversed(KEYS["derive"].items()))}):
        assert settings_of(DATASET | changed) != settings_of(DATASET)
    assert settings_of(DATASET | {"labels": {}}, COHORT) == settings_of(DATASET, COHORT)


def test_a_plan_counts_every_file_and_names_one_that_is_absent(patients):
    size = sum(file.stat().st_size for file in Path().glob("*.csv"))
    assert Requests(plan_of(DATASET, {})).need(PREPARE, ()).memory == FILE_BYTES * size
    Path("config.yaml").write_text(
        yaml.safe_dump({"datasets": {"d": DATASET}, "analyses": {"a": {"dataset": "d"}}})
    )
    Path("labs.csv").unlink()
    with pytest.raises(InputError, match=r"datasets.d.time_varying.labs.path: no file 'labs.csv'"):
        Plan.read([Path("config.yaml")], {})


@pytest.mark.slow
def test_a_removed_analysis_is_flagged_once_a_joined_file_changes(patients):
    run_jobs(plan_of(DATASET, {}))
    project = plan_of(DATASET, {}).project
    project = project.model_copy(update={"analyses": {"b": project.analyses["a"]}})
    for is_changed in (False, True):
        Path("scores.csv").write_text(Path("scores.csv").read_text() + "P999,1,large\n" * is_changed)
        flag_removed_analyses(project, JobSettings(Plan(project)))
        assert Path("results/analyses/a/OUTDATED.txt").exists() == is_changed


@pytest.mark.slow
def test_a_run_follows_the_content_of_a_joined_file_and_not_its_time(patients, tmp_path):
    project = Project.create(tmp_path, patients, KEYS, {"a": {"checks": False}})
    project.run()
    Path("scores.csv").touch()
    assert project.pending() == {}
    Path("scores.csv").write_text(Path("scores.csv").read_text() + "P999,1,large\n")
    assert project.pending().keys() >= {"prepare", "cohort", "summarise", "report"}
