"""The profiled score (2.3) of Zhang, Lu and Wang (2010), with its slope, variance and influence rows.

With ΔΛᵢₖ = Λ(ηᵢ + Hₖ) − Λ(ηᵢ + Hₖ₋₁), and sums over k running over the risk sets that hold i:

    U  = Σᵢ wᵢ zᵢ (δᵢ − Σₖ ΔΛᵢₖ)
    A  = Σᵢ wᵢ Σₖ (zᵢ − μₖ) zᵢ′ Δλᵢₖ           = −∂U/∂β
    V  = Σᵢ wᵢ Σₖ (zᵢ − μₖ)(zᵢ − μₖ)′ ΔΛᵢₖ
    Wᵢ = Σₖ (zᵢ − μₖ)(dNᵢₖ − ΔΛᵢₖ)            = ∂U/∂wᵢ

The centres μₖ account for H having been estimated.
"""

from functools import cached_property

import numpy as np

from survpkg.estimators.transformation.hazards import HAZARD
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import weighted_products


class Equations:
    """The equations at the β that gave the residuals. `matrix` has a row for each of them."""

    def __init__(self, residuals: Residuals, matrix: Floats):
        self.residuals, self.martingale, self._matrix = residuals, residuals.values, matrix

    @cached_property
    def score(self) -> Floats:
        return (self.residuals.weights * self.residuals.values) @ self._matrix

    @cached_property
    def slope(self) -> Floats:
        rows = self.residuals.response(self.residuals.rise[HAZARD, :, None] * self._matrix, self._centres)
        return weighted_products(rows, self.residuals.weights, self._matrix)

    def variance(self) -> Floats:
        """V, the variance of U if the model holds."""
        return self.residuals.variance(self._matrix, self._centres)

    def influence(self) -> Floats:
        """The rows Wᵢ."""
        return self.residuals.influence(self.residuals.values[:, None] * self._matrix, self._centres)

    @property
    def transformation(self) -> Floats:
        return self.residuals.transformation

    def of_baseline(self, loads: Floats) -> tuple[Floats, Floats]:
        """The rows −Σₖ μₖ dMᵢₖ and −Σₖ μₖ Δλᵢₖ, for the centres that these loads give. See sensitivity.py."""
        residuals, shape = self.residuals, (len(self._matrix), loads.shape[1])
        centres = residuals.centres_of(loads)
        return residuals.influence(np.zeros(shape), centres), residuals.response(np.zeros(shape), centres)

    def log_at_risk(self) -> Floats:
        """Under `ph`, log Σ_{Rₖ} w exp(η)."""
        return np.log(self.residuals.profile.rate_after) - self.residuals.transformation

    @cached_property
    def _centres(self) -> Floats:
        return self.residuals.centres(self._matrix)
