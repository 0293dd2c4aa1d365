"""The profiled score (2.3) of Zhang, Lu and Wang (2010), with its slope, variance and influence rows.

With ΔΛᵢₖ = Λ(ηᵢ + Hₖ) − Λ(ηᵢ + Hₖ₋₁), and sums over k running over the risk sets that hold i:

    U  = Σᵢ wᵢ zᵢ (δᵢ − Σₖ ΔΛᵢₖ)
    A  = Σᵢ wᵢ Σₖ (zᵢ − μₖ) zᵢ′ Δλᵢₖ           = −∂U/∂β
    V  = Σᵢ wᵢ Σₖ (zᵢ − μₖ)(zᵢ − μₖ)′ ΔΛᵢₖ
    Wᵢ = Σₖ (zᵢ − μₖ)(dNᵢₖ − ΔΛᵢₖ)            = ∂U/∂wᵢ

The centres μₖ account for H having been estimated. Under `ph` they are the means of z over the risk sets.
"""

from functools import cached_property

import numpy as np

from survpkg.arrays import Floats
from survpkg.compiled import kernel
from survpkg.data.risk_sets import RiskSets
from survpkg.models.ee.lattice import Tiles
from survpkg.models.ee.profile import profile
from survpkg.models.families import CUMULATIVE, HAZARD, hazards


class Equations:
    """The equations at one β. Rows are the subjects of `risk`, in its order."""

    def __init__(self, tiles: Tiles, risk: RiskSets, matrix: Floats, weights: Floats, coefficients: Floats):
        self._risk, self._matrix, self._weights = risk, matrix, weights
        predictor = matrix @ coefficients
        self.profile = profile(tiles, risk, weights, predictor)
        self.transformation = self.profile.transformation
        self._at_exit = hazards(tiles.family, predictor + self.transformation[risk.stop - 1])
        self._at_entry = hazards(tiles.family, predictor + risk.previous(self.transformation)[risk.first])
        self._rise = self._at_exit - self._at_entry

    @cached_property
    def score(self) -> Floats:
        return (self._weights * (self._risk.event - self._rise[CUMULATIVE])) @ self._matrix

    @cached_property
    def slope(self) -> Floats:
        rows = self._centred_integrals(HAZARD)
        rows *= self._weights[:, None]
        return rows.T @ self._matrix

    def variance(self) -> Floats:
        """V, the variance of U if the model holds."""
        # Σ_{Rₖ} w ΔΛ is dₖ, by the equation for H. So V is the symmetric part of
        # Σᵢ wᵢ Σₖ (zᵢ − 2μₖ) zᵢ′ ΔΛᵢₖ + Σₖ dₖ μₖ μₖ′.
        rows = self._centred_integrals(CUMULATIVE, multiple=2)
        rows *= self._weights[:, None]
        events = self._risk.event_weights(self._weights)
        lopsided = rows.T @ self._matrix + (self._centres.T * events) @ self._centres
        return (lopsided + lopsided.T) / 2

    def influence(self) -> Floats:
        """The rows Wᵢ."""
        at_event = self._risk.event[:, None] * (self._matrix - self._centres[self._risk.stop - 1])
        return at_event - self._centred_integrals(CUMULATIVE)

    def _centred_integrals(self, function: int, multiple: int = 1) -> Floats:
        """Each subject's Σₖ (zᵢ − multiple × μₖ) ΔΛᵢₖ, or the same with Δλᵢₖ."""
        rows = self._rise[function, :, None] * self._matrix
        centres = self._centres if multiple == 1 else multiple * self._centres
        self.profile.subtract_integrals(function, centres, rows)
        return rows

    @cached_property
    def _centres(self) -> Floats:
        return _solve_centres(
            self._risk,
            self._matrix,
            self._weights * self._at_exit[HAZARD],
            self._weights * self._at_entry[HAZARD],
            self.profile.rate_before,
            self.profile.rate_after,
            # numpy backs a large array with huge pages, and numba doesn't.
            np.zeros((len(self.transformation), self._matrix.shape[1])),
        )


@kernel
def _solve_centres(
    risk: RiskSets,
    matrix: Floats,
    at_exit: Floats,
    at_entry: Floats,
    before: Floats,
    after: Floats,
    centres: Floats,
) -> Floats:
    """Solve s¹ₖ μₖ = s⁰ₖ₊₁ μₖ₊₁ + (Σ_{Rₖ} − Σ_{Rₖ₊₁}) w z λ(η + Hₖ), backward in time, into `centres`.

    The two risk sets differ only by those who leave after k or enter at k + 1.
    """
    times, width = centres.shape
    for i in range(len(matrix)):
        for term in range(width):
            centres[risk.stop[i] - 1, term] += at_exit[i] * matrix[i, term]
        if not risk.opens[risk.first[i]]:
            for term in range(width):
                centres[risk.first[i] - 1, term] -= at_entry[i] * matrix[i, term]
    for k in range(times - 1, -1, -1):
        for term in range(width):
            later = before[k + 1] * centres[k + 1, term] if k + 1 < times else 0.0
            centres[k, term] = (centres[k, term] + later) / after[k]
    return centres
