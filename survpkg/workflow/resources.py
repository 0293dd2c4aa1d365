"""The memory and the time that a job asks for. Both follow the size of its data, and double on a retry."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from survpkg.artifacts.stamps import peek
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.estimators import ESTIMATORS, KERNEL_COST, Cost
from survpkg.config.model import Importance
from survpkg.workflow.layout import Job, Wildcards
from survpkg.workflow.plan import Plan

# For Python, its libraries and the compiler.
BASE_MEGABYTES, BASE_MINUTES = 1000, 10
# With a margin over what `ee` needs for each cell of the design. Any fit takes the time of FIXED_CELLS more.
CELL_BYTES, CELL_SECONDS, FIXED_CELLS = 250, 1.5e-6, 10_000
# For each entry of a terms × terms matrix, for each importance draw of a row, and for each byte of a file.
SQUARE_BYTES, DRAW_BYTES, FILE_BYTES = 200, 60, 40
SPLINE_TERMS, CROSS_VALIDATION_FITS, PROFILE_FITS = 6, 20, 100


@dataclass(frozen=True)
class Need:
    bytes: float
    seconds: float


def need_of_fits(spec: AnalysisSpec, rows: int, terms: int, fits: int) -> Need:
    has_kernel = any(term.basis == "kernel" for term in spec.smooth)
    cost = KERNEL_COST if has_kernel else ESTIMATORS[spec.estimator].cost
    if spec.solver == "iterated":  # it refits at each λ, as a likelihood does
        cost = Cost(cost.slowness * ESTIMATORS["npmle"].cost.slowness, cost.row_bytes)
    if spec.criterion == "cv":
        fits *= CROSS_VALIDATION_FITS
    screened = rows * terms * (spec.screen is not None)
    if spec.screen is not None:
        terms = min(terms, SPLINE_TERMS * (spec.screen.keep + len(spec.screen.besides) + len(spec.smooth)))
    draws = spec.integration.importance if isinstance(spec.integration, Importance) else 0
    branches = len(spec.penalty.lambda2) if spec.penalty.name == "elastic_net" else 1
    cells = (rows * (terms + draws / 10) + FIXED_CELLS) * (1 + terms / 100)
    return Need(
        bytes=rows * (CELL_BYTES * terms + cost.row_bytes + DRAW_BYTES * draws)
        + SQUARE_BYTES * terms**2
        + FILE_BYTES * screened,
        seconds=fits * CELL_SECONDS * (branches * cost.slowness * cells + screened / 10),
    )


@dataclass(frozen=True)
class Requests:
    plan: Plan

    def for_rule(self, rule: str) -> dict[str, Callable[..., int]]:
        """A rule's `resources`. Naming `input` makes Snakemake wait until the input files are there."""

        def mem_mb(wildcards: Wildcards, input: Any, attempt: int) -> int:
            need = self.need(Job(rule, **wildcards), input)
            return math.ceil(BASE_MEGABYTES + need.bytes / 1e6) * 2 ** (attempt - 1)

        def runtime(wildcards: Wildcards, input: Any, attempt: int) -> int:
            need = self.need(Job(rule, **wildcards), input)
            return math.ceil(BASE_MINUTES + need.seconds / 60) * 2 ** (attempt - 1)

        return {"mem_mb": mem_mb, "runtime": runtime}

    def need(self, job: Job, inputs: Sequence[str]) -> Need:
        project, count = self.plan.project, int(job.last) - int(job.first) + 1 if job.first else 1
        if job.rule == "simulate":
            study = project.simulation(job.simulation)
            spec = study.analyses[job.contender]
            terms = len(study.design.terms) + SPLINE_TERMS * len(spec.smooth)
            fits = count * (1 + spec.resampling.replicates)
            return need_of_fits(spec, self.plan.scenario(job).rows, terms, fits)
        designs = [source.file for source in self.plan.sources(job) if source.rule.startswith("prepare")]
        if designs:
            overview = peek(Path(designs[0]), "design")["details"]["overview"]
            analysis, rows, terms = project.analysis(job.analysis), overview["rows"], len(overview["terms"])
            fits = count * (PROFILE_FITS if job.rule == "profile" else 1)
            return need_of_fits(analysis, rows, terms, fits)
        if job.rule.startswith("prepare"):
            inputs = inputs or [str(self.plan.dataset(job).path)]
        size = sum(Path(file).stat().st_size for file in inputs)
        return Need(FILE_BYTES * size, CELL_SECONDS * size)
