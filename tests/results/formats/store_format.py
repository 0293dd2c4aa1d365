"""`python -m tests.results.formats.store_format` stores an analysis in today's format, to be kept."""

import contextlib
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from survpkg.pipeline.stamps import FORMAT_VERSION
from survpkg.workflow.rules import Job
from tests.support import ROOT
from tests.workflow.in_process import plan_of, run_jobs

ANALYSIS = {"error": "po", "smooth": [{"of": "age"}], "lambdas": [0.1, 0.02], "validation": {"folds": 2}}
EXPOSURE = {"column": "karno", "subgroups": ["trt"], "adjust": {"crude": []}}
DATASET = {
    "path": "patients.csv",
    "id": "id",
    "join": {"scores": {"path": "scores.csv", "by": "id", "unmatched": "drop"}},
    "derive": {"pretreated": "prior > 0", "progression": "ifelse(karno < 40, time / 2, time)"},
    "where": {"under 75": "age < 75"},
    "endpoint": {"first_of": [{"time": "progression", "event": "status"}, {"time": "time", "event": "died"}]},
    "landmark": 7,
    "censor_at": 400,
    "time_varying": {"assessed": {"from": "diagtime"}},
    "levels": {"celltype": ["large", "adeno", "smallcell", "squamous"]},
    "covariates": ["trt", "celltype", "scores.*", "age", "pretreated", "assessed"],
}


def write_tables() -> None:
    """Write the veterans as two files, with made-up columns for the keys that assemble a cohort."""
    frame = pd.read_csv(ROOT / "resources/veteran.csv").reset_index(names="id")
    frame.assign(died=frame["status"]).drop(columns="karno").to_csv("patients.csv", index=False)
    frame[["id", "karno"]][3:].to_csv("scores.csv", index=False)


if __name__ == "__main__":
    target = Path(__file__).resolve().parent / f"format_{FORMAT_VERSION}"
    target.mkdir()  # a released format's files are never made again
    with TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_tables()
        run_jobs(plan_of(DATASET, ANALYSIS | {"resampling": {"replicates": 3}, "exposure": EXPOSURE}))
        for rule in ("path", "select", "summarise"):
            for file in Job(rule, analysis="a").artifacts.values():
                shutil.copy(file, target)
        shutil.copy("results/analyses/a/coefficients.csv", target)
