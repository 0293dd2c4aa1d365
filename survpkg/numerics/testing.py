"""Wald's tests and intervals, and the false discovery rate. With infinite degrees, t is normal."""

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtr, stdtrit

from survpkg.numerics.arrays import Floats


def margin(standard_errors: Floats, degrees: Floats, level: float) -> Floats:
    return stdtrit(degrees, (1 + level) / 2) * standard_errors


def p_values(estimates: Floats, standard_errors: Floats, degrees: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no error
        return 2 * stdtr(degrees, -np.abs(estimates) / standard_errors)


def joint_p_value(chi_square: float, terms: int, degrees: float) -> float:
    """By Hotelling's law, where the variance has finite degrees of freedom."""
    if np.isinf(degrees):
        return float(chdtrc(terms, chi_square))
    left = max(degrees - terms + 1, 1)
    return float(fdtrc(terms, left, chi_square * left / (terms * (left + terms - 1))))


def q_values(p: Floats) -> Floats:
    """Benjamini and Hochberg's: the least false discovery rate at which each test is a discovery.

    A test that couldn't be made stays NaN, and still counts among those that were tried.
    """
    order, q = np.argsort(p)[: np.isfinite(p).sum()], np.full(len(p), np.nan)
    bounds = p[order] * len(p) / np.arange(1, len(order) + 1)
    q[order] = np.minimum.accumulate(bounds[::-1])[::-1].clip(max=1)
    return q
