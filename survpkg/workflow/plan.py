"""The jobs that a config asks for. The Snakefile imports this module, so it must stay quick to import."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from survpkg.basics import limits
from survpkg.config.dataset import Dataset
from survpkg.config.project import Project
from survpkg.config.reading import DEFAULT_CONFIG, merged, read_settings
from survpkg.errors import InputError, located
from survpkg.results import STAGES
from survpkg.workflow.layout import FINDINGS, MANUSCRIPT, REPORT, ROOT
from survpkg.workflow.rules import RULES, Job, jobs_of

Wildcards = Mapping[str, str]


@dataclass(frozen=True)
class Plan:
    """A project's config, with the jobs that it needs and the files that each job reads."""

    project: Project
    is_module: bool = False  # whether survpkg is a module of another workflow, whose rules may make the data
    config_files: Sequence[Path] = ()  # the files that the project was read from
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, files: Sequence[Path], overrides: Mapping[str, Any]) -> Self:
        """The plan for the given config files, or for the default one if there are none."""
        files = files or [DEFAULT_CONFIG]
        settings = merged([*(read_settings(Path(file)) for file in files), overrides])
        with located(", ".join(map(str, files))):
            project = Project.parse(settings)
            files_by_key: dict[str, str | None] = {}
            for name, dataset in project.datasets_in_use().items():
                files_by_key[f"datasets.{name}"] = dataset.path
                files_by_key |= {f"datasets.{name}.{key}": file for key, file in dataset.other_files.items()}
            for name in project.analyses:
                own = project.analysis(name).files
                files_by_key |= {f"analyses.{name}.{key}": file for key, file in own.items()}
            for key, file in files_by_key.items():
                if file is not None:
                    if not Path(file).is_file():
                        raise InputError(f"{key}.path: no file {file!r} in {Path.cwd()}.")
                    limits.FILE_BYTES.enforce(Path(file).stat().st_size, file)
        return cls(project, config_files=files, overrides=overrides)

    @classmethod
    def of_module(cls, config: Mapping[str, Any], report: str) -> Self:
        """The plan when another workflow imports survpkg. `report` is that workflow's path for the report."""
        if report != REPORT:
            raise InputError(
                "as a module, survpkg takes no prefix or replace_prefix: its files go to results/ and logs/."
            )
        with located("the config of the module survpkg"):
            return cls(Project.parse(config), is_module=True)

    @property
    def beside_report(self) -> dict[str, str]:
        """The report's other outputs. They hold no stamp, as they are written just before the page."""
        return {"findings": FINDINGS, "manuscript": MANUSCRIPT} if self.project.analyses else {}

    def missing_examples(self) -> list[str]:
        """The absent files of any data sets that are still exactly as the example config has them.

        `snakedeploy` delivers that config, but not resources/.
        """
        in_use = self.project.datasets_in_use().items()
        absent = {name: spec for name, spec in in_use if spec.path and not Path(spec.path).exists()}
        shipped = Project.parse(read_settings(ROOT / DEFAULT_CONFIG)).datasets if absent else {}
        return sorted({str(spec.path) for name, spec in absent.items() if spec == shipped.get(name)})

    def jobs(self) -> list[Job]:
        """Every job, each listed after the jobs that it reads from."""

        def lineage(job: Job) -> Iterator[Job]:
            for source in self.sources(job):
                if source not in seen:
                    seen.add(source)
                    yield from lineage(source)
            yield job

        seen: set[Job] = set()
        *earlier, report = lineage(Job("report"))
        return [*earlier, *(Job("cohort", name) for name in self.project.datasets_in_use()), report]

    def sources(self, job: Job) -> list[Job]:
        """The jobs whose artifacts `job` reads."""
        return RULES[job.rule].sources(self.project, job)

    def dataset(self, job: Job) -> Dataset:
        return self.project.datasets[job.dataset_name(self.project)]

    # The rules' input functions.

    def data_file(self, wildcards: Wildcards) -> list[str]:
        """A data set's own file, as a rule's input."""
        job = Job("prepare", **wildcards)
        if (file := self.dataset(job).path) is None:
            return [self.sources(job)[0].file]
        return self._as_inputs([file])

    def other_data_files(self, wildcards: Wildcards) -> list[str]:
        """The files that a data set joins or takes measurements from, as a rule's input."""
        return self._as_inputs(self.dataset(Job("prepare", **wildcards)).other_files.values())

    def _as_inputs(self, files: Iterable[str]) -> list[str]:
        """The user's files as a rule's inputs.

        Snakemake would take braces in a path for a wildcard, so such a file is left
        out of the inputs, and the job opens the file by itself.
        """
        from snakemake.io import local

        plain = [file for file in dict.fromkeys(files) if "{" not in file and "}" not in file]
        # The job reads a file where it is, so a storage plugin needs no copy, unless another rule makes it.
        return [file if self.is_module else local(file) for file in plain]

    def files_of(self, name: str) -> Callable[[Wildcards], list[str]]:
        """An input function for the named stage's artifacts: one for each part that the analysis asks for."""
        stage = next(stage for stage in STAGES if stage.name == name)
        return lambda wildcards: [job.file for job in jobs_of(stage, self.project, wildcards["analysis"])]

    def inputs_of(self, rule: str) -> Callable[[Wildcards], dict[str, list[str]]]:
        """An input function for all the files that a rule reads, by kind of artifact."""

        def inputs(wildcards: Wildcards) -> dict[str, list[str]]:
            files: dict[str, list[str]] = {}
            for source in self.sources(Job(rule, **wildcards)):
                for kind, file in source.artifacts.items():
                    files.setdefault(kind, []).append(file)
            return files

        return inputs
