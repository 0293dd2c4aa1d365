"""The analysis of each competing cause, and the table of observed and predicted cumulative incidences.

Under `hazard: cause_specific`, each cause is analysed with the other causes censored (docs/methods.md,
"Competing events").
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.cohort.patients import without_any_cuts
from survpkg.cohort.splitting import require_events_in_periods
from survpkg.errors import located
from survpkg.estimators.interface import Baseline, Findings
from survpkg.numerics.ordering import order_by_keys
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
from survpkg.results.data_cautions import about_cause, about_data
from survpkg.results.interval_cautions import about_clusters
from survpkg.studies.causes import STAGE

COLUMNS = STAGE.tables["competing_coefficients"]
TIMES, PREDICTED_ROWS, THIRDS = 60, 300, ("low", "middle", "high")


@dataclass(frozen=True)
class Rivals:
    """The fitted models of the competing causes."""

    predictors: tuple[Predictor, ...]
    coefficients: pd.DataFrame
    typical_effects: pd.DataFrame
    warnings: tuple[str, ...]


def compute(chain: Chain) -> Rivals:
    predictors, tables, warnings = [], [typed_table(COLUMNS)], list[str]()
    typical = [typed_table(TYPICAL_EFFECTS)]
    for code, rival in rival_chains(chain):
        with located(f"in the model of the competing code {code!r}"):
            results = rival[SUMMARISE].results
        assert results._predictions is not None
        predictors.append(results._predictions.predictor)
        tables.append(results.coefficients.assign(cause=code)[list(COLUMNS)].astype(COLUMNS))
        typical.append(results.typical_effects.assign(cause=code).astype(TYPICAL_EFFECTS))
        shared = {*about_data(chain[PREPARE], chain.census, chain.spec), *about_clusters(chain.census)}
        warnings += [about_cause(code) + text for text in results.warnings if text not in shared]
    coefficients, at_typical = (pd.concat(parts, ignore_index=True) for parts in (tables, typical))
    return Rivals(tuple(predictors), coefficients, at_typical, tuple(warnings))


def check(chain: Chain) -> Iterable[str]:
    for code, rival in rival_chains(chain):
        with located(f"in the model of the competing code {code!r}"):
            require_events_in_periods(rival[PREPARE])
            INITIAL.work.check(rival)
    return ()


def findings(chain: Chain) -> Findings:
    rivals = chain[STAGE]
    tables = {"competing_coefficients": rivals.coefficients, "typical_effects": rivals.typical_effects}
    incidence = {"incidence": list(_incidences(chain))}
    return FindingsWithModels(rivals.warnings, tables={**tables, **incidence}, predictors=rivals.predictors)


def _incidences(chain: Chain) -> Iterator[tuple[object, ...]]:
    """The rows of `incidence`: each cause among all rows, and the event in each third of the risk score."""
    design, overview = without_any_cuts(chain[PREPARE]), chain[PREPARE].overview
    predictor = build_predictor(chain, FitWithBaseline.of(chain))
    predictor = replace(predictor, rivals=chain[STAGE].predictors).without_replicates()
    outcome, weights = design.outcome, design.weights
    subjects = predictor.subjects(design.values, outcome.stratum)
    times = np.linspace(0, outcome.span()[1], TIMES)
    risk = (
        predictor.incidence(subjects, times[[TIMES // 2]])[0, :, 0]
        if design.encoder.periods
        else predictor.risk(subjects)
    )
    order, counts = order_by_keys([*design.unit_keys(), risk]), design.counts(chain.spec.variance)
    ends = counts[order].cumsum()
    third = risk[order[ends.searchsorted([ends[-1] // 3, 2 * ends[-1] // 3], "right")]].searchsorted(risk)
    codes = [" or ".join(overview.event_codes), *overview.competing_codes]
    groups = [(cause, "all", np.ones(len(risk), bool)) for cause in range(len(codes))]
    # A patient whose covariates change has no one risk score, and no one predicted curve.
    can_predict = not overview.changing
    thirds = enumerate(THIRDS if can_predict else ())
    groups += [(0, name, third == k) for k, name in thirds if 0 < (third == k).sum() < len(risk)]
    for cause, name, rows in groups:
        followed, some = times[times <= outcome.take(np.flatnonzero(rows)).span()[1]], order[rows[order]]
        predicted, ends = np.full(len(followed), np.nan), counts[some].cumsum()
        if can_predict and cause < predictor.causes:  # the mean, over patients evenly spaced in risk
            step = ends[-1] // PREDICTED_ROWS + 1
            some = some[ends.searchsorted(np.arange(step // 2, ends[-1], step), "right")]
            curves = predictor.incidence(subjects[some], followed)[cause]
            predicted = np.average(curves, axis=0, weights=(weights / counts)[some])
        observed = outcome.incidence(weights * rows, cause, followed)
        for values in zip(followed, observed, predicted, strict=True):
            yield codes[cause], name, *values


def to_artifact(_: Chain, rivals: Rivals) -> Artifact:
    cells = {}
    for name, rows in [("coefficients", rivals.coefficients), ("typical_effects", rivals.typical_effects)]:
        cells[name] = rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
    table = predictor_table(dict(enumerate(rivals.predictors, 1)))
    return Artifact("causes", table, {**cells, "warnings": rivals.warnings})


def from_artifact(chain: Chain, artifact: Artifact) -> Rivals:
    design, nothing = chain[PREPARE], np.empty(0)
    # The artifact has each rival's baseline, terms and coefficients, so these are left empty.
    model = (design.overview, design.encoder, chain.spec.error, Baseline.none())
    like = Predictor(*model, np.empty(0, np.int64), nothing, nothing, nothing, nothing, term_moments(chain))
    table = typed_table(COLUMNS, artifact.details["coefficients"])
    typical = typed_table(TYPICAL_EFFECTS, artifact.details["typical_effects"])
    return Rivals(rivals_in(artifact.table, like), table, typical, tuple(artifact.details["warnings"]))


WORK = Work(compute, to_artifact, from_artifact, check, findings)
