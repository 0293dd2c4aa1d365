"""The martingale residuals at one linear predictor, and the large-sample behaviour of sums of them.

With ΔΛᵢₖ = Λ(ηᵢ + Hₖ) − Λ(ηᵢ + Hₖ₋₁) and dMᵢₖ = dNᵢₖ − ΔΛᵢₖ, a sum Σ wᵢ yᵢ Mᵢ with H estimated behaves as
Σᵢ wᵢ Σₖ (yᵢ − μₖ) dMᵢₖ does with H known. Under `ph` the centres μₖ are the means of y over the risk sets.
"""

import numpy as np

from survpkg.arrays import Floats
from survpkg.compiled import kernel
from survpkg.data.risk_sets import RiskSets
from survpkg.models.ee.lattice import Tiles
from survpkg.models.ee.profile import profile
from survpkg.models.families import CUMULATIVE, HAZARD, hazards


class Residuals:
    """Rows are the subjects of `risk`, in its order. Methods that take `rows` overwrite and return them."""

    def __init__(self, tiles: Tiles, risk: RiskSets, weights: Floats, predictor: Floats):
        self.risk, self.weights = risk, weights
        self.profile = profile(tiles, risk, weights, predictor)
        self.transformation = self.profile.transformation
        at_exit, at_entry = risk.at_exit_and_entry(self.transformation)
        self._at_exit = hazards(tiles.family, predictor + at_exit)
        self._at_entry = hazards(tiles.family, predictor + at_entry)
        self.rise = self._at_exit - self._at_entry  # of Λ and of λ, over each subject's follow-up
        self.values = risk.event - self.rise[CUMULATIVE]

    def loads(self, matrix: Floats) -> Floats:
        """−∂/∂Hₖ of Σ wᵢ yᵢ Mᵢ, where `matrix` holds the yᵢ."""
        return _gather_loads(
            self.risk,
            matrix,
            self.weights * self._at_exit[HAZARD],
            self.weights * self._at_entry[HAZARD],
            # numpy backs a large array with huge pages, and numba doesn't.
            np.zeros((len(self.transformation), matrix.shape[1])),
        )

    def centres(self, loads: Floats) -> Floats:
        """The μₖ of sums with these loads, which they overwrite."""
        return _solve_centres(loads, self.profile.rate_before, self.profile.rate_after)

    def response(self, rows: Floats, centres: Floats) -> Floats:
        """From yᵢ Σₖ Δλᵢₖ to Σₖ (yᵢ − μₖ) Δλᵢₖ, which is −∂/∂ηᵢ of the sums, over wᵢ."""
        self.profile.subtract_integrals(HAZARD, centres, rows)
        return rows

    def influence(self, rows: Floats, centres: Floats) -> Floats:
        """From yᵢ Mᵢ to Σₖ (yᵢ − μₖ) dMᵢₖ, which is ∂/∂wᵢ of the sums."""
        rows -= self.risk.event[:, None] * centres[self.risk.stop - 1]
        self.profile.subtract_integrals(CUMULATIVE, -centres, rows)
        return rows

    def variance(self, matrix: Floats, centres: Floats) -> Floats:
        """Σᵢ wᵢ Σₖ (yᵢ − μₖ)(yᵢ − μₖ)′ ΔΛᵢₖ, the variance of the sums if the model holds."""
        # Σ_{Rₖ} w ΔΛ is dₖ, by the equation for H. So this is the symmetric part of
        # Σᵢ wᵢ Σₖ (yᵢ − 2μₖ) yᵢ′ ΔΛᵢₖ + Σₖ dₖ μₖ μₖ′.
        rows = self.rise[CUMULATIVE, :, None] * matrix
        self.profile.subtract_integrals(CUMULATIVE, 2 * centres, rows)
        rows *= self.weights[:, None]
        lopsided = rows.T @ matrix + (centres.T * self.risk.event_weights(self.weights)) @ centres
        return (lopsided + lopsided.T) / 2


@kernel
def _gather_loads(risk: RiskSets, matrix: Floats, at_exit: Floats, at_entry: Floats, loads: Floats) -> Floats:
    """Hₖ enters the residuals of those who leave after k, and of those who enter at k + 1."""
    for i in range(len(matrix)):
        for term in range(matrix.shape[1]):
            loads[risk.stop[i] - 1, term] += at_exit[i] * matrix[i, term]
        if not risk.opens[risk.first[i]]:
            for term in range(matrix.shape[1]):
                loads[risk.first[i] - 1, term] -= at_entry[i] * matrix[i, term]
    return loads


@kernel
def _solve_centres(centres: Floats, before: Floats, after: Floats) -> Floats:
    """Solve s¹ₖ μₖ = s⁰ₖ₊₁ μₖ₊₁ + loadₖ, backward in time and in place."""
    times, width = centres.shape
    for k in range(times - 1, -1, -1):
        for term in range(width):
            later = before[k + 1] * centres[k + 1, term] if k + 1 < times else 0.0
            centres[k, term] = (centres[k, term] + later) / after[k]
    return centres
