"""The rules' jobs, called in turn without Snakemake: what each stores is all that the next one needs."""

import sys
from pathlib import Path

import pandas as pd
import pytest

import survpkg
from survpkg.basics.fingerprint import PACKAGE, files_behind
from survpkg.config.project import Project
from survpkg.pipeline import resample
from survpkg.pipeline.stamps import peek
from survpkg.reading.files import read_file
from survpkg.workflow.jobs import datasets
from survpkg.workflow.jobs.report import write_report
from survpkg.workflow.plan import Plan
from survpkg.workflow.removed import flag_removed_analyses
from survpkg.workflow.rules import Job
from survpkg.workflow.settings import JobSettings, code_of
from tests.estimators.intervals.cases import LIVER
from tests.support import COMPETING, EXAMPLES, ROOT, STUDY, VETERAN
from tests.workflow.in_process import plan_of, run_job, run_jobs
from tests.workflow.project import assert_same_fit

TRIAL = VETERAN | {"path": str(ROOT / "resources/veteran.csv")}
KERNEL = [{"of": "age", "basis": "kernel"}]
CASES = {
    "kernel": ("veteran", {}, {"smooth": [*KERNEL, {"of": "karno", "knots": 0}]}),
    "kernel alone": ("veteran", {"covariates": [], "categorical": {}}, {"smooth": KERNEL}),
    "buckley_james": ("veteran", {}, {"estimator": "buckley_james", "criterion": "gcv"}),
    "influence": ("veteran", {}, {"estimator": "buckley_james", "resampling": {"method": "influence"}}),
    "screen": (
        "veteran",
        {},
        {"screen": {"keep": 2}, "criterion": "cv", "grouped": True, "lambdas": [0.1, 0.02]},
    ),
    "folds": (
        "veteran",
        {"strata": "prior", "covariates": ["celltype", "karno"]},
        {"validation": {"folds": 2}, "profile_odds_rate": True},
    ),
    "file": ("pbc", {}, {"validation": {"path": str(ROOT / "resources/pbc.csv"), "times": 1000}}),
    "schemes": (
        "veteran",
        {"covariates": ["celltype", "karno"]},
        {"validation": {"bootstrap": 3, "by": "prior", "holdout": 0.3, "times": 90, "thresholds": 0.5}},
    ),
    "double selection": ("veteran", {}, {"variance": "robust", "inference": {"method": "double_selection"}}),
    "imputation": (
        "pbc",
        {"missing": "impute", "covariates": ["age", "stage", "copper"], "categorical": {"stage": 1}},
        {
            "imputation": {"count": 3, "sweeps": 2, "auxiliary": ["chol"]},
            "initial": "ridge",
            "validation": {"holdout": 0.3},
        },
    ),
    "subdistribution": ("pbc", COMPETING | {"categorical": {}}, {"validation": {"holdout": 0.3}}),
    "cause_specific": (
        "pbc",
        COMPETING | {"categorical": {}},
        {"hazard": "cause_specific", "validation": {"holdout": 0.3}},
    ),
    "products and periods": (
        "veteran",
        {"covariates": ["log(karno)", "celltype:trt"]},
        {"periods": {"log(karno)": 60}, "grouped": True, "validation": {"holdout": 0.3}},
    ),
    "efron and censoring_by": (
        "pbc",
        COMPETING | {"categorical": {}},
        {"ties": "efron", "censoring_by": ["sex"], "screen": {"keep": 3}, "validation": {"holdout": 0.3}},
    ),
    "firth": (
        "veteran",
        {"covariates": ["trt:age"], "categorical": {}},
        {"initial": "firth", "penalty": "none"},
    ),
    "a level with no events, and a fold that fails": (
        "veteran",
        {"covariates": ["age", "prior:celltype"], "event": {"column": "status", "values": [0]}},
        {"validation": {"folds": 2}, "profile_odds_rate": True},
    ),
    "products under double selection": (
        "pbc",
        COMPETING | {"covariates": ["age:edema", "bili"], "categorical": {}},
        {
            "hazard": "cause_specific",
            "smooth": [{"of": "albumin"}],
            "inference": {"method": "double_selection"},
        },
    ),
    "exposure": (
        "veteran",
        {"covariates": ["celltype", "prior"]},
        {
            "exposure": {"column": "karno", "times": 90, "subgroups": ["prior"], "adjust": {"crude": []}},
            "smooth": [{"of": "log(karno)", "basis": "natural", "knots": 3, "reference": 60}],
            "penalty": "none",
        },
    ),
    "exposure with imputation and competing events": (
        "pbc",
        COMPETING | {"missing": "impute", "covariates": ["age", "copper", "sex"]},
        {"exposure": "sex", "hazard": "cause_specific", "imputation": {"count": 2, "sweeps": 2}},
    ),
    "grouped ties": ("veteran", {}, {"ties": "grouped", "exposure": "trt", "screen": {"keep": 2}}),
    "two ends": (
        "veteran",
        LIVER
        | {"path": "resources/hepatomegaly.csv", "event": None, "categorical": {}, "labels": {}, "per": {}},
        {"exposure": "trt", "profile_odds_rate": True, "validation": {"folds": 2, "bootstrap": 2}},
    ),
    "aipw": ("pbc_labs", {}, {"estimator": "aipw", "max_weight": 2}),
}
QUICK = ("kernel", "buckley_james", "imputation", "exposure", "aipw")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def settings_of(name, changes, analysis):
    dataset = EXAMPLES["datasets"][name] | changes
    analysis = analysis | {"resampling": {"replicates": 3, **analysis.get("resampling", {})}}
    return str(ROOT / dataset.pop("path")), dataset, analysis


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=name, marks=() if name in QUICK else pytest.mark.slow)
        for name, case in CASES.items()
    ],
)
def test_the_jobs_and_fit_give_the_same_numbers(case):
    path, dataset, analysis = settings_of(*case)
    run_jobs(plan_of(dataset | {"path": path}, analysis))
    computed = survpkg.fit(survpkg.read_table(path), **dataset, **analysis)
    # Removed from the config, it is planned again from its stamp, and must come out as up to date.
    others = Plan(Project.parse({"simulations": {"s": STUDY}}))
    flag_removed_analyses(others.project, JobSettings(others))
    loaded, frame = survpkg.load("results/analyses/a"), survpkg.read_table(path)
    frame = frame if "imputation" in analysis else frame.dropna()
    assert_same_fit(loaded, computed)
    if len(computed.assumptions):
        pd.testing.assert_frame_equal(
            loaded.residuals().drop(columns="row"), computed.residuals(), check_exact=True
        )
    times = [100] * ("time" in dataset)
    pd.testing.assert_frame_equal(
        loaded.predict(frame, times), computed.predict(frame, times), check_exact=True
    )


