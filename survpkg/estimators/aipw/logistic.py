"""The logistic model of one step of a monotone pattern of missing values.

    logit λ = α′v

λ is the chance that a row's observed values stop at this step, and v holds 1, the response and the earlier
terms. See section 2.3 of Johnson, Lin and Zeng (2008).
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import is_positive_definite
from survpkg.numerics.newton import TOLERANCE, find_root

# Where the likelihood has no maximum, each standardised coefficient gets a normal prior with this precision.
FALLBACK_RIDGE = 1 / 2.5**2


@dataclass(frozen=True)
class Logistic:
    """The model at given coefficients, with its score and slope. Column 0 of `matrix` is the intercept."""

    matrix: Floats
    stopped: Floats
    weights: Floats
    coefficients: Floats
    ridge: float

    @cached_property
    def log_odds(self) -> Floats:
        return self.matrix @ self.coefficients

    @cached_property
    def chance(self) -> Floats:
        return np.exp(-np.logaddexp(0, -self.log_odds))

    @property
    def score(self) -> Floats:
        return (self.weights * (self.stopped - self.chance)) @ self.matrix - self._prior * self.coefficients

    @cached_property
    def slope(self) -> Floats:
        spread = self.weights * self.chance * np.exp(-np.logaddexp(0, self.log_odds))
        return (self.matrix.T * spread) @ self.matrix + np.diag(self._prior)

    def influence(self) -> Floats:
        """The derivative of the fitted coefficients in each row's weight."""
        return (self.stopped - self.chance)[:, None] * (self.matrix @ np.linalg.inv(self.slope))

    @property
    def _prior(self) -> Floats:
        return np.where(np.arange(len(self.coefficients)) > 0, self.ridge, 0.0)


def fit_logistic(matrix: Floats, stopped: Floats, weights: Floats) -> Logistic:
    """Fit by maximum likelihood, or with a weak prior if the terms are collinear or separate the rows."""
    start, names = np.zeros(matrix.shape[1]), ["the missingness model"] * matrix.shape[1]

    def fit(ridge: float) -> Logistic:
        model_at = partial(Logistic, matrix, stopped, weights, ridge=ridge)
        with np.errstate(all="ignore"):
            return model_at(find_root(model_at, start, matrix, names, TOLERANCE)[0])

    try:
        plain = fit(0.0)
    except ConvergenceError:
        return fit(FALLBACK_RIDGE)
    return plain if is_positive_definite(plain.slope) else fit(FALLBACK_RIDGE)
