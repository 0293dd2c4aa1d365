"""`initial: firth`: Cox's partial likelihood with Firth's penalty (Heinze and Schemper, 2001).

    ℓ*(β) = ℓ(β) + ½ log det I(β)

Its maximum is finite even where a level has no events. I is a sum of the risk sets' variances, so the
penalty's slope is a sum of their third moments: ½ Σᵢ wᵢ Σₖ ΔΛᵢₖ (zᵢ − μₖ)′ I⁻¹ (zᵢ − μₖ) × (zᵢ − μₖ).
Intervals and tests come from the profile of ℓ*, since ℓ* may be far from quadratic.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from survpkg.config.analysis import PathSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.interface import Estimate, one_step_loss
from survpkg.estimators.transformation.equations import Equations
from survpkg.estimators.transformation.hazards import CUMULATIVE
from survpkg.estimators.transformation.shared import TransformationModel
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.matrices import is_positive_definite
from survpkg.numerics.quadratic import Loss, Precision
from survpkg.numerics.quantiles import normal_quantile

# In standard errors: the step at which a search stops, and the largest that rounding may leave undone.
TOLERANCE, MOST_LEFT = 1e-7, 1e-3
# The end of an interval is sought up to 2 to this power times as far out as Wald's.
MOST_DOUBLINGS = 8


@dataclass(frozen=True)
class Firth(TransformationModel):
    """The Cox model with Firth's penalty. Selection uses the quadratic of its estimate and covariance."""

    def fit(self, start: Floats | None = None) -> Estimate:
        point = np.zeros(self.sample.matrix.shape[1]) if start is None else start
        for _ in range(2):  # the second search is scaled by the information near the maximum
            point = self._maximum(point, np.ones(len(point), bool), self._covariance(point))[1]
        return Estimate(point, self._covariance(point))

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        return one_step_loss(initial, self.sample.size)

    def precision(self, initial: Estimate, coefficients: Floats) -> Precision:
        information = np.asarray(np.linalg.inv(initial.covariance), np.float64)
        return Precision(information, information)

    def without_initial(self, failure: ConvergenceError, terms: int) -> Estimate:
        raise failure

    def chi_square(self, fit: Estimate, terms: slice, value: float = 0.0) -> float:
        """The penalized likelihood ratio statistic for these terms all having this coefficient."""
        free = np.ones(len(fit.coefficients), bool)
        free[terms] = False
        slopes = np.linalg.solve(fit.covariance[terms, terms], fit.covariance[terms])
        along = fit.coefficients + (value - fit.coefficients[terms]) @ slopes
        # Far from the estimate, the quadratic's guess at the other terms may be worse than none.
        guesses = (along, np.where(free, fit.coefficients, value), np.where(free, 0.0, value))
        start = max(guesses, key=lambda guess: self._penalized(guess)[0])
        highest = self._maximum(start, free, fit.covariance - fit.covariance[:, terms] @ slopes)[0]
        return max(2 * (self._penalized(fit.coefficients)[0] - highest), 0.0)

    def interval(self, fit: Estimate, term: int, level: float) -> tuple[float, float]:
        """The values of a coefficient that the penalized likelihood ratio test doesn't reject."""
        from scipy.optimize import brentq  # slow to import

        quantile = normal_quantile(level)
        centre, margin = fit.coefficients[term], quantile * math.sqrt(fit.covariance[term, term])

        @cache
        def excess(margins: float) -> float:
            statistic = self.chi_square(fit, slice(term, term + 1), centre + margins * margin)
            return math.sqrt(statistic) - quantile

        def end(side: float) -> float:
            near = 0.0
            for far in side * 2.0 ** np.arange(MOST_DOUBLINGS):
                if excess(far) > 0:
                    return float(centre + margin * brentq(excess, near, far, xtol=1e-6))
                near = far
            return side * math.inf

        return end(-1), end(1)

    def _covariance(self, coefficients: Floats) -> Floats:
        information = self.sample.equations(coefficients).slope
        if not is_positive_definite(information := (information + information.T) / 2):
            raise ConvergenceError(
                "Firth's penalty can't help, as some term never varies among the patients at risk of an "
                "event. List fewer covariates."
            )
        return np.asarray(np.linalg.inv(information), np.float64)

    def _maximum(self, start: Floats, free: Flags, covariance: Floats) -> tuple[float, Floats]:
        """The maximum of ℓ* over the free terms, and where it lies. `covariance` scales the search."""
        from scipy.optimize import minimize

        if not free.any():
            return self._penalized(start)[0], start
        basis = np.zeros((len(start), free.sum()))
        basis[free] = np.linalg.cholesky(covariance[np.ix_(free, free)])

        def loss(step: Floats) -> tuple[float, Floats]:
            value, score = self._penalized(start + basis @ step)
            return -value, -score @ basis

        with np.errstate(all="ignore"):
            best = minimize(loss, np.zeros(free.sum()), jac=True, method="BFGS", options={"gtol": TOLERANCE})
        if not (math.isfinite(best.fun) and np.abs(best.jac).max() < MOST_LEFT):
            raise ConvergenceError(
                "the search for the maximum of Firth's penalized likelihood didn't settle."
            )
        return -float(best.fun), start + basis @ best.x

    def _penalized(self, coefficients: Floats) -> tuple[float, Floats]:
        """ℓ* and its gradient. ℓ* is −∞ at a point too far out to compute."""
        sample, matrix = self.sample, self.sample.matrix
        predictor, too_far = matrix @ coefficients, (-math.inf, np.zeros(len(coefficients)))
        if not np.isfinite(predictor).all():
            return too_far
        residuals = sample.residuals(predictor)
        equations = Equations(residuals, matrix)
        sign, log_determinant = np.linalg.slogdet(equations.slope)
        if not (sign > 0 and math.isfinite(log_determinant)):
            return too_far
        value = sample.weighted_events @ predictor - sample.event_weights @ equations.log_at_risk()

        # With a = z′I⁻¹z, a subject's square less its risk set's mean is a − ā − 2 z′I⁻¹μ + 2 μ′I⁻¹μ.
        inverse = np.linalg.inv(equations.slope)
        squares = np.einsum("ij,ij->i", matrix @ inverse, matrix)
        centres = residuals.centres(np.column_stack([matrix, squares]))
        carried = 2 * centres[:, :-1] @ inverse
        integrand = np.column_stack([carried, centres[:, -1] - (carried * centres[:, :-1]).sum(axis=1)])
        integrals = np.zeros((len(matrix), integrand.shape[1]))
        residuals.profile.subtract_integrals(CUMULATIVE, integrand, integrals)
        linear = (integrals[:, :-1] * matrix).sum(axis=1)
        excess = residuals.rise[CUMULATIVE] * squares + linear + integrals[:, -1]
        return float(value + log_determinant / 2), equations.score + (sample.weights * excess) @ matrix / 2
