"""Whether the cohort is large enough to predict from: Riley's criteria, and each risk's instability."""

import math
from collections.abc import Iterator

import numpy as np

from survpkg.cohort.splitting import joined
from survpkg.outcomes.kaplan_meier import log_log_interval
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.prediction.predictor import Predictor
from survpkg.studies.validation.accuracy import Row

# The criteria of Riley and others (2019): the least shrinkage factor, the most optimism in Nagelkerke's R²,
# and the widest margin of the overall risk.
SHRINKAGE, OPTIMISM, MARGIN = 0.9, 0.05, 0.05
# Of more patients than this, some are taken, evenly spaced in risk. Several causes cost far more for each.
MOST_PATIENTS, MOST_WITH_CAUSES = 5000, 200


def needed_patients(patients: float, events: float, terms: int, concordance: float) -> Iterator[Row]:
    """The patients that each criterion on overfitting needs, at this share of events and this concordance.

    The concordance gives Royston's D (Jinks, Royston and Parmar, 2015), and D gives Cox and Snell's R².
    """
    gain, share = max(concordance - 0.5, 0), events / patients
    explained = math.pi / 8 * (5.5 * gain + 10.26 * gain**3) ** 2
    r_squared = 1 - (1 + explained) ** -share
    most = 1 - math.exp(2 * share * (math.log(share) - 1))
    for name, factor in [("shrinkage", SHRINKAGE), ("optimism", r_squared / (r_squared + OPTIMISM * most))]:
        is_possible = 0 < r_squared < factor
        yield (
            name,
            math.ceil(terms / ((factor - 1) * math.log(1 - r_squared / factor))) if is_possible else np.inf,
        )


def sample_size(chain: Chain, concordance: float, time: float) -> Iterator[Row]:
    """The rows of `sample_size`, for all the candidate terms and the risk at this time."""
    design, census = chain[PREPARE], chain.census
    rows = joined(design)
    yield from needed_patients(
        census.size, min(census.events, census.size), len(design.encoder.terms), concordance
    )
    counts = rows.weights if census.weights == "counts" else rows.weights / rows.weights.mean()
    lower, upper = log_log_interval(*rows.outcome.observed_curve(counts).at(time), 0.95)
    if np.isfinite(upper - lower):
        yield "overall_risk", math.ceil(census.size * (abs(upper - lower) / 2 / MARGIN) ** 2)


def instability(chain: Chain, predictor: Predictor, time: float) -> Iterator[Row]:
    """Each patient's risk, the range of the replicates' risks, and their mean distance from it."""
    design, times = chain[PREPARE], np.array([time])
    assert design.identifiers is not None
    rows, level = joined(design), chain.spec.resampling.level
    subjects, most = (
        predictor.subjects(rows.values, rows.outcome.stratum),
        MOST_WITH_CAUSES if predictor.rivals else MOST_PATIENTS,
    )
    order = np.argsort(predictor.incidence(subjects, times)[0, :, 0], kind="stable")
    some = np.sort(order[np.unique(np.linspace(0, len(order) - 1, most).round().astype(np.int64))])
    subjects = subjects[some]
    risk, *drawn = (
        predictor.incidence(subjects, times, row)[0, :, 0] for row in range(predictor.replicates + 1)
    )
    rank = predictor.rank_of_ends(level)
    ends = np.sort(drawn, axis=0)[[rank - 1, -rank]]
    numbers = np.column_stack([times.repeat(len(risk)), risk, ends.T, np.abs(drawn - risk).mean(axis=0)])
    positions = design.identifiers.index[some]
    return ((str(position), *row) for position, row in zip(positions.tolist(), numbers.tolist(), strict=True))
