"""Confidence intervals from a standard error or from replicates, whose estimates are the rows of `draws`.

Each interval has the shape (2, terms): the lower and the upper ends.
"""

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.quantiles import normal_quantile


def around(estimate: Floats, standard_error: Floats, level: float) -> Floats:
    """The estimate, plus and minus a normal quantile times its standard error."""
    margin = normal_quantile(level) * standard_error
    return np.array([estimate - margin, estimate + margin])


def normal(estimate: Floats, draws: Floats, level: float) -> Floats:
    """The normal interval, with the replicates' standard deviation as the standard error."""
    return around(estimate, draws.std(axis=0, ddof=1), level)


def percentile(_: Floats, draws: Floats, level: float) -> Floats:
    """The interval between two quantiles of the replicates."""
    # The k-th of B draws has k / (B + 1) of the distribution below it on average, which is Weibull's rule.
    return np.quantile(draws, np.round([(1 - level) / 2, (1 + level) / 2], 14), axis=0, method="weibull")


def combined(estimate: Floats, draws: Floats, level: float) -> Floats:
    """The percentile interval, which for a term that was kept is widened to hold the normal one.

    Replicates shrink as the estimate does, so their percentiles fall short on the side away from 0. The
    normal interval alone does poorly for a weak effect, whose replicates pile up at 0.
    """
    quantiles = percentile(estimate, draws, level)
    lower, upper = np.stack([quantiles, normal(estimate, draws, level)], axis=1)
    return np.where(estimate == 0, quantiles, [lower.min(axis=0), upper.max(axis=0)])


INTERVALS = {"combined": combined, "percentile": percentile, "normal": normal}
