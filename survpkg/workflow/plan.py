"""From a config to the jobs that it asks for. The Snakefile imports this, so it stays light."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from survpkg.basics import limits
from survpkg.config.dataset import Dataset
from survpkg.config.project import Project
from survpkg.config.reading import DEFAULT_CONFIG, merged, read_settings
from survpkg.config.simulation import Scenario
from survpkg.errors import InputError, located
from survpkg.workflow.layout import Job, Wildcards, batches

# The rules, of the same analysis, whose artifacts each rule reads.
READS = {
    "initial": ("prepare",),
    "weights": ("initial",),
    "path": ("prepare", "initial", "weights"),
    "select": ("path",),
    "resample": ("prepare", "initial"),
    "validate": ("prepare",),
    "profile": ("prepare",),
    "summarise": ("prepare", "initial", "weights", "path", "select", "resample", "validate", "profile"),
}
CROSS_VALIDATION_READS = ("path", "prepare", "initial")
REPORTED = ("path", "select", "summarise")


@dataclass(frozen=True)
class Plan:
    project: Project

    @classmethod
    def read(cls, files: Sequence[Path], overrides: Mapping[str, Any]) -> Self:
        """The plan for the given config files, or for the default one if there are none."""
        files = files or [DEFAULT_CONFIG]
        settings = merged([*(read_settings(Path(file)) for file in files), overrides])
        with located(", ".join(map(str, files))):
            project = Project.parse(settings)
            files_by_key = {f"datasets.{name}": each.path for name, each in project.datasets_in_use().items()}
            for name, analysis in project.analyses.items():
                if analysis.validation is not None:
                    files_by_key[f"analyses.{name}.validation"] = analysis.validation.path
            for key, file in files_by_key.items():
                if file is not None:
                    if not Path(file).is_file():
                        raise InputError(f"{key}.path: no file {file!r} in {Path.cwd()}.")
                    limits.FILE_BYTES.enforce(Path(file).stat().st_size, file)
        return cls(project)

    def jobs(self) -> list[Job]:
        """Every job, after those that it reads from."""

        def lineage(job: Job) -> Iterator[Job]:
            for source in self.sources(job):
                if source not in seen:
                    seen.add(source)
                    yield from lineage(source)
            yield job

        seen: set[Job] = set()
        return list(lineage(Job("report")))

    def sources(self, job: Job) -> list[Job]:
        """The jobs whose artifacts this one reads."""
        if job.rule == "report":
            tables = [Job(rule, analysis=name) for name in self.project.analyses for rule in REPORTED]
            return tables + [Job("score", simulation=name) for name in self.project.simulations]
        if job.rule == "score":
            study = self.project.simulation(job.simulation)
            return [
                Job("simulate", simulation=job.simulation, scenario=scenario.name, contender=name, **batch)
                for scenario in study.scenarios
                for name in study.analyses
                for batch in batches(study.datasets, study.per_job)
            ]
        if job.rule.startswith("prepare") and self.dataset(job).survset is not None:
            return [Job("fetch", job.dataset or self.project.analyses[job.analysis].dataset)]
        reads = CROSS_VALIDATION_READS if self.cross_validates(job) else READS.get(job.rule, ())
        return [source for rule in reads for source in self._jobs_of(rule, job.analysis)]

    def cross_validates(self, job: Job) -> bool:
        return job.rule == "select" and self.project.analyses[job.analysis].criterion == "cv"

    def dataset(self, job: Job) -> Dataset:
        return self.project.datasets[job.dataset or self.project.analyses[job.analysis].dataset]

    def scenario(self, job: Job) -> Scenario:
        return {each.name: each for each in self.project.simulation(job.simulation).scenarios}[job.scenario]

    # The rules' input functions.

    def data_file(self, wildcards: Wildcards) -> list[str]:
        """Snakemake would take braces in a path for a wildcard, so the job opens such a file by itself."""
        job = Job("prepare", **wildcards)
        file = self.dataset(job).path or self.sources(job)[0].file
        return [] if "{" in file or "}" in file else [file]

    def inputs_of(self, rule: str) -> Callable[[Wildcards], dict[str, str | list[str]]]:
        """The artifacts that a rule of an analysis reads, by kind. Those of batches and splits are lists."""

        def inputs(wildcards: Wildcards) -> dict[str, str | list[str]]:
            files: dict[str, Any] = {}
            for source in self.sources(Job(rule, **wildcards)):
                (kind,) = source.artifacts
                files[kind] = (
                    [*files.get(kind, []), source.file] if source.first or source.split else source.file
                )
            return files

        return inputs

    def fits_files(self, wildcards: Wildcards) -> list[str]:
        return [job.file for job in self.sources(Job("score", **wildcards))]

    def reported_files(self, _: Wildcards) -> list[str]:
        return [file for job in self.sources(Job("report")) for file in job.artifacts.values()]

    def _jobs_of(self, rule: str, name: str) -> list[Job]:
        analysis = self.project.analyses[name]
        if rule == "prepare":
            return [Job("prepare_smooth", analysis=name) if analysis.smooth else Job(rule, analysis.dataset)]
        if rule == "resample":
            ranges = batches(analysis.resampling.replicates, analysis.resampling.per_job)
            return [Job(rule, analysis=name, **batch) for batch in ranges]
        if rule == "validate":
            splits = range(analysis.validation.splits if analysis.validation else 0)
            return [Job(rule, analysis=name, split=str(split + 1)) for split in splits]
        return [Job(rule, analysis=name)] * (rule != "profile" or analysis.profile_odds_rate)
