"""From a config to the files and settings of each job. The Snakefile imports this, so it stays light."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from snakemake.utils import update_config

from survpkg.config.analysis import AnalysisSpec, ChainSpec, ModelSpec, PathSpec, SelectSpec, WeightsSpec
from survpkg.config.base import Spec
from survpkg.config.dataset import Dataset
from survpkg.config.project import Project
from survpkg.config.reading import read_settings
from survpkg.config.smooth import SmoothSpec
from survpkg.errors import InputError, located
from survpkg.fingerprint import fingerprint

Wildcards = Mapping[str, str]

DEFAULT_CONFIG = Path("config/config.yaml")


def in_analysis(name: str) -> str:
    return "results/analyses/{analysis}/" + name


DESIGN = "results/datasets/{dataset}/design.parquet"
# Smooth terms add columns and may drop rows, so an analysis with any has a design of its own.
SMOOTH_DESIGN = in_analysis("design.parquet")
BATCH = in_analysis("replicates/{first}-{last}.parquet")
REPORT = "results/report.html"

# The keys of an analysis that each rule depends on.
SLICES: dict[str, type[Spec]] = {
    "prepare_smooth": SmoothSpec,
    "initial": ModelSpec,
    "weights": WeightsSpec,
    "path": PathSpec,
    "select": SelectSpec,
    "resample": ChainSpec,
    "summarise": AnalysisSpec,
}

# The code that each rule depends on. Snakemake doesn't notice a change in an imported module by itself.
_READING = ("config", "data", "artifacts", "workflow/jobs.py")
_FITTING = (
    *_READING,
    "compiled.py",
    "cycles.py",
    "matrices.py",
    "quadratic.py",
    "stages/fitting.py",
    "models",
)
_SELECTING = (*_FITTING, "selection", "results/tables.py")
CODE = {
    "prepare": _READING,
    "prepare_smooth": _READING,
    "initial": _FITTING,
    "weights": _SELECTING,
    "path": _SELECTING,
    "select": _SELECTING,
    "resample": (*_SELECTING, "inference/perturbation.py", "inference/influence.py", "stages/resampling.py"),
    "summarise": (*_SELECTING, "inference", "results", "stages"),
    "report": (*_READING, "report", "version.py"),
}


@dataclass(frozen=True)
class Plan:
    project: Project
    started: float = field(default_factory=time.time)

    @classmethod
    def read(cls, files: Sequence[Path], overrides: Mapping[str, Any]) -> Self:
        """The plan for the given config files, or for the default one if there are none."""
        files = files or [DEFAULT_CONFIG]
        settings: dict[str, Any] = {}
        for layer in [*(read_settings(Path(file)) for file in files), overrides]:
            update_config(settings, layer)
        with located(", ".join(map(str, files))):
            project = Project.parse(settings)
            for name, dataset in project.datasets_in_use().items():
                if not Path(dataset.path).is_file():
                    raise InputError(f"datasets.{name}.path: no file {dataset.path!r} in {Path.cwd()}.")
        return cls(project)

    def outputs(self) -> list[str]:
        """The report and the artifacts before it, so that one that was lost is made again."""
        designs = [self.design_file({"analysis": name}) for name in self.project.analyses]
        return [REPORT, *designs, *self.analysis_files("initial", "weights")]

    def analysis_files(self, *tables: str) -> list[str]:
        patterns = [in_analysis(f"{table}.parquet") for table in tables]
        return [pattern.format(analysis=name) for name in self.project.analyses for pattern in patterns]

    def data_file(self, wildcards: Wildcards) -> str:
        return self._dataset(wildcards).path

    def design_file(self, wildcards: Wildcards) -> str:
        analysis = self.project.analyses[wildcards["analysis"]]
        pattern = SMOOTH_DESIGN if analysis.smooth else DESIGN
        return pattern.format(dataset=analysis.dataset, analysis=wildcards["analysis"])

    def batch_files(self, wildcards: Wildcards) -> list[str]:
        name = wildcards["analysis"]
        resampling = self.project.analyses[name].resampling
        total, size = resampling.replicates, resampling.per_job
        return [
            BATCH.format(analysis=name, first=first, last=min(first + size - 1, total))
            for first in range(1, total + 1, size)
        ]

    def settings_of(self, rule: str) -> Callable[[Wildcards], str]:
        """A rule's `params`: all that its output depends on besides its input files, as canonical JSON."""
        return lambda wildcards: json.dumps(
            {**self._slice(rule, wildcards), "code": fingerprint(*CODE[rule])}, sort_keys=True
        )

    def _dataset(self, wildcards: Wildcards) -> Dataset:
        name = wildcards.get("dataset") or self.project.analyses[wildcards["analysis"]].dataset
        return self.project.datasets[name]

    def _slice(self, rule: str, wildcards: Wildcards) -> dict[str, Any]:
        if rule == "report":
            return {
                "analyses": [(name, analysis.dataset) for name, analysis in self.project.analyses.items()]
            }
        settings = self._dataset(wildcards).model_dump(mode="json") if rule.startswith("prepare") else {}
        if rule in SLICES:
            analysis = self.project.analysis(wildcards["analysis"])
            settings |= analysis.model_dump(mode="json", include=set(SLICES[rule].model_fields))
        if rule == "path":
            settings["plug_in"] = analysis.plug_in
        if rule in ("resample", "summarise"):
            settings["seed"] = self.project.seed
        if rule == "resample":
            settings["method"] = analysis.resampling.method
            settings |= {"first": int(wildcards["first"]), "last": int(wildcards["last"])}
        return settings
