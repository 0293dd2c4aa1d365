"""The martingale residuals at one linear predictor, and the large-sample behaviour of sums of them.

With ΔΛᵢₖ = Λ(ηᵢ + Hₖ) − Λ(ηᵢ + Hₖ₋₁) and dMᵢₖ = dNᵢₖ − ΔΛᵢₖ, a sum Σ wᵢ yᵢ Mᵢ with H estimated behaves as
Σᵢ wᵢ Σₖ (yᵢ − μₖ) dMᵢₖ does with H known. Under `ph` the centres μₖ are the means of y over the risk sets.
"""

import numpy as np

from survpkg.arrays import Floats
from survpkg.compiled import bare_kernel, kernel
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

    def centres(self, matrix: Floats) -> Floats:
        """The μₖ, where `matrix` holds the yᵢ."""
        return self._centres(matrix, self._at_exit[HAZARD], matrix, self._at_entry[HAZARD])

    def centres_from(self, at_exit: Floats, at_entry: Floats) -> Floats:
        """The μₖ, given yᵢλ at each subject's exit and entry."""
        return self._centres(at_exit, 1.0, at_entry, 1.0)

    def response(self, rows: Floats, centres: Floats) -> Floats:
        """From yᵢ Σₖ Δλᵢₖ to Σₖ (yᵢ − μₖ) Δλᵢₖ, which is −∂/∂ηᵢ of the sums, over wᵢ."""
        self.profile.subtract_integrals(HAZARD, centres, rows)
        return rows

    def influence(self, rows: Floats, centres: Floats) -> Floats:
        """From yᵢ Mᵢ to Σₖ (yᵢ − μₖ) dMᵢₖ, which is ∂/∂wᵢ of the sums."""
        rows -= self.risk.event[:, None] * centres[self.risk.stop - 1]
        self.profile.subtract_integrals(CUMULATIVE, -centres, rows)
        return rows

    def compensator(self, matrix: Floats, centres: Floats) -> Floats:
        """wᵢ Σₖ (yᵢ − μₖ) ΔΛᵢₖ."""
        rows = self.rise[CUMULATIVE, :, None] * matrix
        self.profile.subtract_integrals(CUMULATIVE, centres, rows)
        rows *= self.weights[:, None]
        return rows

    def variance(self, matrix: Floats, centres: Floats) -> Floats:
        """Σᵢ wᵢ Σₖ (yᵢ − μₖ)(yᵢ − μₖ)′ ΔΛᵢₖ, the variance of the sums if the model holds."""
        # Σ_{Rₖ} w ΔΛ is dₖ, by the equation for H. So this is the symmetric part of
        # Σᵢ wᵢ Σₖ (yᵢ − 2μₖ) yᵢ′ ΔΛᵢₖ + Σₖ dₖ μₖ μₖ′.
        rows = self.compensator(matrix, 2 * centres)
        lopsided = rows.T @ matrix + (centres.T * self.risk.event_weights(self.weights)) @ centres
        return (lopsided + lopsided.T) / 2

    def _centres(
        self, exit_rows: Floats, at_exit: Floats | float, entry_rows: Floats, at_entry: Floats | float
    ) -> Floats:
        # numpy backs a large array with huge pages, and numba doesn't.
        centres = np.zeros((len(self.transformation), exit_rows.shape[1]))
        _gather(self.risk, exit_rows, self.weights * at_exit, entry_rows, self.weights * at_entry, centres)
        return _solve_centres(centres, self.profile.rate_before, self.profile.rate_after)


@bare_kernel
def _gather(
    risk: RiskSets, exit_rows: Floats, at_exit: Floats, entry_rows: Floats, at_entry: Floats, loads: Floats
) -> None:
    """(Σ_{Rₖ} − Σ_{Rₖ₊₁}) w y λ(η + Hₖ): the two differ by those who leave after k or enter at k + 1."""
    for i in range(len(exit_rows)):
        for term in range(loads.shape[1]):
            loads[risk.stop[i] - 1, term] += at_exit[i] * exit_rows[i, term]
        if not risk.opens[risk.first[i]]:
            for term in range(loads.shape[1]):
                loads[risk.first[i] - 1, term] -= at_entry[i] * entry_rows[i, term]


@kernel
def _solve_centres(centres: Floats, before: Floats, after: Floats) -> Floats:
    """Solve s¹ₖ μₖ = s⁰ₖ₊₁ μₖ₊₁ + loadₖ, backward in time, over the loads."""
    times, width = centres.shape
    for k in range(times - 1, -1, -1):
        for term in range(width):
            later = before[k + 1] * centres[k + 1, term] if k + 1 < times else 0.0
            centres[k, term] = (centres[k, term] + later) / after[k]
    return centres
