"""Quantiles of weighted values. A whole weight gives what that many copies of the value would."""

from collections.abc import Sequence

import numpy as np

from survpkg.numerics.arrays import Floats


def quantiles(values: Floats, weights: Floats, shares: Sequence[float] | Floats) -> Floats:
    """Where a share falls exactly between two values it is their mean, as in R's `quantile(type = 2)`."""
    if not weights.sum() > 0:
        return np.full(len(shares), np.nan)
    order = np.argsort(values)
    reached = weights[order].cumsum() / weights.sum()
    return values[order][reached.searchsorted(np.add.outer([-1e-12, 1e-12], shares))].mean(axis=0)


def interpolated_quantiles(values: Floats, counts: Floats, shares: Sequence[float] | Floats) -> Floats:
    """The default quantiles of R and numpy, of values that each stand for so many patients."""
    if (counts == 1).all():
        return np.quantile(np.sort(values), shares)  # which is quicker than searching for several
    order = np.argsort(values)
    ends = counts[order].cumsum()
    places = np.multiply(shares, max(ends[-1] - 1, 0))
    below, above = (
        values[order][ends.searchsorted(np.floor(places) + k, "right").clip(max=len(ends) - 1)]
        for k in (0, 1)
    )
    return below + (above - below) * (places % 1)
