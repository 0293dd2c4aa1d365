"""The initial fit of a transformation model: the root β̃ of a score U, with or without a ridge.

    U(β̃) − κβ̃ = 0        Cov = (A + κI)⁻¹ (V + κI) (A + κI)⁻ᵀ

A is −∂U/∂β and V the variance of U. κ is 1 under `initial: ridge`, and otherwise 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from survpkg.errors import FEWER_TERMS, ConvergenceError
from survpkg.estimators.interface import Estimate
from survpkg.estimators.weighted import LONG_TABLE, TermRows
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import is_positive_definite
from survpkg.numerics.newton import TOLERANCE, Equations, find_root, no_solution

# `initial: ridge` is a standard normal prior on each standardised coefficient. Its pull vanishes as n grows.
RIDGE = {"unpenalized": 0.0, "ridge": 1.0, "firth": 0.0}

# A standard error this large, in η, means separation: the score only reached 0 by rounding.
ABSURD_ERROR = 100.0
# In a long table the search ends at a step this short, and taking that step squares the error of the root.
# The variance is that before the step, and so is right to six digits.
LONG_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Ridged[Solved: Equations]:
    """The equations U − κβ, which add the score of a normal prior with precision κ to the `plain` ones."""

    plain: Solved
    coefficients: Floats
    ridge: float

    @property
    def score(self) -> Floats:
        return self.plain.score - self.ridge * self.coefficients

    @property
    def slope(self) -> Floats:
        return self.with_prior(self.plain.slope)

    def with_prior(self, matrix: Floats) -> Floats:
        """A slope or a variance of U, plus the prior's κI."""
        return matrix + self.ridge * np.eye(len(matrix))


def ridged_root[Solved: Equations](
    sample: TermRows, equations_at: Callable[[Floats], Solved], ridge: float, start: Floats, tolerance: float
) -> tuple[Floats, Ridged[Solved]]:
    """The root of U − κβ, and the equations there."""
    search = partial(find_root, lambda b: Ridged(equations_at(b), b, ridge), start)
    names, matrix = sample.design.encoder.names, sample.matrix
    with np.errstate(all="ignore"):  # a wild trial step may overflow, and is then rejected
        try:
            return search(matrix, names, tolerance)
        except ConvergenceError:
            # The medians of a product and its parts needn't cancel. A step then shifts every η alike, which
            # changes no fit but looks like a long move. Measured from the means, it doesn't.
            return search(matrix - matrix.mean(axis=0), names, tolerance)


def solve[Solved: Equations](
    sample: TermRows,
    equations_at: Callable[[Floats], Solved],
    variance_of: Callable[[Solved], Floats],
    ridge: float,
    start: Floats | None,
    tolerance: float = TOLERANCE,
    least_variance: Callable[[Solved], Floats] | None = None,
) -> Estimate:
    """The root of the score, with the covariance A⁻¹ V A⁻ᵀ. `variance_of` gives the model-based V.

    With `least_variance`, a robust estimate also has the variances under that V, as its `least`.
    """
    names, matrix = sample.design.encoder.names, sample.matrix
    start = sample.first_guess() if start is None else start
    tolerance = max(tolerance, LONG_TOLERANCE) if len(matrix) >= LONG_TABLE else tolerance
    root, equations = ridged_root(sample, equations_at, ridge, start, tolerance)
    bread = np.linalg.inv(equations.slope)
    shares = sample.by_unit(cast(Any, equations.plain).influence()) if sample.needs_sandwich else None
    variance = variance_of(equations.plain) if shares is None else shares.T @ shares
    covariance = bread @ equations.with_prior(variance) @ bread.T
    covariance = (covariance + covariance.T) / 2

    if not names:  # a kernel term stands alone
        return Estimate(root, covariance)
    errors = _largest_errors(covariance, equations.slope, len(matrix))
    predictor, *moves = np.abs(np.array([root, *errors]) @ matrix.T)
    for error, move in zip(errors, moves, strict=True):
        if (move > ABSURD_ERROR * (1 + predictor)).any():
            raise no_solution(error, names)
    if not is_positive_definite(covariance):
        raise ConvergenceError(
            "the variance of the estimates is singular: there are too few independent patients or clusters "
            f"for {len(names)} terms.{FEWER_TERMS}"
        )
    if shares is None or least_variance is None:
        return Estimate(root, covariance)
    return Estimate(root, covariance, least=(bread @ least_variance(equations.plain) * bread).sum(axis=1))


def _largest_errors(covariance: Floats, slope: Floats, rows: int) -> list[Floats]:
    """One standard error in the least certain direction, by the covariance and roughly by the slope alone.

    Under separation V sinks to rounding noise along with A, and the covariance may then look ordinary.
    """
    variances, directions = np.linalg.eigh(covariance)
    _, steepness, flat_last = np.linalg.svd(slope)
    flatness = steepness[0] / max(steepness[-1], steepness[0] * np.finfo(float).eps ** 2)
    return [np.sqrt(abs(variances[-1])) * directions[:, -1], np.sqrt(flatness / rows) * flat_last[-1]]
