"""The `Model` of a user's estimating function U, whose penalized equations are those of docs/equations.md.

The variance V of U is fixed at the data's root, and so is the slope unless U is smooth. U has no loss, so the
criteria use ½ U′V⁻¹U: half the score statistic, which is χ² for the true model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from survpkg.config.analysis import PathSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.interface import Estimate, Model
from survpkg.estimators.users.function import UsersFunction
from survpkg.estimators.users.search import ROUGH_CALLS, approach_root, no_root, slope_at_root
from survpkg.estimators.weighted import satterthwaite_degrees
from survpkg.numerics.arrays import Floats
from survpkg.numerics.cycles import Settled, settle
from survpkg.numerics.differences import slope_by_differences
from survpkg.numerics.matrices import is_positive_definite
from survpkg.numerics.quadratic import Loss, Precision, Quadratic, Shape

# V is exact up to this many rows. With more, the standard errors are off by about 1%.
MOST_CALLS = 5000


@dataclass(frozen=True)
class UsersModel(Model):
    """A user's estimating function under some weights, with its root, slope and variance in the data."""

    function: UsersFunction
    weights: Floats
    root: Settled
    slope: Floats
    variance: Floats
    steps: Floats | None = None  # if U is smooth, the steps of its numerical derivative
    degrees: Floats | None = None

    reweights_rows = False  # there is no table to screen or to split into folds

    @classmethod
    def of(cls, function: UsersFunction) -> Self:
        weights = np.ones(function.rows)
        with np.errstate(all="ignore"):
            point, slope = approach_root(function)
        rough = cls(function, weights, Settled(point, 1), slope, function.variance(point, ROUGH_CALLS))
        root = rough._settle(point)
        shares = function.influence(root.point, MOST_CALLS)
        variance = shares.T @ shares
        if not is_positive_definite(variance):
            raise ConvergenceError(
                "the variance of U is singular at its root: too few rows bear on some terms."
            )
        slope, steps = slope_at_root(partial(function, weights=weights), root.point, slope, variance)
        degrees = satterthwaite_degrees(shares @ np.linalg.inv(slope).T)
        return cls(function, weights, root, slope, variance, steps, degrees)

    def fit(self, start: Floats | None = None) -> Estimate:
        root = self.root if start is None else self._settle(start)
        return Estimate(root.point, self._covariance, cycle=root.cycle, degrees=self.degrees)

    def without_initial(self, failure: ConvergenceError, terms: int) -> Estimate:
        raise failure

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        size, terms = len(self.weights), len(self.slope)
        whitening = np.linalg.inv(np.linalg.cholesky(self.variance * size))

        def expand(coefficients: Floats) -> Quadratic:
            score = self.function(coefficients, self.weights)
            value = float(np.sum((whitening @ score) ** 2)) / 2
            return Quadratic(coefficients, value, -score / size, self._slope_at(coefficients) / size)

        return Loss(
            expand,
            Shape.EQUATIONS,
            initial.coefficients,
            size,
            floor=(size - terms) / 2,  # as for `ee`
            unit=float(np.sqrt(np.trace(np.linalg.solve(self.slope, self.variance)) / terms)),
            start_cycle=initial.cycle,
        )

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        return lambda generator: replace(self, weights=generator.standard_exponential(len(self.weights)))

    def precision(self, initial: Estimate, coefficients: Floats) -> Precision:
        return Precision(self.slope, self.variance, lambda: self.variance)

    @property
    def _covariance(self) -> Floats:
        bread = np.linalg.inv(self.slope)
        return bread @ self.variance @ bread.T

    def _slope_at(self, coefficients: Floats) -> Floats:
        """−∂U/∂β here, if U is smooth and falling; otherwise the slope at the data's root."""
        if self.steps is None:
            return self.slope
        slope = slope_by_differences(partial(self.function, weights=self.weights), coefficients, self.steps)
        return slope if np.isfinite(slope).all() and is_positive_definite(slope + slope.T) else self.slope

    def _settle(self, start: Floats) -> Settled:
        """The root under the model's weights, or the mean of the cycle in which the iteration ends."""

        def step(point: Floats, stiffness: float) -> Floats:
            score = self.function(point, self.weights)
            return point + np.linalg.solve(stiffness * self._slope_at(point), score)

        with np.errstate(all="ignore"):
            root = settle(step, start, np.sqrt(np.diag(self._covariance)))
        if root is None:
            raise no_root(self.function.encoder.names)
        return root
