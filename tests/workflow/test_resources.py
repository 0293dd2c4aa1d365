from pathlib import Path

import pandas as pd
import pytest

from survpkg.config.project import Project
from survpkg.workflow.plan import Plan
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
