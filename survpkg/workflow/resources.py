"""The memory and the time that a job asks for. Both follow the size of its data, and double on a retry."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from survpkg.catalog import ESTIMATORS
from survpkg.config.analysis import AnalysisSpec
from survpkg.pipeline.stage import numbers_of
from survpkg.pipeline.stamps import peek
from survpkg.workflow.plan import Plan, Wildcards
from survpkg.workflow.rules import RULES, Job
from survpkg.workflow.settings import file_state

# For Python, its libraries and the compiler.
BASE_MEGABYTES, BASE_MINUTES = 1000, 10
# The memory and the time that `ee` needs for each cell of the design, with a margin. Every fit also has an
# overhead, which is the time of FIXED_CELLS cells.
CELL_BYTES, CELL_SECONDS, FIXED_CELLS = 250, 1.5e-6, 10_000
# The memory for each entry of a terms × terms matrix, and for each byte of an input file.
SQUARE_BYTES, FILE_BYTES = 200, 40
SPLINE_TERMS, CROSS_VALIDATION_FITS = 6, 20
PREPARING = ("prepare", "prepare_smooth")


class Need(NamedTuple):
    """The memory in bytes and the time that a job needs."""

    memory: float
    seconds: float


class DesignSize(NamedTuple):
    """The rows and the terms of a design."""

    rows: int
    terms: int


def need_of_fits(spec: AnalysisSpec, rows: int, terms: int, fits: int) -> Need:
    """The memory and the time for `fits` fits to a design of this size."""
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
    return Need(memory, fits * CELL_SECONDS * (branches * cost.slowness * cells + screened / 10))


@dataclass(frozen=True)
class Requests:
    """The memory and the time that each job of a plan asks Snakemake for."""

    plan: Plan
    is_array: Callable[[str], bool] = lambda rule: False  # whether a rule's jobs go to SLURM as one array
    sizes: dict[Job, DesignSize] = field(default_factory=dict)  # by the job that prepares the design
    _greatest: dict[object, Need] = field(default_factory=dict)

    def for_rule(self, rule: str) -> dict[str, Callable[..., int]]:
        """A rule's `resources`. Naming `input` makes Snakemake wait until the input files are there."""

        def need(wildcards: Wildcards, inputs: Sequence[str]) -> Need:
            of_job = self.need(Job(rule, **wildcards), inputs)
            return _greatest_of([of_job, self._greatest_need(rule)]) if self.is_array(rule) else of_job

        def mem_mb(wildcards: Wildcards, input: Any, attempt: int) -> int:
            return math.ceil(BASE_MEGABYTES + need(wildcards, input).memory / 1e6) * 2 ** (attempt - 1)

        def runtime(wildcards: Wildcards, input: Any, attempt: int) -> int:
            return math.ceil(BASE_MINUTES + need(wildcards, input).seconds / 60) * 2 ** (attempt - 1)

        return {"mem_mb": mem_mb, "runtime": runtime}

    def need(self, job: Job, inputs: Sequence[str]) -> Need:
        """What a job needs, beyond the base that every job gets."""
        project, count = self.plan.project, len(numbers_of(job.part or "1"))
        sources = self.plan.sources(job)
        size = next((self._size(source, inputs) for source in sources if source.rule in PREPARING), None)
        if job.rule == "simulate":
            study = project.simulation(job.simulation)
            spec = study.analyses[job.method]
            terms = study.design.count or (size.terms if size else len(study.design.terms))
            terms += SPLINE_TERMS * len(spec.smooth)
            fits = count * (1 + spec.resampling.replicates)
            return need_of_fits(spec, RULES[job.rule].settings(project, job)["rows"], terms, fits)
        if size and (stage := RULES[job.rule].stage) is not None:
            return need_of_fits(project.analysis(job.analysis), size.rows, size.terms, count * stage.fits)
        if job.rule in (*PREPARING, "cohort"):
            dataset = self.plan.dataset(job)
            inputs = inputs or [str(dataset.path), *dataset.other_files.values()]
        total = sum(Path(file).stat().st_size for file in inputs)
        return Need(FILE_BYTES * total, CELL_SECONDS * total)

    def _size(self, preparing: Job, inputs: Sequence[str]) -> DesignSize:
        """The size of the design that a job makes, which another job has among its `inputs`."""
        if preparing in self.sizes:
            return self.sizes[preparing]
        # Under a storage plugin, an input is a copy in another place, which may not have been fetched yet.
        copy = next((str(file) for file in inputs if file.endswith(preparing.file)), preparing.file)
        file = next(filter(os.path.exists, (copy, preparing.file)), copy)
        overview = peek(Path(file), "design")["details"]["overview"]
        return DesignSize(overview.get("pieces") or overview["rows"], len(overview["terms"]))

    def _greatest_need(self, rule: str) -> Need:
        """The most that any job of a rule needs, since a whole array gets the request of its first job."""
        # As a module, survpkg learns the sizes only as the designs are made.
        key = rule, len(self.sizes), *(file_state(job.file) for job in self._jobs if job.rule in PREPARING)
        if key not in self._greatest:
            needs = [Need(0, 0)]
            for job in (job for job in self._jobs if job.rule == rule):
                with suppress(FileNotFoundError):
                    needs.append(self.need(job, ()))
            self._greatest[key] = _greatest_of(needs)
        return self._greatest[key]

    @cached_property
    def _jobs(self) -> list[Job]:
        return self.plan.jobs()


def _greatest_of(needs: Sequence[Need]) -> Need:
    return Need(max(need.memory for need in needs), max(need.seconds for need in needs))
