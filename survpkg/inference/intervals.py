"""Confidence intervals, each with shape (2, terms): the lower and the upper ends."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from survpkg.arrays import Floats


def around(estimate: Floats, standard_error: Floats, level: float) -> Floats:
    """The estimate, plus and minus a normal quantile times its standard error."""
    margin = NormalDist().inv_cdf((1 + level) / 2) * standard_error
    return np.array([estimate - margin, estimate + margin])


def normal(estimate: Floats, draws: Floats, level: float) -> Floats:
    return around(estimate, draws.std(axis=0, ddof=1), level)


def percentile(_: Floats, draws: Floats, level: float) -> Floats:
    # The k-th of B draws has k / (B + 1) of the distribution below it on average, which is Weibull's rule.
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")


INTERVALS: dict[str, Callable[[Floats, Floats, float], Floats]] = {"normal": normal, "percentile": percentile}
