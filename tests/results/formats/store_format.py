"""`python -m tests.results.formats.store_format` stores an analysis in today's format, to be kept."""

import contextlib
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from survpkg.pipeline.stamps import FORMAT_VERSION
from survpkg.workflow.rules import Job
from tests.support import ROOT, VETERAN
from tests.workflow.in_process import plan_of, run_jobs

ANALYSIS = {"error": "po", "smooth": [{"of": "age"}], "lambdas": [0.1, 0.02], "validation": {"folds": 2}}

if __name__ == "__main__":
    target = Path(__file__).resolve().parent / f"format_{FORMAT_VERSION}"
    target.mkdir()  # a released format's files are never made again
    with TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copy(ROOT / "resources/veteran.csv", ".")
        run_jobs(plan_of(VETERAN | {"path": "veteran.csv"}, ANALYSIS | {"resampling": {"replicates": 3}}))
        for rule in ("path", "select", "summarise"):
            for file in Job(rule, analysis="a").artifacts.values():
                shutil.copy(file, target)
        shutil.copy("results/analyses/a/coefficients.csv", target)
