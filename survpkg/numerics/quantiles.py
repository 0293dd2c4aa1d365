"""Quantiles of the normal distribution, and quantiles and counts of weighted values.

A whole-number weight acts as that many copies of the value.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from survpkg.numerics.arrays import Floats


def normal_quantile(level: float) -> float:
    """The number of standard errors on each side of a normal interval, such as 1.96 at the level 0.95."""
    return NormalDist().inv_cdf((1 + level) / 2)


def quantiles(values: Floats, weights: Floats, shares: Sequence[float] | Floats) -> Floats:
    """Weighted quantiles at these shares, as R's `quantile(type = 2)` defines them.

    Where a share falls exactly between two values, the quantile is their mean.
    """
    if not weights.sum() > 0:
        return np.full(len(shares), np.nan)
    if ((is_one := weights == 1) | (weights == 0)).all():  # sorting is far quicker than finding the order
        ordered = np.sort(values[is_one])
        places = np.ceil(np.add.outer([-1e-12, 1e-12], shares) * len(ordered)).astype(np.int64) - 1
        return ordered.take(places, mode="clip").mean(axis=0)
    order = np.argsort(values)
    reached = weights[order].cumsum() / weights.sum()
    return values[order][reached.searchsorted(np.add.outer([-1e-12, 1e-12], shares))].mean(axis=0)


def interpolated_quantiles(values: Floats, counts: Floats, shares: Sequence[float] | Floats) -> Floats:
    """Quantiles by the default rule of R and numpy, where each value stands for `counts` patients."""
    ranks, fractions = neighbouring_ranks(counts.sum(), shares)
    if (counts == 1).all():  # sorting is far quicker than finding the order
        below, above = np.sort(values).take(ranks.astype(np.int64), mode="clip")
    else:
        order = np.argsort(values)
        below, above = values[order].take(counts[order].cumsum().searchsorted(ranks, "right"), mode="clip")
    return below + (above - below) * fractions


def neighbouring_ranks(patients: float, shares: Sequence[float] | Floats) -> tuple[Floats, Floats]:
    """The ranks below and above each quantile, in two rows and from 0, and how far between them it lies."""
    places = np.multiply(shares, max(patients - 1, 0))
    return np.floor(places) + np.array([[0], [1]]), places % 1


def count_from(values: Floats, counts: Floats, limits: Floats) -> Floats:
    """For each limit, the number of patients whose value is at or above the limit."""
    if (counts == 1).all():
        return (len(values) - np.sort(values).searchsorted(limits)).astype(np.float64)
    order = np.argsort(values)
    return np.r_[counts[order][::-1].cumsum()[::-1], 0.0][values[order].searchsorted(limits)]
