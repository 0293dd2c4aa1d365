"""The competing causes' own analyses, and the table of incidences."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.cohort.patients import uncut
from survpkg.errors import located
from survpkg.estimators.interface import Baseline, Findings
from survpkg.pipeline import INITIAL, PREPARE, TYPICAL_EFFECTS
from survpkg.pipeline.artifacts import Artifact, typed_table
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.predicting import (
    FindingsWithModels,
    FitWithBaseline,
    build_predictor,
    rival_chains,
    term_moments,
)
from survpkg.pipeline.work import Work
from survpkg.prediction.predictor import Predictor
from survpkg.prediction.storing import predictor_table, rivals_in
from survpkg.results import SUMMARISE
from survpkg.results.data_cautions import about_data
from survpkg.studies.causes import STAGE

COLUMNS = STAGE.tables["competing_coefficients"]
TIMES, PREDICTED_ROWS, THIRDS = 60, 300, ("low", "middle", "high")


@dataclass(frozen=True)
class Rivals:
    predictors: tuple[Predictor, ...]
    coefficients: pd.DataFrame
    typical_effects: pd.DataFrame
    warnings: tuple[str, ...]


def compute(chain: Chain) -> Rivals:
    predictors, tables, warnings = [], [typed_table(COLUMNS)], list[str]()
    typical = [typed_table(TYPICAL_EFFECTS)]
    for code, rival in rival_chains(chain):
        with located(f"in the model of the competing code {code!r}"):
            fit = rival[SUMMARISE].results
        assert fit._predictions is not None
        predictors.append(fit._predictions.predictor)
        tables.append(fit.coefficients.assign(cause=code)[list(COLUMNS)].astype(COLUMNS))
        typical.append(fit.typical_effects.assign(cause=code).astype(TYPICAL_EFFECTS))
        shared = set(about_data(chain[PREPARE], chain.census, chain.spec))
        warnings += [f"Competing code {code}: {warning}" for warning in fit.warnings if warning not in shared]
    coefficients, at_typical = (pd.concat(own, ignore_index=True) for own in (tables, typical))
    return Rivals(tuple(predictors), coefficients, at_typical, tuple(warnings))


def check(chain: Chain) -> Iterable[str]:
    for code, rival in rival_chains(chain):
        with located(f"in the model of the competing code {code!r}"):
            INITIAL.work.check(rival)
    return ()


def findings(chain: Chain) -> Findings:
    rivals = chain[STAGE]
    tables = {"competing_coefficients": rivals.coefficients, "typical_effects": rivals.typical_effects}
    return FindingsWithModels(
        rivals.warnings,
        tables={**tables, "incidence": list(_incidences(chain))},
        predictors=rivals.predictors,
    )


def _incidences(chain: Chain) -> Iterator[tuple[object, ...]]:
    """Of each cause among all the rows, and of the event in each third of the risk score."""
    design, overview = uncut(chain[PREPARE])[0], chain[PREPARE].overview
    predictor = replace(
        build_predictor(chain, FitWithBaseline.of(chain)), rivals=chain[STAGE].predictors
    ).without_replicates()
    outcome, weights, subjects = (
        design.outcome,
        design.weights,
        predictor.subjects(design.values, design.outcome.stratum),
    )
    risk, times = predictor.risk(subjects), np.linspace(0, outcome.span()[1], TIMES)
    order, counts = np.lexsort([design.units(), risk]), design.counts(chain.spec.variance)
    ends = counts[order].cumsum()
    third = risk[order[ends.searchsorted([ends[-1] // 3, 2 * ends[-1] // 3], "right")]].searchsorted(risk)
    codes = [" or ".join(overview.event_codes), *overview.competing_codes]
    groups = [(cause, "all", np.ones(len(risk), bool)) for cause in range(len(codes))]
    groups += [(0, name, third == k) for k, name in enumerate(THIRDS) if 0 < (third == k).sum() < len(risk)]
    for cause, name, rows in groups:
        followed, some = times[times <= outcome.take(rows).span()[1]], order[rows[order]]
        predicted, ends = np.full(len(followed), np.nan), counts[some].cumsum()
        if cause < predictor.causes:  # for evenly spaced patients
            step = ends[-1] // PREDICTED_ROWS + 1
            some = some[ends.searchsorted(np.arange(step // 2, ends[-1], step), "right")]
            curves = predictor.incidence(subjects[some], followed)[cause]
            predicted = np.average(curves, axis=0, weights=(weights / counts)[some])
        observed = outcome.incidence(weights * rows, cause, followed)
        yield from (
            (codes[cause], name, *values) for values in zip(followed, observed, predicted, strict=True)
        )


def to_artifact(_: Chain, rivals: Rivals) -> Artifact:
    tables = {"coefficients": rivals.coefficients, "typical_effects": rivals.typical_effects}
    cells = {
        name: own.astype(object).where(own.notna(), None).to_numpy().tolist() for name, own in tables.items()
    }
    table = predictor_table(dict(enumerate(rivals.predictors, 1)))
    return Artifact("causes", table, {**cells, "warnings": rivals.warnings})


def from_artifact(chain: Chain, artifact: Artifact) -> Rivals:
    design, nothing = chain[PREPARE], np.empty(0)
    like = Predictor(
        design.overview,
        design.encoder,
        chain.spec.error,
        Baseline.none(),
        np.empty(0, np.int64),
        nothing,
        nothing,
        nothing,
        nothing,
        moments=term_moments(chain),
    )
    table = typed_table(COLUMNS, artifact.details["coefficients"])
    typical = typed_table(TYPICAL_EFFECTS, artifact.details["typical_effects"])
    return Rivals(rivals_in(artifact.table, like), table, typical, tuple(artifact.details["warnings"]))


WORK = Work(compute, to_artifact, from_artifact, check, findings)