def modules_called_by(plan, job):
    files = set()
    sys.setprofile(
        lambda frame, *_: frame.f_code.co_name != "<module>" and files.add(frame.f_code.co_filename)
    )
    try:
        run_job(plan, job)
    finally:
        sys.setprofile(None)
    return {
        Path(file).relative_to(PACKAGE.parent).as_posix()
        for file in files
        if Path(file).is_relative_to(PACKAGE)
    }


def covered(plan, job):
    """A job's settings hold its own fingerprint, and through `upstream` those of the jobs before it."""
    return files_behind(*code_of(job.rule)).union(*(covered(plan, source) for source in plan.sources(job)))


@pytest.mark.slow
def test_each_rules_fingerprint_covers_the_code_that_its_jobs_call():
    changes_no_result = ("survpkg/basics/fingerprint.py", "survpkg/workflow/")
    plans = [Plan(Project.parse({"simulations": {"s": STUDY}}))]
    for path, dataset, analysis in (settings_of(*case) for case in CASES.values()):
        plans.append(plan_of(dataset | {"path": path}, analysis))
    for plan in plans:
        run_jobs(plan)  # so that the trace is of no compilation
        for job in plan.jobs()[: None if plan in plans[:2] else -1]:
            called = modules_called_by(plan, job)
            assert "survpkg/workflow/jobs/__init__.py" in called
            assert not {
                file for file in called - covered(plan, job) if not file.startswith(changes_no_result)
            }, job.rule


