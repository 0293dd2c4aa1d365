"""One function for each rule: it reads artifacts, calls one stage and writes the result.

The keywords are the names of the rule's input and output files. What a job prints goes to its log.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd

from survpkg import stages
from survpkg.artifacts import chain, study
from survpkg.artifacts.design import design_artifact, read_design
from survpkg.artifacts.simulation import read_fits, read_study, write_study
from survpkg.artifacts.stamps import OUTDATED, Settings, peek
from survpkg.artifacts.storage import Artifact, replacing, write_artifact
from survpkg.artifacts.summary import read_summary, write_summary
from survpkg.config.analysis import AnalysisSpec, ChainSpec, PathSpec, SelectSpec, WeightsSpec
from survpkg.config.dataset import Dataset
from survpkg.config.model import ModelSpec
from survpkg.config.population import Population
from survpkg.config.simulation import Contender, Scenario, Simulation
from survpkg.config.smooth import SmoothSpec
from survpkg.data.preparation import prepare
from survpkg.errors import InputError
from survpkg.reading.files import read_file
from survpkg.reading.survset import describe_survset, read_survset
from survpkg.results.data_facts import data_facts
from survpkg.simulation.fitting import simulate_batch
from survpkg.simulation.scores import score_fits
from survpkg.workflow.settings import digest

Files = Mapping[str, str | Sequence[str]]


def run(rule: str, settings: str, inputs: Files, outputs: Files) -> None:
    """Run a rule's job, given its settings as JSON and its files by name."""
    print(f"Settings: {settings}")
    parsed, files = json.loads(settings), {**inputs, **outputs}
    for name in inputs if parsed["upstream"] else ():
        for file in [given] if isinstance(given := inputs[name], str) else given:
            if digest(peek(Path(file))["settings"]) not in parsed["upstream"]:
                raise InputError(
                    f"{file} was made from other settings, data or code than this run's. That happens if "
                    "they change during a run. Run the whole workflow again."
                )
    paths = {name: Path(f) if isinstance(f, str) else list(map(Path, f)) for name, f in files.items()}
    JOBS[rule](parsed, **paths)


def fetch(settings: Settings, *, source: Path) -> None:
    write_artifact(source, Artifact("source", read_survset(settings["survset"]).frame, {}), settings)


def prepare_dataset(settings: Settings, *, design: Path, tables: Sequence[Path] = ()) -> None:
    spec = Dataset.from_stored(settings)
    read = read_file(Path(spec.path or tables[0]), spec)
    source = read.source if spec.survset is None else describe_survset(spec.survset)
    prepared = prepare(read.frame, spec, SmoothSpec.from_stored(settings).smooth, source)
    write_artifact(design, design_artifact(prepared), settings)
    print(*data_facts(prepared.overview), sep="\n")


def fit_initial(settings: Settings, *, design: Path, initial: Path) -> None:
    spec = ModelSpec.from_stored(settings)
    problem = stages.Problem.of(read_design(design), spec)
    estimate = stages.fit_initial(problem.model, problem.overview, spec)
    write_artifact(initial, chain.initial_artifact(estimate, problem.overview), settings)


def compute_weights(settings: Settings, *, initial: Path, weights: Path) -> None:
    estimate, overview = chain.read_initial(initial)
    values = stages.compute_weights(estimate, overview, WeightsSpec.from_stored(settings))
    write_artifact(weights, chain.weights_artifact(values, overview.names), settings)


def trace_path(settings: Settings, *, design: Path, initial: Path, weights: Path, path: Path) -> None:
    spec = PathSpec.from_stored(settings)
    model = stages.Problem.of(read_design(design), spec).model
    estimate, overview = chain.read_initial(initial)
    traced = stages.trace_path(
        model, overview, estimate, chain.read_weights(weights), spec, settings["plug_in"]
    )
    write_artifact(path, chain.path_artifact(traced, overview.names), settings)
    print(f"Fitted {len(traced.lambdas)} values of lambda.")


def select(
    settings: Settings,
    *,
    path: Path,
    selection: Path,
    design: Path | None = None,
    initial: Path | None = None,
) -> None:
    traced = chain.read_path(path)
    if design is None or initial is None:
        chosen = stages.select(traced, SelectSpec.from_stored(settings))
    else:
        spec = ChainSpec.from_stored(settings)
        problem, estimate = stages.Problem.of(read_design(design), spec), chain.read_initial(initial)[0]
        chosen = stages.cross_validate(problem, estimate, traced, spec, settings["seed"])
    write_artifact(selection, chain.selection_artifact(chosen, traced), settings)
    print(f"Chose lambda = {traced.lambdas[chosen.step]:g}, with {traced.df[chosen.step]} terms.")


