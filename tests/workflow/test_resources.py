from pathlib import Path

import pandas as pd
import pytest

from survpkg.config.project import Project
from survpkg.workflow.plan import Plan
from survpkg.workflow.preflight import check_data
from survpkg.workflow.resources import Requests
from tests.support import STUDY, VETERAN
from tests.workflow.in_process import plan_of, run_job

BATCH = {"part": "1-250"}


def request(plan, rule, wildcards, inputs=(), attempt=1):
    functions = Requests(plan).for_rule(rule)
    return pd.Series({name: function(wildcards, inputs, attempt) for name, function in functions.items()})


def test_a_batchs_requests_follow_the_data_and_the_estimator_and_double_on_a_retry(
    veteran, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)

    def for_batch(copies, attempt=1, **analysis):
        pd.concat([veteran] * copies).to_parquet("trial.parquet")
        plan = plan_of(VETERAN | {"path": "trial.parquet"}, analysis)
        run_job(plan, prepare := plan.jobs()[0])
        return request(plan, "resample", {"analysis": "a", **BATCH}, [prepare.file], attempt)

    large = for_batch(500)
    assert (large > for_batch(1)).all()
    assert (for_batch(500, estimator="marginal") > large).all()
    assert for_batch(500, attempt=3).equals(4 * large)


def test_the_jobs_of_an_array_all_ask_for_what_the_largest_needs_before_any_design_is_made(
    veteran, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name, copies in {"small": 1, "large": 200}.items():
        pd.concat([veteran] * copies).to_parquet(f"{name}.parquet")
    datasets = {name: VETERAN | {"path": f"{name}.parquet"} for name in ("small", "large")}
    analyses = {name: {"dataset": name, "resampling": {"replicates": 250}} for name in datasets}
    plan = Plan(Project.parse({"datasets": datasets, "analyses": analyses}))
    sizes = check_data(plan.project)

    def requests(is_array):
        functions = Requests(plan, lambda rule: is_array, sizes).for_rule("resample").values()
        return [[ask({"analysis": name, **BATCH}, [], 1) for ask in functions] for name in analyses]

    small, large = requests(is_array=False)
    assert (small[0] < large[0], small[1] < large[1]) == (True, True)
    assert requests(is_array=True) == [large, large]


def test_a_request_reads_a_storage_plugins_copy_of_the_design(veteran, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    veteran.to_parquet("trial.parquet")
    plan = plan_of(VETERAN | {"path": "trial.parquet"}, {})
    run_job(plan, prepare := plan.jobs()[0])
    expected = request(plan, "initial", {"analysis": "a"}, [prepare.file])
    Path("scratch").mkdir()
    Path("results").rename("scratch/results")
    assert request(plan, "initial", {"analysis": "a"}, [f"scratch/{prepare.file}"]).equals(expected)


def test_a_simulations_time_follows_its_replicates():
    def minutes(replicates):
        study = STUDY | {"analyses": {"a": {"resampling": {"replicates": replicates}}}}
        wildcards = {"simulation": "s", "scenario": "n60-c0.25", "method": "a", **BATCH}
        return request(Plan(Project.parse({"simulations": {"s": study}})), "simulate", wildcards).runtime

    assert minutes(1000) > 5 * minutes(0)


def test_a_request_waits_for_its_input_in_the_way_that_snakemake_expects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = plan_of(VETERAN | {"path": "x"}, {})
    inputs = plan.inputs_of("initial")({"analysis": "a"})["design"]
    with pytest.raises(FileNotFoundError) as caught:
        request(plan, "initial", {"analysis": "a"}, inputs)
    assert [Path(caught.value.filename)] == list(map(Path, inputs))
