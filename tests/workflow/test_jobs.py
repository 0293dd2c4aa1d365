"""The rules' jobs, called in turn without Snakemake: what each stores is all that the next one needs."""

import inspect

import pytest
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.config.project import Project
from survpkg.workflow import jobs
from survpkg.workflow.plan import SLICES, Plan
from tests.support import EXAMPLES, ROOT, TABLES

KERNEL = [{"of": "age", "basis": "kernel"}]
CASES = {
    "kernel": ("veteran", {}, {"smooth": [*KERNEL, {"of": "karno", "knots": 0}]}),
    "kernel alone": ("veteran", {"covariates": [], "categorical": {}}, {"smooth": KERNEL}),
    "buckley_james": ("veteran", {}, {"estimator": "buckley_james", "criterion": "gcv"}),
    "influence": ("veteran", {}, {"estimator": "buckley_james", "resampling": {"method": "influence"}}),
    "aipw": ("pbc_labs", {}, {"estimator": "aipw", "max_weight": 2}),
}


def run_jobs(dataset, analysis, folder):
    plan = Plan(Project.parse({"datasets": {"d": dataset}, "analyses": {"a": analysis | {"dataset": "d"}}}))
    special = {"table": dataset["path"], "batches": [str(folder / "replicates.parquet")]}
    for rule in SLICES:
        _, *keywords = inspect.signature(jobs.JOBS[rule]).parameters
        files = {name: special.get(name, str(folder / f"{name}.parquet")) for name in keywords}
        settings = plan.settings_of(rule)({"analysis": "a", "first": 1, "last": 3})
        jobs.run(rule, settings, files)


@pytest.mark.parametrize(("name", "changes", "analysis"), CASES.values(), ids=CASES)
def test_the_jobs_and_fit_give_the_same_numbers(tmp_path, name, changes, analysis):
    dataset = EXAMPLES["datasets"][name] | changes
    analysis = analysis | {"resampling": {"replicates": 3, **analysis.get("resampling", {})}}
    path = str(ROOT / dataset.pop("path"))
    run_jobs(dataset | {"path": path}, analysis, tmp_path)
    stored, computed = survpkg.load(tmp_path), survpkg.fit(survpkg.read_table(path), **dataset, **analysis)
    for table in TABLES:
        assert_frame_equal(getattr(stored, table), getattr(computed, table), check_exact=True)
    for name in ("warnings", "intercept", "diagnostics"):
        assert getattr(stored, name) == getattr(computed, name)