def resample(settings: Settings, *, design: Path, initial: Path, replicates: Path) -> None:
    spec = ChainSpec.from_stored(settings)
    problem, estimate = stages.Problem.of(read_design(design), spec), chain.read_initial(initial)[0]
    numbers = range(settings["first"], settings["last"] + 1)
    choice = stages.choose(problem, estimate, spec, settings["seed"])
    batch = stages.resample(problem, choice, spec, settings["seed"], numbers, settings["method"])
    names = stages.replicated_names(problem.whole, estimate)
    write_artifact(replicates, chain.replicates_artifact(batch, names, spec.screen is not None), settings)
    print(f"{sum(replicate.failure is not None for replicate in batch)} of {len(batch)} replicates failed.")


def validate(settings: Settings, *, design: Path, held_out: Path) -> None:
    spec, data = AnalysisSpec.from_stored(settings), read_design(design)
    assert spec.validation is not None
    roles = settings.get("roles")
    other = roles and stages.read_held_out(Dataset.parse(roles), spec, data.overview)
    split = stages.validate(data, other, spec, spec.validation, settings["seed"], settings["split"])
    write_artifact(held_out, study.held_out_artifact(split), settings)
    print(f"Selected {split.terms} terms, and predicted {len(split.risk)} rows.")


def profile_rate(settings: Settings, *, design: Path, profile: Path) -> None:
    found = stages.profile_rate(read_design(design), ModelSpec.from_stored(settings), settings["level"])
    write_artifact(profile, study.profile_artifact(found), settings)


def summarise(
    settings: Settings,
    *,
    design: Path,
    initial: Path,
    weights: Path,
    path: Path,
    selection: Path,
    coefficients: Path,
    replicates: Sequence[Path] = (),
    held_out: Sequence[Path] = (),
    profile: Path | None = None,
    **_beside_coefficients: Path,
) -> None:
    spec = AnalysisSpec.from_stored(settings)
    problem, estimate = stages.Problem.of(read_design(design), spec), chain.read_initial(initial)[0]
    values = (chain.read_weights(weights), chain.read_path(path), chain.read_selection(selection))
    names = stages.replicated_names(problem.whole, estimate)
    summary = stages.summarise(
        problem,
        stages.Choice(estimate, *values),
        [replicate for batch in replicates for replicate in chain.read_replicates(batch, names)],
        [study.read_held_out(split) for split in held_out],
        None if profile is None else study.read_profile(profile),
        spec,
    )
    write_summary(coefficients.parent, summary, settings)
    coefficients.with_name(OUTDATED).unlink(missing_ok=True)
    print(summary.fit)


def simulate(settings: Settings, *, fits: Path) -> None:
    table = simulate_batch(
        population=Population.parse(settings["design"]),
        scenario=Scenario(settings["rows"], settings["censoring"]),
        analysis=Contender.parse(settings["analysis"]),
        seed=settings["seed"],
        numbers=range(settings["first"], settings["last"] + 1),
    )
    write_artifact(fits, Artifact("fits", table, {}), settings)
    print(f"{table['failure'].count()} of {table['dataset'].nunique()} data sets failed.")


def score(settings: Settings, *, batches: Sequence[Path], scores: Path, csv: Path) -> None:
    spec = Simulation.from_stored(settings)
    scenarios = {scenario.name: scenario for scenario in spec.scenarios}
    fits = {
        (scenarios[folder.parent.name], folder.name): pd.concat(map(read_fits, files))
        for folder, files in groupby(batches, lambda file: file.parent)
    }
    write_study(scores, csv, score_fits(fits, spec), settings)
    scores.with_name(OUTDATED).unlink(missing_ok=True)


def report(settings: Settings, *, tables: Sequence[Path], page: Path) -> None:
    write_report(page, tables, settings, unfinished={})


def write_report(
    page: Path, tables: Sequence[Path], settings: Settings, unfinished: Mapping[str, Sequence[str]]
) -> None:
    """The page for these tables, in their order. With anything `unfinished`, it gets no stamp."""
    from survpkg.report.page import Section, render  # brings in matplotlib, which no other job needs

    folders = [table.parent for table in tables if table.stem == "coefficients"]
    sections = [Section(each.name, settings["analyses"][each.name], read_summary(each)) for each in folders]
    studies = {table.parent.name: read_study(table) for table in tables if table.stem == "scores"}
    text = render(sections, studies, unfinished, stamp="" if unfinished else digest(settings))
    with replacing(page) as scratch:
        scratch.write_text(text, encoding="utf-8")


JOBS: dict[str, Callable[..., None]] = {
    "fetch": fetch,
    "prepare": prepare_dataset,
    "prepare_smooth": prepare_dataset,
    "initial": fit_initial,
    "weights": compute_weights,
    "path": trace_path,
    "select": select,
    "resample": resample,
    "validate": validate,
    "profile": profile_rate,
    "summarise": summarise,
    "simulate": simulate,
    "score": score,
    "report": report,
}
