"""The memory and the time that a job asks for. Both follow the size of its data, and double on a retry."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from survpkg.catalog import ESTIMATORS
from survpkg.config.analysis import AnalysisSpec
from survpkg.pipeline.stage import numbers_of
from survpkg.pipeline.stamps import peek
from survpkg.workflow.plan import Plan, Wildcards
from survpkg.workflow.rules import RULES, Job

# For Python, its libraries and the compiler.
BASE_MEGABYTES, BASE_MINUTES = 1000, 10
# The memory and the time that `ee` needs for each cell of the design, with a margin. Every fit also has an
# overhead, which is the time of FIXED_CELLS cells.
CELL_BYTES, CELL_SECONDS, FIXED_CELLS = 250, 1.5e-6, 10_000
# The memory for each entry of a terms × terms matrix, and for each byte of an input file.
SQUARE_BYTES, FILE_BYTES = 200, 40
SPLINE_TERMS, CROSS_VALIDATION_FITS = 6, 20


def need_of_fits(spec: AnalysisSpec, rows: int, terms: int, fits: int) -> tuple[float, float]:
    """The memory in bytes and the time in seconds for `fits` fits to a design of this size."""
    cost = ESTIMATORS[spec.estimator].cost(spec)
    if spec.criterion == "cv":
        fits *= CROSS_VALIDATION_FITS
    screened = rows * terms * (spec.screen is not None)
    if spec.screen is not None:
        terms = min(terms, SPLINE_TERMS * (spec.screen.keep + len(spec.screen.besides) + len(spec.smooth)))
    branches = len(spec.penalty.lambda2) if spec.penalty.name == "elastic_net" else 1
    # How many terms are in one terms × terms matrix.
    together = min(terms, 2 * rows) if ESTIMATORS[spec.estimator].fits_wide(spec) else terms
    cells = (rows * together + FIXED_CELLS) * (1 + together / 100) + rows * (terms - together)
    memory = rows * (CELL_BYTES * terms + cost.row_bytes) + SQUARE_BYTES * together**2 + FILE_BYTES * screened
    return memory, fits * CELL_SECONDS * (branches * cost.slowness * cells + screened / 10)


@dataclass(frozen=True)
class Requests:
    """The memory and the time that each job of a plan asks Snakemake for."""

    plan: Plan

    def for_rule(self, rule: str) -> dict[str, Callable[..., int]]:
        """A rule's `resources`. Naming `input` makes Snakemake wait until the input files are there."""

        def mem_mb(wildcards: Wildcards, input: Any, attempt: int) -> int:
            memory, _ = self.need(Job(rule, **wildcards), input)
            return math.ceil(BASE_MEGABYTES + memory / 1e6) * 2 ** (attempt - 1)

        def runtime(wildcards: Wildcards, input: Any, attempt: int) -> int:
            _, seconds = self.need(Job(rule, **wildcards), input)
            return math.ceil(BASE_MINUTES + seconds / 60) * 2 ** (attempt - 1)

        return {"mem_mb": mem_mb, "runtime": runtime}

    def need(self, job: Job, inputs: Sequence[str]) -> tuple[float, float]:
        """A job's memory in bytes and time in seconds, beyond the base that every job gets."""
        project, count = self.plan.project, len(numbers_of(job.part or "1"))
        designs = [source.file for source in self.plan.sources(job) if source.rule.startswith("prepare")]
        overview = peek(Path(designs[0]), "design")["details"]["overview"] if designs else None
        if job.rule == "simulate":
            study = project.simulation(job.simulation)
            spec = study.analyses[job.method]
            terms = study.design.count or len(overview["terms"] if overview else study.design.terms)
            terms += SPLINE_TERMS * len(spec.smooth)
            fits = count * (1 + spec.resampling.replicates)
            return need_of_fits(spec, RULES[job.rule].settings(project, job)["rows"], terms, fits)
        if overview and (stage := RULES[job.rule].stage) is not None:
            analysis, rows, terms = project.analysis(job.analysis), overview["rows"], len(overview["terms"])
            return need_of_fits(analysis, rows, terms, count * stage.fits)
        if job.rule.startswith("prepare"):
            inputs = inputs or [str(self.plan.dataset(job).path)]
        size = sum(Path(file).stat().st_size for file in inputs)
        return FILE_BYTES * size, CELL_SECONDS * size