def test_a_job_refuses_an_input_that_was_made_under_other_settings():
    """A cluster's job reads the config when it starts, which may be after the user has edited it."""
    resampled = {"resampling": {"replicates": 3}}
    plan, edited = plan_of(TRIAL, resampled), plan_of(TRIAL, resampled | {"criterion": "aic"})
    run_jobs(plan)
    run_job(edited, Job("select", analysis="a"))
    run_job(edited, Job("resample", analysis="a", part="1-3"))
    run_job(plan, Job("select", analysis="a"))
    with pytest.raises(survpkg.InputError, match=r"replicates/1-3\.parquet was made from other settings"):
        run_job(plan, Job("summarise", analysis="a"))


@pytest.mark.parametrize("file", ["trial.csv", "other.csv"])
def test_a_job_stops_if_a_file_behind_it_has_changed_since_the_run_began(veteran, file):
    for name in ("trial.csv", "other.csv"):
        veteran.to_csv(name, index=False)
    plan = plan_of(VETERAN | {"path": "trial.csv"}, {"validation": {"path": "other.csv"}})
    settings = JobSettings(plan)
    settings.of(Job("report"))
    veteran[1:].to_csv(file, index=False)
    stopped = [
        job for job in plan.jobs() if file == "trial.csv" or job.rule in ("validate", "summarise", "report")
    ]
    for job in stopped:
        with pytest.raises(survpkg.InputError, match=f"^{file} changed during the run"):
            run_job(plan, job, settings)
    assert [job for job in plan.jobs() if file in settings.data_behind(job)] == stopped


def test_a_job_fails_if_its_file_changes_just_before_it_is_read(veteran, monkeypatch):
    def edit_and_read(path, spec):
        veteran[1:].to_csv(path, index=False)
        return read_file(path, spec)

    veteran.to_csv("trial.csv", index=False)
    monkeypatch.setattr(datasets, "read_file", edit_and_read)
    with pytest.raises(survpkg.InputError, match=r"trial\.csv changed during the run"):
        run_job(plan_of(VETERAN | {"path": "trial.csv"}, {}), Job("prepare", "d"))


@pytest.mark.slow
def test_failed_replicates_are_stored_counted_and_reported(monkeypatch):
    calls, with_model = iter(range(1, 100)), resample.Chain.with_model

    def fail_twice(*arguments, **keywords):
        if next(calls) in (3, 17):
            raise survpkg.ConvergenceError("it diverged.")
        return with_model(*arguments, **keywords)

    monkeypatch.setattr(resample.Chain, "with_model", fail_twice)
    run_jobs(plan_of(TRIAL, {"resampling": {"replicates": 20, "per_job": 10}}), but=())
    replicates = pd.read_parquet("results/analyses/a/replicates")
    assert set(replicates.replicate[replicates.failure == "it diverged."]) == {3, 17}
    fit = survpkg.load("results/analyses/a")
    assert fit.diagnostics["failed_replicates"] == 2
    (warning,) = (warning for warning in fit.warnings if "it diverged." in warning)
    assert "2 of 20" in warning
    assert warning in Path("results/report.html").read_text()


def test_a_stamp_is_found_whatever_the_columns_are_called(veteran):
    decoy = '{"format_version": 99} é'
    veteran.rename(columns={"karno": decoy}).to_csv("trial.csv", index=False)
    run_jobs(plan_of({"path": "trial.csv", "time": "time", "event": "status"}, {"unpenalized": [decoy]}))
    assert peek(Path("results/analyses/a/weights.parquet"), "weights")["settings"]["unpenalized"] == [decoy]


def test_the_findings_name_what_is_unfinished_even_if_nothing_finished():
    unfinished = {"analysis a": ["it diverged."], "simulation s": []}
    write_report(
        JobSettings(plan_of(TRIAL, {})).of(Job("report")), {}, Path("results/report.html"), unfinished
    )
    assert Path("results/findings.txt").read_text() == (
        "Not finished: analysis a\n  it diverged.\n\n"
        "Not finished: simulation s\n  The run ended before it did.\n\n"
    )
