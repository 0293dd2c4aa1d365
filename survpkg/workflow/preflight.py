"""Finding every problem that a job would meet in the config or the data, without fitting or writing."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.design import Design
from survpkg.cohort.facts import data_facts
from survpkg.cohort.labelling import check_presentation
from survpkg.cohort.preparation import prepare
from survpkg.config.analysis import Analysis
from survpkg.config.dataset import Dataset
from survpkg.config.model import DEFAULT_SEED
from survpkg.config.project import Project
from survpkg.config.reading import DEFAULT_CONFIG, merged, read_settings
from survpkg.errors import InputError, Problems, located
from survpkg.pipeline.chain import Chain
from survpkg.reading.files import read_file
from survpkg.reading.survset import read_survset
from survpkg.reading.table import Table
from survpkg.results.analysis import check_stages
from survpkg.studies.simulation.sampling import Sampler
from survpkg.workflow.resources import DesignSize
from survpkg.workflow.rules import Job, survset_version

SHOWN_COVARIATES = 60


@dataclass
class Review:
    """What a check of a project has found: problems, facts on how the data was read, and warnings."""

    problems: Problems = field(default_factory=Problems)
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sizes: dict[Job, DesignSize] = field(default_factory=dict)  # by the job that will prepare the design

    def add_project(self, project: Project) -> None:
        """Check every data set in use, every analysis and every simulation."""
        simulated = {study.design.dataset for study in project.simulations.values()}
        designs: dict[str | None, Design | None] = {}
        for dataset_name, dataset in project.datasets_in_use().items():
            names = [name for name, analysis in project.analyses.items() if analysis.dataset == dataset_name]
            analyses = {name: project.analysis(name) for name in names}
            designs[dataset_name] = self.add_dataset(
                dataset_name, dataset, analyses, dataset_name in simulated
            )
        for name in project.simulations:
            study = project.simulation(name)
            if (design := designs.get(study.design.dataset)) is None and study.design.dataset is not None:
                continue  # the data set's own problem is noted
            with self.problems.noted(), located(f"simulation {name!r}"):
                for rate in study.censoring or [None]:
                    Sampler.of(study.design, rate, design)

    def add_dataset(
        self, name: str, dataset: Dataset, analyses: Mapping[str, Analysis], is_simulated: bool = False
    ) -> Design | None:
        """Check a data set and its analyses.

        Returns the data set's shared design, without smooth terms, if that is needed and can be made.
        """
        place, failed = f"data set {name!r} ({dataset.path or dataset.survset})", Problems()
        designs: dict[tuple[object, ...], Design] = {}
        with failed.noted(), located(place):
            table = _read(dataset)
            self.facts += [f"{place[0].upper()}{place[1:]}", f"  Read as {'; '.join(table.source)}."]
            assembled = assemble(table.frame, dataset)
            if (
                is_simulated
                or not analyses
                or not all(analysis.smooth or analysis.preparing for analysis in analyses.values())
            ):
                designs[()] = prepare(assembled, dataset, source=table.source)
                self.sizes[Job("prepare", name)] = _size_of(designs[()])
        self.problems.found += failed.found
        warnings: list[str] = []
        for analysis_name, analysis in analyses.items() if not failed.found else ():
            with self.problems.noted():
                if (added := (*analysis.smooth, *map(str, analysis.preparing.items()))) not in designs:
                    with located(f"analysis {analysis_name!r} of {place}"):
                        designs[added] = prepare(
                            assembled, dataset, analysis.smooth, table.source, **analysis.preparing
                        )
                if added:
                    self.sizes[Job("prepare_smooth", analysis=analysis_name)] = _size_of(designs[added])
                with located(f"analysis {analysis_name!r}"):
                    # Whether a split can be made doesn't depend on its seed.
                    warnings += check_stages(
                        Chain.of(designs[added], analysis, DEFAULT_SEED, dataset, assembled)
                    )
        if designs:
            with self.problems.noted(), located(place):
                check_presentation(
                    dataset, assembled.frame.columns, (design.encoder for design in designs.values())
                )
        for design in list(designs.values())[:1]:
            self.facts += [f"  {fact}" for fact in list(data_facts(design, SHOWN_COVARIATES))[1:]]
            warnings = [*design.overview.doubts, *warnings]
            self.warnings += [f"data set {name!r}: {warning}" for warning in dict.fromkeys(warnings)]
        return designs.get(())


def _read(dataset: Dataset) -> Table:
    if dataset.survset is None:
        return read_file(Path(str(dataset.path)), dataset)
    survset_version()
    return read_survset(dataset.survset)


def _size_of(design: Design) -> DesignSize:
    return DesignSize(len(design.weights), len(design.encoder.terms))


def check_data(project: Project) -> dict[Job, DesignSize]:
    """Check a project, and return the sizes of its designs. Any problems are raised as one `InputError`."""
    review = Review()
    review.add_project(project)
    review.problems.raise_any()
    return review.sizes


def review_files(files: Sequence[Path]) -> Review:
    """The review of these config files, or of the default one.

    If the config has a mistake, its sound data sets and analyses are still checked.
    """
    review, files = Review(), files or [DEFAULT_CONFIG]
    settings, place = merged(map(read_settings, files)), ", ".join(map(str, files))
    with review.problems.noted(), located(place):
        project = Project.parse(settings)
    if not review.problems.found:
        review.add_project(project)
        return review
    analyses = _sound_entries(Analysis, settings.get("analyses"))
    datasets = _sound_entries(Dataset, settings.get("datasets"))
    for name, dataset in datasets.items():
        of_dataset = {key: analysis for key, analysis in analyses.items() if analysis.dataset == name}
        for key, analysis in list(of_dataset.items()):
            del of_dataset[key]
            with review.problems.noted(), located(place):
                plain = {
                    other: each.model_copy(update={"validation": None}) for other, each in analyses.items()
                }
                against = (
                    analysis.validation and analysis.validation.against and analysis.validation.against.name
                )
                needed = {against: plain[against]} if against in plain else {}
                alone = Project.parse({"datasets": datasets, "analyses": needed | {key: analysis}})
                of_dataset[key] = alone.analysis(key)
        review.add_dataset(name, dataset, of_dataset)
    return review


def _sound_entries[Entry: (Dataset, Analysis)](kind: type[Entry], entries: Any) -> dict[str, Entry]:
    """The entries that have no mistake, or none but unknown keys."""
    sound = {}
    for name, entry in entries.items() if isinstance(entries, Mapping) else ():
        if isinstance(entry, Mapping):
            with suppress(InputError):
                sound[name] = kind.from_stored(entry)
    return sound
