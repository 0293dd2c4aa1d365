"""H(·; β), profiled out at a given linear predictor: in closed form under `ph`, by the sweep otherwise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survpkg.arrays import Flags, Floats
from survpkg.compiled import kernel
from survpkg.data.risk_sets import RiskSets
from survpkg.models.ee.integrals import integrate
from survpkg.models.ee.lattice import Tiles, into_panels
from survpkg.models.ee.transformation import solve_transformation
from survpkg.models.families import PROPORTIONAL_HAZARDS

# The closed form takes exp(η) on one common scale, which holds a range of η up to about 700.
WIDEST_CLOSED_FORM = 300.0


@dataclass(frozen=True)
class Profile:
    transformation: Floats  # Hₖ
    rate_before: Floats  # s⁰ₖ = Σ_{Rₖ} w λ(η + Hₖ₋₁)
    rate_after: Floats  # s¹ₖ = Σ_{Rₖ} w λ(η + Hₖ)
    # (CUMULATIVE or HAZARD, μ) ↦ each subject's Σₖ μₖ ΔΛᵢₖ or Σₖ μₖ Δλᵢₖ
    integrate: Callable[[int, Floats], Floats]


def profile(tiles: Tiles, risk: RiskSets, weights: Floats, predictor: Floats) -> Profile:
    # With delayed entry the closed form would have to subtract sums of exp(η), and lose digits.
    nested = risk.opens[risk.first].all()
    if tiles.family == PROPORTIONAL_HAZARDS and nested and np.ptp(predictor) < WIDEST_CLOSED_FORM:
        return _breslow(risk, weights, predictor)
    panels = into_panels(predictor)
    transformation, before, after = solve_transformation(
        tiles, panels, risk, weights, risk.event_weights(weights)
    )
    return Profile(
        transformation,
        before,
        after,
        lambda function, integrand: integrate(tiles, function, panels, risk, transformation, integrand),
    )


def _breslow(risk: RiskSets, weights: Floats, predictor: Floats) -> Profile:
    """Λ = λ = exp, so exp(H) jumps by dₖ / Σ_{Rₖ} w exp(η)."""
    shift = predictor.max()
    relative_risk = np.exp(predictor - shift)
    leaving = np.bincount(risk.stop - 1, weights * relative_risk).astype(np.float64)
    closes = np.roll(risk.opens, -1)
    at_risk = _running_sums(leaving[::-1, None].copy(), closes[::-1].copy())[::-1, 0]
    jumps = risk.event_weights(weights) / at_risk
    cumulative = _running_sums(jumps[:, None].copy(), risk.opens)[:, 0]

    def integrate_either(_: int, integrand: Floats) -> Floats:
        sums = _running_sums(integrand * jumps[:, None], risk.opens)
        return relative_risk[:, None] * sums.take(risk.stop - 1, axis=0)

    previous = np.where(risk.opens, 0.0, np.roll(cumulative, 1))
    return Profile(np.log(cumulative) - shift, at_risk * previous, at_risk * cumulative, integrate_either)


@kernel
def _running_sums(values: Floats, restart: Flags) -> Floats:
    """Overwrite each column with its cumulative sums, which start again where `restart` is set."""
    for k in range(1, len(values)):
        if not restart[k]:
            for column in range(values.shape[1]):
                values[k, column] += values[k - 1, column]
    return values
