"""H(·; β), profiled out at a given linear predictor: in closed form under `ph`, by the sweep otherwise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survpkg.arrays import Flags, Floats, Integers
from survpkg.compiled import kernel
from survpkg.data.risk_sets import RiskSets
from survpkg.models.ee.integrals import subtract_integrals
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
    # (CUMULATIVE or HAZARD, μ, rows): takes Σₖ μₖ ΔΛᵢₖ or Σₖ μₖ Δλᵢₖ from each subject's row, in place
    subtract_integrals: Callable[[int, Floats, Floats], None]


def profile(tiles: Tiles, risk: RiskSets, weights: Floats, predictor: Floats) -> Profile:
    # With delayed entry the closed form would have to subtract sums of exp(η), and lose digits.
    nested = risk.opens[risk.first].all()
    if tiles.family == PROPORTIONAL_HAZARDS and nested and np.ptp(predictor) < WIDEST_CLOSED_FORM:
        return _breslow(risk, weights, predictor)
    panels = into_panels(predictor)
    transformation, before, after = solve_transformation(
        tiles, panels, risk, weights, risk.event_weights(weights)
    )

    def subtract(function: int, integrand: Floats, rows: Floats) -> None:
        subtract_integrals(tiles, function, panels, risk, transformation, integrand, rows)

    return Profile(transformation, before, after, subtract)


def _breslow(risk: RiskSets, weights: Floats, predictor: Floats) -> Profile:
    """Λ = λ = exp, so exp(H) jumps by dₖ / Σ_{Rₖ} w exp(η)."""
    shift = predictor.max()
    relative_risk = np.exp(predictor - shift)
    leaving = np.bincount(risk.stop - 1, weights * relative_risk).astype(np.float64)
    closes = np.roll(risk.opens, -1)
    at_risk = _running_sums(leaving[::-1, None].copy(), closes[::-1].copy())[::-1, 0]
    jumps = risk.event_weights(weights) / at_risk
    cumulative = _running_sums(jumps[:, None].copy(), risk.opens)[:, 0]

    def subtract(_: int, integrand: Floats, rows: Floats) -> None:
        _subtract_at_exit(
            _running_sums(integrand * jumps[:, None], risk.opens), risk.stop, relative_risk, rows
        )

    previous = np.where(risk.opens, 0.0, np.roll(cumulative, 1))
    return Profile(np.log(cumulative) - shift, at_risk * previous, at_risk * cumulative, subtract)


@kernel
def _running_sums(values: Floats, restart: Flags) -> Floats:
    """Overwrite each column with its cumulative sums, which start again where `restart` is set."""
    for k in range(1, len(values)):
        if not restart[k]:
            for column in range(values.shape[1]):
                values[k, column] += values[k - 1, column]
    return values


@kernel
def _subtract_at_exit(sums: Floats, stop: Integers, relative_risk: Floats, rows: Floats) -> None:
    for i in range(len(rows)):
        for column in range(rows.shape[1]):
            rows[i, column] -= relative_risk[i] * sums[stop[i] - 1, column]
