"""What each rule reads, depends on and writes. The stages of an analysis declare that for themselves."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from survpkg.config.dataset import PRESENTATION_KEYS
from survpkg.config.project import Project
from survpkg.errors import InputError
from survpkg.pipeline import PATH, PREPARE, SELECT
from survpkg.pipeline.stage import Stage, batches
from survpkg.results import DEFERRED_TABLES, STAGES, SUMMARISE, SUMMARY_TABLES
from survpkg.workflow.layout import REPORT, in_analysis, in_dataset, in_simulation

_WITHOUT_BATCH_SIZE = {"resampling": {"per_job"}}


@dataclass(frozen=True)
class Job:
    """A rule and its wildcards."""

    rule: str
    dataset: str = ""
    analysis: str = ""
    simulation: str = ""
    scenario: str = ""
    method: str = ""  # one of a simulation's analyses
    part: str = ""

    @property
    def artifacts(self) -> dict[str, str]:
        return {kind: pattern.format_map(vars(self)) for kind, pattern in RULES[self.rule].files.items()}

    @property
    def file(self) -> str:
        """The first of its artifacts."""
        return next(iter(self.artifacts.values()))

    def dataset_name(self, project: Project) -> str:
        return self.dataset or project.analyses[self.analysis].dataset


@dataclass(frozen=True)
class Rule:
    """What a Snakemake rule writes, runs, depends on and reads."""

    files: Mapping[str, str]  # its stamped files, by kind
    job: str  # `module.function` in jobs/ that does the work; only the module, for a stage
    # Its slice of the config. In it `data` names a file that the job reads, and `other_data` lists more.
    settings: Callable[[Project, Job], dict[str, Any]]
    sources: Callable[[Project, Job], list[Job]] = lambda project, job: []
    stage: Stage[Any] | None = None
    is_final: bool = False  # whether the rule makes results that users read
    is_parallel: bool = False  # whether the job takes `cores`, and starts that many processes of its own


def jobs_of(stage: Stage[Any], project: Project, name: str) -> list[Job]:
    """The jobs that run one stage of the analysis `name`: one for each part of the stage."""
    analysis = project.analysis(name)
    if stage is PREPARE:  # an analysis that adds to the data set's design gets a design of its own
        return [
            Job("prepare_smooth", analysis=name)
            if analysis.smooth or analysis.preparing
            else Job("prepare", analysis.dataset)
        ]
    return [Job(stage.name, analysis=name, part=part) for part in stage.parts_for(analysis)]


def _rule_of(stage: Stage[Any], *beside: str) -> Rule:
    """The rule of a stage. `beside` names the kinds of artifact that it writes besides the stage's own."""

    def settings(project: Project, job: Job) -> dict[str, Any]:
        analysis = project.analysis(job.analysis)
        known: dict[str, Any] = analysis.model_dump(mode="json") | {"seed": project.seed}
        known["dataset"] = project.datasets[analysis.dataset].model_dump(
            mode="json", exclude=PRESENTATION_KEYS
        )
        chosen: dict[str, Any] = {}
        for key, _, inner in (key.partition(".") for key in stage.keys(analysis)):
            chosen[key] = {**chosen.get(key, {}), inner: known[key][inner]} if inner else known[key]
        if "validation" in stage.keys(analysis) and (paths := list(analysis.files.values())):
            chosen |= {"data": paths[0]} | ({"other_data": sorted({*paths[1:]})} if paths[1:] else {})
        return chosen

    def sources(project: Project, job: Job) -> list[Job]:
        reads = stage.reads(project.analyses[job.analysis])
        return [source for earlier in reads for source in jobs_of(earlier, project, job.analysis)]

    assert stage.kind is not None
    files = {kind: in_analysis(f"{kind}.parquet") for kind in (stage.kind, *beside)}
    files |= {stage.kind: in_analysis(stage.folder + "/{part}.parquet")} if stage.folder else {}
    return Rule(files, "__init__", settings, sources, stage, is_final=stage is SUMMARISE)


def _dataset_settings(project: Project, job: Job) -> dict[str, Any]:
    dataset = project.datasets[job.dataset_name(project)]
    analysis = project.analyses.get(job.analysis)
    smooth = {} if analysis is None else analysis.model_dump(mode="json", include={"smooth"})
    preparing = {"preparing": analysis.preparing} if analysis and analysis.preparing else {}
    keys = dataset.model_dump(mode="json", exclude={*PRESENTATION_KEYS, "group_by"})
    others = {"other_data": sorted({*files.values()})} if (files := dataset.other_files) else {}
    return keys | {"data": dataset.path} | others | smooth | preparing


