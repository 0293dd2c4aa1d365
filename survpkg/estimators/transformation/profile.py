"""H at a given linear predictor η, from the second equation of (2.2) in Zhang, Lu and Wang (2010).

    Σ_{Rₖ} w Λ(η + Hₖ) = Σ_{Rₖ} w Λ(η + Hₖ₋₁) + dₖ

Under `ph` the solution is the log of Breslow's baseline hazard. Otherwise sweep.py solves the equation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from survpkg.estimators.families import PROPORTIONAL_HAZARDS
from survpkg.estimators.transformation.cox import Breslow
from survpkg.estimators.transformation.integrals import subtract_integrals
from survpkg.estimators.transformation.lattice import Panels, Tiles, into_panels
from survpkg.estimators.transformation.stretches import CoxTails, LatticeTails
from survpkg.estimators.transformation.sweep import solve_transformation
from survpkg.estimators.transformation.tied_steps import CoxTies, LatticeTies, TiedFactors
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.steps import add_at_exit, running_sums
from survpkg.outcomes.at_risk import AtRisk
from survpkg.outcomes.risk_sets import RiskSets, Stretch

# The closed form takes exp(η) on one common scale, which holds a range of η up to about 700.
WIDEST_CLOSED_FORM = 300.0


@dataclass(frozen=True)
class Profile:
    """H at one η, with the sums over the risk sets that the score's slope and variance need."""

    transformation: Floats  # Hₖ
    rate_before: Floats  # s⁰ₖ = Σ_{Rₖ} w λ(η + Hₖ₋₁)
    rate_after: Floats  # s¹ₖ = Σ_{Rₖ} w λ(η + Hₖ)
    # (CUMULATIVE or HAZARD, μ, rows): subtracts Σₖ μₖ ΔΛᵢₖ or Σₖ μₖ Δλᵢₖ from each subject's row, in place
    subtract_integrals: Callable[[int, Floats, Floats], None]
    tails: Sequence[CoxTails | LatticeTails] = ()  # over each of `AtRisk.tails`
    tied: CoxTies | LatticeTies | None = None  # over the steps of tied events, under Efron's rule


def has_closed_form(tiles: Tiles, risk: RiskSets, predictor: Floats) -> bool:
    """Whether Breslow's formula gives H: under `ph`, without delayed entry or a vast range of η."""
    # With delayed entry the formula would have to subtract sums of exp(η), and lose digits.
    is_cox = tiles.family == PROPORTIONAL_HAZARDS and risk.nested
    return is_cox and bool(np.ptp(predictor) < WIDEST_CLOSED_FORM)


def profile(tiles: Tiles, risk: RiskSets, weights: Floats, predictor: Floats) -> Profile:
    """The profile for plain risk sets, with neither Efron's steps nor tails."""
    events = risk.event_weights(weights)
    if has_closed_form(tiles, risk, predictor):
        return closed_profile(risk, events, Breslow(risk, weights, events, predictor))
    panels = into_panels(predictor)
    return swept_profile(tiles, panels, risk, solve_transformation(tiles, panels, risk, weights, events))


def stretched_profile(
    tiles: Tiles, at_risk: AtRisk, tails: Sequence[Stretch], weights: Floats, predictor: Floats
) -> Profile:
    """The profile where the risk sets have Efron's steps, or tails, or both."""
    if has_closed_form(tiles, at_risk.risk, predictor):
        return _closed_with_stretches(at_risk, tails, weights, predictor)
    return _swept_with_stretches(tiles, at_risk, tails, weights, predictor)


