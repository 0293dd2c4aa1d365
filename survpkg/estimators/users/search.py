"""Finds a point near the root of a user's function U, whose units and smoothness are unknown.

Everything is measured in standard deviations of U. A difference step is the distance over which U changes by
a few of them, and a point is near the root if U is within a few of them of 0.
"""

from collections.abc import Callable
from functools import partial
from itertools import compress

import numpy as np

from survpkg.errors import ConvergenceError, InputError, quoted
from survpkg.estimators.users.function import UsersFunction
from survpkg.numerics.arrays import Floats
from survpkg.numerics.differences import slope_by_differences
from survpkg.numerics.matrices import is_positive_definite, symmetric_root

ROUGH_CALLS = 50
REACH, NEAR = 2.0, 2.0
# Two steps in standard errors. U is smooth if its slopes over the tiny step and over one standard error
# differ by less than the share SMOOTH.
TINY_STEP, WIDE_STEP, SMOOTH = 1e-4, 3.0, 0.05
MAX_STEPS, MAX_DOUBLINGS, MAX_HALVINGS = 100, 200, 30


def approach_root(function: UsersFunction) -> tuple[Floats, Floats]:
    """A point within a few standard errors of the root, and the slope there, by Newton's method."""
    point, names = function.start, function.encoder.names
    score = partial(function, weights=np.ones(function.rows))
    for _ in range(MAX_STEPS):
        noise = np.sqrt(np.diag(function.variance(point, ROUGH_CALLS)))
        if unmoved := list(compress(names, ~(noise > 0))):
            if point is not function.start:
                raise no_root(unmoved)
            raise InputError(f"equations: the weights don't change its entry for {quoted(unmoved)}.")
        lengths = [_reach(score, point, j, REACH * noise[j]) for j in range(len(point))]
        if flat := list(compress(names, ~np.isfinite(lengths))):
            raise no_root(flat)
        slope, here = slope_by_differences(score, point, np.diag(lengths)), score(point)
        if (np.abs(here) < NEAR * noise).all():
            return point, _score_like(slope)
        step = np.linalg.lstsq(slope, here)[0]
        trials = (point + step / 2**halving for halving in range(MAX_HALVINGS))
        misfit = np.linalg.norm(here / noise)
        better = (trial for trial in trials if np.linalg.norm(score(trial) / noise) < misfit)
        point = next(better, point * np.nan)
        if np.isnan(point).any():
            break
    raise no_root(names)


def no_root(suspects: list[str]) -> ConvergenceError:
    """The error for a search that failed, naming the terms that may be at fault."""
    return ConvergenceError(
        f"no root of U was found for {quoted(suspects)}. A coefficient may be infinite, as under separation. "
        "If not, give a start nearer to the root."
    )


def slope_at_root(
    score: Callable[[Floats], Floats], root: Floats, rough: Floats, variance: Floats
) -> tuple[Floats, Floats | None]:
    """The slope of a smooth U and the tiny steps that gave it; or else the slope over wide steps and None.

    The steps follow the covariance, since steps along the axes are too short for correlated terms.
    """

    def errors(slope: Floats) -> Floats:
        bread = np.linalg.inv(slope)
        return symmetric_root(bread @ variance @ bread.T)

    steps = errors(rough)
    derivative, chord = (slope_by_differences(score, root, size * steps) for size in (TINY_STEP, 1.0))
    if np.abs(np.linalg.eigvals(np.linalg.solve(rough, derivative - chord))).max() < SMOOTH:
        return _score_like(derivative), TINY_STEP * steps
    for _ in range(2):
        rough = _score_like(slope_by_differences(score, root, WIDE_STEP * errors(rough)))
    return rough, None


def _score_like(slope: Floats) -> Floats:
    """The slope, after checking that U falls as a score does.

    A penalty pulls on each entry of U by the sign of its coefficient, which makes sense only for such a U.
    """
    if is_positive_definite(-slope - slope.T):
        raise InputError(
            "equations: U rises with the coefficients, and must fall as a score does. Return −U."
        )
    if not is_positive_definite(slope + slope.T):
        raise InputError(
            "equations: U must fall along every direction of the coefficients, as a score does. Check that "
            "its entries are in the order of the terms, and that no terms are collinear."
        )
    return slope


def _reach(score: Callable[[Floats], Floats], point: Floats, term: int, noise: float) -> float:
    """About how far one coefficient must move to change its entry of U by `noise`; infinite if it can't."""
    unit, length = np.eye(len(point))[term], 1.0

    def too_short(length: float) -> bool:
        return bool(abs(score(point - length * unit) - score(point + length * unit))[term] < 2 * noise)

    for _ in range(MAX_DOUBLINGS):
        if too_short(length):
            length *= 2
        elif too_short(length / 2) or length < 1e-50:
            return length
        else:
            length /= 2
    return np.inf
