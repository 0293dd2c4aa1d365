"""Simultaneous confidence bands, which cover a whole curve at once: the estimate ± c standard errors.

A band has the shape (2, points): its lower and its upper edge.
"""

import math

import numpy as np

from survpkg.numerics.arrays import Floats

# A centred curve that is straight crosses 0 at the mean, where its standard error is 0 but for rounding.
NEGLIGIBLE_ERROR = 1e-6
BISECTIONS = 60


def from_draws(estimate: Floats, draws: Floats, level: float) -> Floats:
    """The band whose c is chosen so that it holds the share `level` of the replicates' curves."""
    errors = draws.std(axis=0, ddof=1)
    varies = errors > NEGLIGIBLE_ERROR * errors.max()
    farthest = (np.abs(draws - estimate)[:, varies] / errors[varies]).max(axis=1, initial=0.0)
    return _band(estimate, np.quantile(farthest, level, method="weibull") * errors)


def from_covariance(estimate: Floats, covariance: Floats, level: float) -> Floats:
    """The band whose c solves Naiman's (1986) bound for a normal curve.

        1 − level = 2Φ(−c) + (L / π) exp(−c² / 2)

    L is the sum of the angles between the errors of neighbouring points. A straight line through 0 has L = 0.
    """
    errors = np.sqrt(np.diag(covariance).clip(0))
    points = np.flatnonzero(errors > NEGLIGIBLE_ERROR * errors.max())
    left, right = points[:-1], points[1:]
    length = np.arccos(np.abs(covariance[left, right] / (errors[left] * errors[right])).clip(0, 1)).sum()
    low, high = 0.0, 40.0
    for _ in range(BISECTIONS):
        c = (low + high) / 2
        missed = math.erfc(c / math.sqrt(2)) + length / math.pi * math.exp(-c * c / 2)
        low, high = (c, high) if missed > 1 - level else (low, c)
    return _band(estimate, high * errors)


def holds_a_line(x: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether a straight line fits inside a band, which it does if one slope suits every pair of points."""
    left, right = np.triu_indices(len(x), 1)
    run, slack = x[right] - x[left], 1e-9 * float((upper - lower).max())
    least, most = (lower[right] - upper[left] - slack) / run, (upper[right] - lower[left] + slack) / run
    return bool(least.max() <= most.min())


def _band(estimate: Floats, margin: Floats) -> Floats:
    return np.array([estimate - margin, estimate + margin])
