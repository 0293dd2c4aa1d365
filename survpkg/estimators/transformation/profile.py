"""H(·; β), profiled out at a given linear predictor: in closed form under `ph`, by the sweep otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from survpkg.estimators.families import PROPORTIONAL_HAZARDS
from survpkg.estimators.transformation.cox import Breslow
from survpkg.estimators.transformation.integrals import subtract_integrals
from survpkg.estimators.transformation.lattice import Panels, Tiles, into_panels
from survpkg.estimators.transformation.sweep import solve_transformation
from survpkg.estimators.transformation.tails import CoxTails, LatticeTails
from survpkg.estimators.transformation.tied_sums import CoxTies, LatticeTies
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.steps import add_at_exit, add_by_step, running_sums
from survpkg.outcomes.at_risk import AtRisk
from survpkg.outcomes.risk_sets import RiskSets, Stretch

# The closed form takes exp(η) on one common scale, which holds a range of η up to about 700.
WIDEST_CLOSED_FORM = 300.0


@dataclass(frozen=True)
class Profile:
    transformation: Floats  # Hₖ
    rate_before: Floats  # s⁰ₖ = Σ_{Rₖ} w λ(η + Hₖ₋₁)
    rate_after: Floats  # s¹ₖ = Σ_{Rₖ} w λ(η + Hₖ)
    # (CUMULATIVE or HAZARD, μ, rows): takes Σₖ μₖ ΔΛᵢₖ or Σₖ μₖ Δλᵢₖ from each subject's row, in place
    subtract_integrals: Callable[[int, Floats, Floats], None]
    tails: Sequence[CoxTails | LatticeTails] = ()  # over each of `AtRisk.tails`
    tied: CoxTies | LatticeTies | None = None  # over the steps of tied events, under Efron's rule


def has_closed_form(tiles: Tiles, risk: RiskSets, predictor: Floats) -> bool:
    # With delayed entry it would have to subtract sums of exp(η), and lose digits.
    is_cox = tiles.family == PROPORTIONAL_HAZARDS and risk.nested
    return is_cox and bool(np.ptp(predictor) < WIDEST_CLOSED_FORM)


def profile(tiles: Tiles, risk: RiskSets, weights: Floats, predictor: Floats) -> Profile:
    events = risk.event_weights(weights)
    if has_closed_form(tiles, risk, predictor):
        return closed_profile(risk, events, Breslow(risk, weights, events, predictor))
    panels = into_panels(predictor)
    return swept_profile(tiles, panels, risk, solve_transformation(tiles, panels, risk, weights, events))


def stretched_profile(
    tiles: Tiles, at_risk: AtRisk, tails: Sequence[Stretch], weights: Floats, predictor: Floats
) -> Profile:
    """The profile where the risk sets have Efron's steps, or tails, or both: see `AtRisk.stretches`."""
    is_closed = has_closed_form(tiles, at_risk.risk, predictor)
    solve = _closed_with_stretches if is_closed else partial(_swept_with_stretches, tiles)
    found = solve(at_risk, tails, weights, predictor)
    if at_risk.ties is None:
        return found
    stretch = at_risk.ties.stretch

    def subtract(function: int, integrand: Floats, rows: Floats) -> None:
        assert found.tied is not None
        found.subtract_integrals(function, integrand, rows)
        excess = found.tied.integrals(function, stretch.factors[:, None] * integrand)
        add_by_step(excess, -stretch.shares, stretch.risk.rows + 1, rows)

    return replace(found, subtract_integrals=subtract)


def _closed_with_stretches(
    at_risk: AtRisk, tails: Sequence[Stretch], weights: Floats, predictor: Floats
) -> Profile:
    risk, ties, events = at_risk.risk, at_risk.ties, at_risk.event_weights(weights)
    by_time, followed = risk if ties is None else ties.by_time, slice(len(risk.rows))
    found = Breslow(by_time, weights[followed], np.ones(len(by_time.time)), predictor[followed])
    if ties is not None:
        tied = by_time.event_weights(weights[followed] * found.relative_risk)
        found.at_risk = ties.repeated(found.at_risk) + ties.stretch.factors * ties.repeated(tied)
    relative_risks = [np.exp(predictor[tail.risk.rows] - found.shift) for tail in tails]
    for tail, relative in zip(tails, relative_risks, strict=True):
        joining = np.bincount(tail.risk.first, weights[tail.risk.rows] * tail.shares * relative, len(events))
        found.at_risk += tail.factors * running_sums(joining.astype(np.float64)[:, None], risk.opens)[:, 0]
    found.cumulative = running_sums((events / found.at_risk)[:, None], risk.opens)[:, 0]
    hazard = (events / found.at_risk, found.cumulative)
    return replace(
        closed_profile(risk, events, found),
        tails=[CoxTails(tail.risk, own, *hazard) for tail, own in zip(tails, relative_risks, strict=True)],
        tied=None if ties is None else CoxTies(ties, found.relative_risk[ties.stretch.risk.rows], *hazard),
    )


def _swept_with_stretches(
    tiles: Tiles, at_risk: AtRisk, tails: Sequence[Stretch], weights: Floats, predictor: Floats
) -> Profile:
    """Each stretch gets a set of panels of its own, whose mass is scaled at each step."""
    stretches = at_risk.stretches(tails)
    (corner, panel, offset), (merged, order) = into_panels(predictor), at_risk.merged
    shares = [np.ones(len(at_risk.risk.rows)), *(each.shares for each in stretches)]
    own_set = np.repeat(np.arange(len(shares)), [len(each) for each in shares])[order]
    solved = solve_transformation(
        tiles,
        Panels(np.tile(corner, len(shares)), panel[merged.rows] + len(corner) * own_set, offset[merged.rows]),
        merged,
        weights[merged.rows] * np.concatenate(shares)[order],
        at_risk.event_weights(weights),
        np.array([each.factors for each in stretches]) if stretches else None,
    )

    def panels_of(subjects: Integers | slice) -> Panels:
        return Panels(corner, panel[subjects], offset[subjects])

    sums = [LatticeTails(each.risk, tiles, panels_of(each.risk.rows), solved[0]) for each in tails]
    found = swept_profile(tiles, panels_of(slice(len(at_risk.risk.rows))), at_risk.risk, solved)
    if at_risk.ties is None:
        return replace(found, tails=sums)
    tied = at_risk.ties.stretch.risk
    return replace(found, tails=sums, tied=LatticeTies(tied, tiles, panels_of(tied.rows), solved[0]))


def swept_profile(
    tiles: Tiles, panels: Panels, risk: RiskSets, solved: tuple[Floats, Floats, Floats]
) -> Profile:
    def subtract(function: int, integrand: Floats, rows: Floats) -> None:
        subtract_integrals(tiles, function, panels, risk, solved[0], integrand, rows)

    return Profile(*solved, subtract)


def closed_profile(risk: RiskSets, events: Floats, found: Breslow) -> Profile:
    at_risk, cumulative, relative_risk = found.at_risk, found.cumulative, found.relative_risk
    jumps = events / at_risk

    def subtract(_: int, integrand: Floats, rows: Floats) -> None:
        sums = running_sums(integrand * jumps[:, None], risk.opens)
        add_at_exit(sums, -relative_risk, risk.stop, rows)

    previous = np.where(risk.opens, 0.0, np.roll(cumulative, 1))
    return Profile(found.transformation(), at_risk * previous, at_risk * cumulative, subtract)
