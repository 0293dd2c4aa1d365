"""Wald tests and intervals, and q-values for the false discovery rate.

`degrees` are the degrees of freedom of Student's t. Infinite degrees give the normal distribution.
"""

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtr, stdtrit

from survpkg.numerics.arrays import Floats


def margin(standard_errors: Floats, degrees: Floats, level: float) -> Floats:
    """The half-width of each confidence interval."""
    return stdtrit(degrees, (1 + level) / 2) * standard_errors


def p_values(estimates: Floats, standard_errors: Floats, degrees: Floats) -> Floats:
    """The two-sided p-value of each estimate."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no error
        return 2 * stdtr(degrees, -np.abs(estimates) / standard_errors)


def joint_p_value(chi_square: float, terms: int, degrees: float) -> float:
    """The p-value of a Wald χ² for several terms, by Hotelling's T² if `degrees` is finite."""
    if np.isinf(degrees):
        return float(chdtrc(terms, chi_square))
    denominator = max(degrees - terms + 1, 1)
    return float(fdtrc(terms, denominator, chi_square * denominator / (terms * (denominator + terms - 1))))


def q_values(p: Floats) -> Floats:
    """The least false discovery rate at which each test is a discovery (Benjamini and Hochberg, 1995).

    A test that couldn't be made stays NaN, and still counts toward the number of tests.
    """
    order, q = np.argsort(p)[: np.isfinite(p).sum()], np.full(len(p), np.nan)
    bounds = p[order] * len(p) / np.arange(1, len(order) + 1)
    q[order] = np.minimum.accumulate(bounds[::-1])[::-1].clip(max=1)
    return q
