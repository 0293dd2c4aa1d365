"""The martingale residuals at one linear predictor, and the large-sample behaviour of sums of them.

With ΔΛᵢₖ = Λ(ηᵢ + Hₖ) − Λ(ηᵢ + Hₖ₋₁) and dMᵢₖ = dNᵢₖ − ΔΛᵢₖ, a sum Σ wᵢ yᵢ Mᵢ with H estimated behaves as
Σᵢ wᵢ Σₖ (yᵢ − μₖ) dMᵢₖ does with H known. Under `ph` the centres μₖ are the means of y over the risk sets.
Under Efron's rule k runs over the steps, and a tied subject counts in part in the steps of its event time.
"""

import numpy as np

from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD, hazards
from survpkg.estimators.transformation.lattice import Tiles
from survpkg.estimators.transformation.profile import Profile, profile
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled
from survpkg.numerics.matrices import scaled_rows, weighted_products
from survpkg.numerics.steps import add_at_exit, add_by_step
from survpkg.outcomes.risk_sets import RiskSets
from survpkg.outcomes.ties import EfronSteps


class Residuals:
    """The martingale residuals at one η, in `values`, with a row for each subject of `risk`.

    Methods that take `rows` overwrite and return them.
    """

    def __init__(
        self,
        tiles: Tiles,
        risk: RiskSets,
        weights: Floats,
        predictor: Floats,
        known: Profile | None = None,
        ties: EfronSteps | None = None,
    ):
        self.risk, self.weights, self._ties = risk, weights, ties
        self.profile = known or profile(tiles, risk, weights, predictor)
        self.transformation = self.profile.transformation
        at_exit, at_entry = risk.at_exit_and_entry(self.transformation)
        self._at_exit = hazards(tiles.family, predictor + at_exit)
        self._at_entry = None if risk.nested else hazards(tiles.family, predictor + at_entry)
        # The rise of Λ and of λ over each subject's follow-up.
        self.rise = self._at_exit if self._at_entry is None else self._at_exit - self._at_entry
        if self.profile.tied is not None:
            self.rise = self.rise + self.profile.tied.rises()
        self.values = risk.event - self.rise[CUMULATIVE]

    def centres(self, matrix: Floats, loads: Floats | None = None) -> Floats:
        """The μₖ, where `matrix` holds the yᵢ.

        `loads` is the part of the right side of `solve_centres` that comes from tails. It may be overwritten.
        """
        at_entry = 0.0 if self._at_entry is None else self._at_entry[HAZARD]
        if self.profile.tied is not None:
            loads = np.zeros((len(self.transformation), matrix.shape[1])) if loads is None else loads
            self.profile.tied.add_loads(matrix, self.weights, loads)
        return self._centres(matrix, self._at_exit[HAZARD], matrix, at_entry, loads)

    def centres_of(self, loads: Floats) -> Floats:
        """The μₖ that solve `solve_centres` for these loads alone, which are overwritten."""
        return solve_centres(loads, self.profile.rate_before, self.profile.rate_after)

    def centres_from(self, at_exit: Floats, at_entry: Floats) -> Floats:
        """The μₖ, given yᵢλ at each subject's exit and entry."""
        return self._centres(at_exit, 1.0, at_entry, 1.0)

    def response(self, rows: Floats, centres: Floats) -> Floats:
        """Turn rows yᵢ Σₖ Δλᵢₖ into Σₖ (yᵢ − μₖ) Δλᵢₖ, which is −∂/∂ηᵢ of the sums, divided by wᵢ."""
        self.profile.subtract_integrals(HAZARD, centres, rows)
        return rows

    def influence(self, rows: Floats, centres: Floats) -> Floats:
        """Turn rows yᵢ Mᵢ into Σₖ (yᵢ − μₖ) dMᵢₖ, which is ∂/∂wᵢ of the sums."""
        at_events = centres if self._ties is None else self._ties.means(centres)
        add_at_exit(at_events, -self.risk.event.astype(np.float64), self.risk.stop, rows)
        self.profile.subtract_integrals(CUMULATIVE, -centres, rows)
        return rows

    def compensator(self, matrix: Floats, centres: Floats, share: float = 1.0) -> Floats:
        """wᵢ Σₖ (share × yᵢ − μₖ) ΔΛᵢₖ."""
        rows = share * self.rise[CUMULATIVE, :, None] * matrix
        self.profile.subtract_integrals(CUMULATIVE, centres, rows)
        return scaled_rows(rows, self.weights)

    def variance(self, matrix: Floats, centres: Floats) -> Floats:
        """Σᵢ wᵢ Σₖ (yᵢ − μₖ)(yᵢ − μₖ)′ ΔΛᵢₖ, the variance of the sums if the model holds."""
        # Σ_{Rₖ} w ΔΛ is dₖ, by the equation for H. So this is the symmetric part of
        # Σᵢ wᵢ Σₖ (yᵢ − 2μₖ) yᵢ′ ΔΛᵢₖ + Σₖ dₖ μₖ μₖ′.
        lopsided = weighted_products(centres, (self._ties or self.risk).event_weights(self.weights))
        lopsided += 2 * (self.compensator(matrix, centres, share=0.5).T @ matrix)
        return (lopsided + lopsided.T) / 2

    def _centres(
        self,
        exit_rows: Floats,
        at_exit: Floats | float,
        entry_rows: Floats,
        at_entry: Floats | float,
        loads: Floats | None = None,
    ) -> Floats:
        # numpy backs a large array with huge pages, and numba doesn't.
        centres = np.zeros((len(self.transformation), exit_rows.shape[1])) if loads is None else loads
        # (Σ_{Rₖ} − Σ_{Rₖ₊₁}) w y λ(η + Hₖ): the two differ by those who leave after k or enter at k + 1.
        add_by_step(exit_rows, self.weights * at_exit, self.risk.stop, centres)
        if not self.risk.nested:
            entering = -self.weights * at_entry * ~self.risk.opens[self.risk.first]
            add_by_step(entry_rows, entering, self.risk.first, centres)
        return solve_centres(centres, self.profile.rate_before, self.profile.rate_after)


@compiled
def solve_centres(centres: Floats, before: Floats, after: Floats) -> Floats:
    """Solve s¹ₖ μₖ = s⁰ₖ₊₁ μₖ₊₁ + loadₖ backward in time. `centres` holds the loads, and is overwritten."""
    times, width = centres.shape
    for k in range(times - 1, -1, -1):
        row, later = centres[k], centres[min(k + 1, times - 1)]
        carried, inverse = before[k + 1] if k + 1 < times else 0.0, 1 / after[k]
        for term in range(width):
            row[term] = (row[term] + carried * later[term]) * inverse
    return centres
