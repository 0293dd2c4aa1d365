"""All that a job's result depends on: its slice of the config, its code, the data, and the jobs before it.

These settings are the rule's only parameter and go into its artifacts. An artifact is current exactly if
it holds the settings that its job would get now.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from survpkg.artifacts.stamps import Settings
from survpkg.basics.fingerprint import fingerprint
from survpkg.config.analysis import AnalysisSpec, ChainSpec, PathSpec, SelectSpec, WeightsSpec
from survpkg.config.base import Spec
from survpkg.config.model import ModelSpec
from survpkg.config.smooth import SmoothSpec
from survpkg.errors import InputError
from survpkg.workflow.layout import Job, Wildcards
from survpkg.workflow.plan import Plan

# The keys of an analysis that each rule depends on.
SLICES: dict[str, type[Spec]] = {
    "prepare_smooth": SmoothSpec,
    "initial": ModelSpec,
    "weights": WeightsSpec,
    "path": PathSpec,
    "select": SelectSpec,
    "resample": ChainSpec,
    "validate": ChainSpec,
    "profile": ModelSpec,
    "summarise": AnalysisSpec,
}

# The code that each rule runs. A test traces the jobs, and fails if they call any that isn't listed.
_READING = (
    "errors.py",
    "basics",
    "config",
    "reading",
    "outcomes",
    "terms",
    "data",
    "artifacts",
    "results/data_facts.py",
    "workflow/jobs.py",
    "numerics/matrices.py",
)
_FITTING = (
    *_READING,
    "numerics",
    "estimators",
    "pipeline",
    "studies",
    "stages/problem.py",
    "stages/fitting.py",
)
_SELECTING = (*_FITTING, "selection", "results/tables.py", "stages/tuning.py")
_PREDICTING = (*_SELECTING, "prediction", "stages/predicting.py")
_SUMMARISING = (*_SELECTING, "inference", "prediction", "results", "stages")
CODE = {
    "fetch": _READING,
    "prepare": _READING,
    "prepare_smooth": _READING,
    "initial": _FITTING,
    "weights": _SELECTING,
    "path": _SELECTING,
    "select": _SELECTING,
    "resample": (*_PREDICTING, "inference/perturbation.py", "inference/influence.py", "stages/resampling.py"),
    "validate": (*_PREDICTING, "results/accuracy.py", "stages/chain.py", "stages/validation.py"),
    "profile": (*_FITTING, "results/tables.py"),
    "summarise": _SUMMARISING,
    "simulate": (*_SUMMARISING, "simulation/fitting.py", "simulation/formulas.py", "simulation/sampling.py"),
    "score": (*_SUMMARISING, "simulation"),
    "report": (*_SUMMARISING, "simulation", "report"),
}

_WITHOUT_BATCH_SIZE = {"resampling": {"per_job"}}


def digest(settings: Settings) -> str:
    """A hash of settings. All the batches of one analysis have the same."""
    shared = {key: value for key, value in settings.items() if key not in ("first", "last")}
    return hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:16]


class JobSettings:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._digest_of_file = cache(_digest_of_file)
        self.of = cache(self._gather)

    def for_rule(self, rule: str) -> Callable[[Wildcards], str]:
        """A rule's `params`, as canonical JSON."""
        return lambda wildcards: json.dumps(self.of(Job(rule, **wildcards)), sort_keys=True)

    def _gather(self, job: Job) -> Settings:
        settings = self._slice(job) | {"code": fingerprint(*CODE[job.rule])}
        settings["upstream"] = sorted({digest(self.of(source)) for source in self._plan.sources(job)})
        if job.first:
            settings |= {"first": int(job.first), "last": int(job.last)}
        return settings

    def _slice(self, job: Job) -> dict[str, Any]:
        project = self._plan.project
        if job.rule == "report":
            datasets = {name: analysis.dataset for name, analysis in project.analyses.items()}
            return {"analyses": datasets, "simulations": sorted(project.simulations)}
        if job.simulation:
            return self._of_simulation(job)
        if job.rule == "fetch":
            return {"survset": self._plan.dataset(job).survset, "version": survset_version()}
        settings = {}
        if job.rule.startswith("prepare"):
            dataset = self._plan.dataset(job)
            # A file's time is no guide: one restored from a backup is older than the results.
            data = dataset.path and self._digest_of_file(dataset.path)
            settings = dataset.model_dump(mode="json") | {"data": data}
        return settings | self._of_analysis(job) if job.analysis else settings

    def _of_analysis(self, job: Job) -> dict[str, Any]:
        project, cross_validates = self._plan.project, self._plan.cross_validates(job)
        analysis, keys = project.analysis(job.analysis), ChainSpec if cross_validates else SLICES[job.rule]
        settings = analysis.model_dump(mode="json", include=set(keys.model_fields))
        if job.rule == "path":
            settings["plug_in"] = analysis.plug_in
        if job.rule in ("resample", "validate", "summarise") or cross_validates:
            settings["seed"] = project.seed
        if job.rule == "resample":
            settings["method"] = analysis.resampling.method
        if job.rule == "profile":
            settings = {"screen": settings["screen"], "level": analysis.resampling.level}
        if job.rule == "validate" and analysis.validation is not None:
            settings |= analysis.model_dump(mode="json", include={"validation", "smooth"})
            settings["split"] = int(job.split)
            if analysis.validation.path is not None:
                settings["roles"] = self._plan.dataset(job).model_dump(mode="json")
                settings["data"] = self._digest_of_file(analysis.validation.path)
        return settings

    def _of_simulation(self, job: Job) -> dict[str, Any]:
        study = self._plan.project.simulation(job.simulation)
        if job.rule == "score":
            return study.model_dump(mode="json", exclude={"analyses": {"__all__": _WITHOUT_BATCH_SIZE}})
        return asdict(self._plan.scenario(job)) | {
            "design": study.design.model_dump(mode="json"),
            "analysis": study.analyses[job.contender].model_dump(mode="json", exclude=_WITHOUT_BATCH_SIZE),
            "seed": self._plan.project.seed,
        }


def survset_version() -> str:
    try:
        return version("SurvSet")
    except PackageNotFoundError:
        raise InputError("survset: needs an optional package. Add it with: pip install SurvSet") from None


def _digest_of_file(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