def _cohort_settings(project: Project, job: Job) -> dict[str, Any]:
    """The data set's keys, and the columns that its analyses or its Table 1 use besides."""
    further = set(filter(None, [project.datasets[job.dataset].group_by]))
    for analysis in (each for each in project.analyses.values() if each.dataset == job.dataset):
        further.update(analysis.auxiliary, analysis.censoring_by, *(term.columns for term in analysis.smooth))
        further.update([analysis.exposure.column] if analysis.exposure else ())
    return _dataset_settings(project, job) | {"further_columns": sorted(further)}


def _dataset_sources(project: Project, job: Job) -> list[Job]:
    name = job.dataset_name(project)
    return [] if project.datasets[name].survset is None else [Job("fetch", name)]


def _fetch_settings(project: Project, job: Job) -> dict[str, Any]:
    return {"survset": project.datasets[job.dataset].survset, "version": survset_version()}


def _simulate_settings(project: Project, job: Job) -> dict[str, Any]:
    study = project.simulation(job.simulation)
    return asdict(next(scenario for scenario in study.scenarios if scenario.name == job.scenario)) | {
        "design": study.design.model_dump(mode="json"),
        "analysis": study.analyses[job.method].model_dump(mode="json", exclude=_WITHOUT_BATCH_SIZE),
        "seed": project.seed,
    }


def _simulate_sources(project: Project, job: Job) -> list[Job]:
    dataset = project.simulations[job.simulation].design.dataset
    return [] if dataset is None else [Job("prepare", dataset)]


def _score_settings(project: Project, job: Job) -> dict[str, Any]:
    study = project.simulation(job.simulation)
    return study.model_dump(mode="json", exclude={"analyses": {"__all__": _WITHOUT_BATCH_SIZE}})


def _score_sources(project: Project, job: Job) -> list[Job]:
    study = project.simulation(job.simulation)
    return _simulate_sources(project, job) + [
        Job("simulate", simulation=job.simulation, scenario=scenario.name, method=name, part=part)
        for scenario in study.scenarios
        for name in study.analyses
        for part in batches(study.datasets, study.per_job)
    ]


def _report_settings(project: Project, _: Job) -> dict[str, Any]:
    datasets = {name: analysis.dataset for name, analysis in project.analyses.items()}
    shown = {
        name: project.datasets[name].model_dump(mode="json", include=PRESENTATION_KEYS)
        for name in datasets.values()
    }
    return {"analyses": datasets, "presentation": shown, "simulations": sorted(project.simulations)}


def _report_sources(project: Project, _: Job) -> list[Job]:
    stages = (PATH, SELECT, SUMMARISE)
    tables = [Job(stage.name, analysis=name) for name in project.analyses for stage in stages]
    return tables + [Job("score", simulation=name) for name in project.simulations]


def survset_version() -> str:
    """The installed version of SurvSet. It is an `InputError` if the package is missing."""
    try:
        return version("SurvSet")
    except PackageNotFoundError:
        raise InputError("survset: needs an optional package. Add it with: pip install SurvSet") from None


_PREPARING = ("datasets.prepare_design", _dataset_settings, _dataset_sources)
RULES = {
    "fetch": Rule({"source": in_dataset("source.parquet")}, "datasets.fetch", _fetch_settings),
    "prepare": Rule({"design": in_dataset("design.parquet")}, *_PREPARING),
    "prepare_smooth": Rule({"design": in_analysis("design.parquet")}, *_PREPARING),
    "cohort": Rule(
        {"cohort": in_dataset("cohort.parquet")}, "datasets.write_cohort", _cohort_settings, _dataset_sources
    ),
    **{stage.name: _rule_of(stage) for stage in STAGES if stage.kind is not None and stage is not PREPARE},
    "summarise": _rule_of(SUMMARISE, *SUMMARY_TABLES, *DEFERRED_TABLES, "predictor", "residuals"),
    "simulate": Rule(
        {"fits": in_simulation("{scenario}/{method}/{part}.parquet")},
        "simulations.simulate",
        _simulate_settings,
        _simulate_sources,
    ),
    "score": Rule(
        {"scores": in_simulation("scores.parquet")},
        "simulations.score",
        _score_settings,
        _score_sources,
        is_final=True,
    ),
    "report": Rule(
        {"page": REPORT}, "report.write_report", _report_settings, _report_sources, is_parallel=True
    ),
}