def _closed_with_stretches(
    at_risk: AtRisk, tails: Sequence[Stretch], weights: Floats, predictor: Floats
) -> Profile:
    """The profile under `ph`, where each stretch adds its share to the risk sets' total risk."""
    risk, ties, events = at_risk.risk, at_risk.ties, at_risk.event_weights(weights)
    by_time, followed = risk if ties is None else ties.by_time, slice(len(risk.rows))
    breslow = Breslow(by_time, weights[followed], np.ones(len(by_time.time)), predictor[followed])
    if ties is not None:
        tied = by_time.event_weights(weights[followed] * breslow.relative_risk)
        breslow.at_risk = ties.repeated(breslow.at_risk) + ties.factors * ties.repeated(tied)
    relative_risks = [np.exp(predictor[tail.risk.rows] - breslow.shift) for tail in tails]
    for tail, relative in zip(tails, relative_risks, strict=True):
        joining = np.bincount(tail.risk.first, weights[tail.risk.rows] * tail.shares * relative, len(events))
        breslow.at_risk += tail.factors * running_sums(joining.astype(np.float64)[:, None], risk.opens)[:, 0]
    breslow.cumulative = running_sums((events / breslow.at_risk)[:, None], risk.opens)[:, 0]
    hazard = (events / breslow.at_risk, breslow.cumulative)
    tied_sums = None if ties is None else CoxTies(ties, breslow.relative_risk, *hazard)
    sums = [CoxTails(tail.risk, part, *hazard) for tail, part in zip(tails, relative_risks, strict=True)]
    return replace(closed_profile(risk, events, breslow, tied_sums), tails=sums)


def _swept_with_stretches(
    tiles: Tiles, at_risk: AtRisk, tails: Sequence[Stretch], weights: Floats, predictor: Floats
) -> Profile:
    """The profile by the sweep. Each tail has separate panels, whose mass is scaled at each step."""
    risk, ties, events = at_risk.risk, at_risk.ties, at_risk.event_weights(weights)
    everyone, tied_factors = into_panels(predictor), None if ties is None else ties.factors
    corner, panel, offset = everyone

    def panels_of(subjects: Integers | slice) -> Panels:
        return Panels(corner, panel[subjects], offset[subjects])

    if tails:
        merged, order = at_risk.merged
        shares = [np.ones(len(risk.rows)), *(tail.shares for tail in tails)]
        panel_set = np.repeat(np.arange(len(shares)), [len(part) for part in shares])[order]
        numbers = panel[merged.rows] + len(corner) * panel_set
        panels = Panels(np.tile(corner, len(shares)), numbers, offset[merged.rows])
        masses, factors = (
            weights[merged.rows] * np.concatenate(shares)[order],
            [tail.factors for tail in tails],
        )
        solved = solve_transformation(tiles, panels, merged, masses, events, np.array(factors), tied_factors)
    else:
        solved = solve_transformation(tiles, everyone, risk, weights, events, tied_factors=tied_factors)
    followed = panels_of(slice(len(risk.rows)))
    return replace(
        swept_profile(tiles, followed, risk, solved, tied_factors),
        tails=[LatticeTails(tail.risk, tiles, panels_of(tail.risk.rows), solved[0]) for tail in tails],
        tied=None if ties is None else LatticeTies(ties, tiles, followed, solved[0]),
    )


def swept_profile(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    solved: tuple[Floats, Floats, Floats],
    tied_factors: TiedFactors = None,
) -> Profile:
    """The profile from the result of `solve_transformation`."""

    def subtract(function: int, integrand: Floats, rows: Floats) -> None:
        subtract_integrals(tiles, function, panels, risk, solved[0], integrand, rows, tied_factors)

    return Profile(*solved, subtract)


def closed_profile(risk: RiskSets, events: Floats, breslow: Breslow, tied: CoxTies | None = None) -> Profile:
    """The profile from Breslow's baseline hazard."""
    at_risk, cumulative, relative_risk = breslow.at_risk, breslow.cumulative, breslow.relative_risk
    jumps = events / at_risk

    def subtract(_: int, integrand: Floats, rows: Floats) -> None:
        sums = running_sums(integrand * jumps[:, None], risk.opens)
        add_at_exit(sums, -relative_risk, risk.stop, rows)
        if tied is not None:
            tied.subtract_integrals(integrand, rows)

    previous = np.where(risk.opens, 0.0, np.roll(cumulative, 1))
    return Profile(breslow.transformation(), at_risk * previous, at_risk * cumulative, subtract, tied=tied)
