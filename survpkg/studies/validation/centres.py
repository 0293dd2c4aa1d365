"""Each left-out centre's measures, and their spread between centres by a random-effects meta-analysis.

The variance between centres is Paule and Mandel's. The mean has Hartung and Knapp's interval, never shorter
than the usual one, and a new centre has the interval of Higgins, Thompson and Spiegelhalter (2009).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from survpkg.config.validation import BY
from survpkg.numerics.arrays import Floats
from survpkg.studies.validation.accuracy import Row, count_rows, measure_rows
from survpkg.studies.validation.held_out import HeldOut
from survpkg.studies.validation.scales import SCALES
from survpkg.studies.validation.scores import Performance

POOLED = (
    "concordance",
    "uno_concordance",
    "auc",
    "scaled_brier",
    "observed_over_expected",
    "calibration_slope",
)


def centre_tables(splits: Sequence[HeldOut], level: float) -> dict[str, list[Row]]:
    performances = [Performance.of([split], None, None) for split in splits]
    centres: list[Row] = [
        (split.centre, *row, BY)
        for split, performance in zip(splits, performances, strict=True)
        for row in (*count_rows([split]), *measure_rows(performance, level))
    ]
    return {"centres": centres, "centre_spread": list(_spread(performances, level))}


def _spread(performances: Sequence[Performance], level: float) -> Iterator[Row]:
    for name, time in (key for key in performances[0].scores if key[0] in POOLED):
        scores, scale = (each.scores[name, time] for each in performances), SCALES[name]
        pairs = np.array([scale.transformed(score.value, score.se) for score in scores])
        if len(pairs := pairs[~np.isnan(pairs[:, 0])]) > 1:
            points = meta_analysis(pairs[:, 0], pairs[:, 1] ** 2, level)
            yield name, np.nan if time is None else time, *(scale.inverse(min(x, 500)) for x in points), BY


def meta_analysis(values: Floats, variances: Floats, level: float) -> list[float]:
    """The mean, its interval, and the interval of a new centre's value, which needs three centres."""
    count = len(values)

    def excess(between: float) -> float:
        weights = 1 / (variances + between)
        return float(weights @ (values - np.average(values, weights=weights)) ** 2) - (count - 1)

    between = brentq(excess, 0, 2 * values.var(ddof=1)) if excess(0) > 0 else 0.0
    weights = 1 / (variances + between)
    mean, variance, tail = float(np.average(values, weights=weights)), 1 / weights.sum(), (1 + level) / 2
    margin = stdtrit(count - 1, tail) * np.sqrt(variance)
    reach = stdtrit(count - 2, tail) * np.sqrt(variance + between) if count > 2 else np.nan
    return [mean, mean - margin, mean + margin, mean - reach, mean + reach]
