"""The sweep that solves for H at a given β: the second equation of (2.2) in Zhang, Lu and Wang (2010).

At each event time k, with H = −∞ before the first,

    Σ_{Rₖ} w Λ(η + Hₖ) = Σ_{Rₖ} w Λ(η + Hₖ₋₁) + dₖ.

The risk set enters only through each panel's mass at the nodes, Σ w ℓⱼ(η), which changes when a subject
enters or leaves. So a sweep is linear in n. Under Efron's rule the tied subjects leave the masses at the
first step of their time, and their sums are kept apart, to count in part in each step.
"""

from typing import NamedTuple

import numpy as np

from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD
from survpkg.estimators.transformation.lattice import (
    NODE_COUNT,
    Panels,
    Tiles,
    apply_tile,
    basis_at,
    tile_slot,
)
from survpkg.estimators.transformation.tied_steps import TiedFactors, sum_at_nodes, tied_subjects
from survpkg.numerics.arrays import ZERO, Flags, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import Lanes, lane, load, spread, store, total, zero_lanes
from survpkg.outcomes.risk_sets import RiskSets

# Newton's method squares its error, so the point after a step this short is exact.
LAST_STEP = 1e-8
# A step this short is taken without finding the basis again, so s⁰ and s¹ have about this relative error.
SHORTEST_STEP = 1e-13
MAX_STEPS = 100
FARTHEST_SEARCH = 2**60


class _RiskSet(NamedTuple):
    """The subjects at risk, summed by panel of η, and then by set of panels."""

    corner: Integers
    members: Integers
    mass: Floats  # Σ w ℓⱼ(η)
    mass_error: Floats  # what rounding has taken from the mass
    shares: Floats  # Σ wΛ and Σ wλ at the nodes of H's current panel
    stale: Flags  # whether the shares are behind the mass
    stale_panels: Integers  # how many are stale, and then which
    set_of: Integers
    set_sums: Floats  # the sums of the shares
    set_peaks: Floats  # the most that each sum has been at the first node, since it was last added up
    set_factors: Floats  # how many times each set counts
    tied_sums: Floats  # Σ wΛ and Σ wλ at those nodes, over the tied subjects of the current time


class _Tied(NamedTuple):
    """The tied subjects of the current time, of whom there are none under Breslow's rule."""

    run: tuple[int, int]
    share: float  # how much of each counts in the current step
    weights: Floats  # (n, 1)


def solve_transformation(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    weights: Floats,
    event_weights: Floats,
    factors: Floats | None = None,
    tied_factors: TiedFactors = None,
) -> tuple[Floats, Floats, Floats]:
    """Hₖ, then s⁰ₖ = Σ_{Rₖ} w λ(η + Hₖ₋₁), then s¹ₖ = Σ_{Rₖ} w λ(η + Hₖ), for each k.

    With m rows of `factors`, the panels are 1 + m equal sets, and each later set counts that many times at k.
    """
    factors, solved = np.empty((0, 0)) if factors is None else factors, np.zeros((3, len(event_weights)))
    count, sets = len(panels.corner), len(factors) + 1
    present = _RiskSet(
        panels.corner,
        members=np.zeros(count, np.int64),
        mass=zero_lanes(count),
        mass_error=zero_lanes(count),
        shares=zero_lanes(count, 2),
        stale=np.zeros(count, bool),
        stale_panels=np.zeros(count + 1, np.int64),
        set_of=np.arange(count) // (count // sets),
        set_sums=zero_lanes(sets, 2),
        set_peaks=np.zeros((sets, 2)),
        set_factors=np.ones(sets),
        tied_sums=zero_lanes(2, 1),
    )
    _sweep(tiles, panels, risk, weights.reshape(-1, 1), event_weights, factors, tied_factors, present, solved)
    return solved[0], solved[1], solved[2]


@compiled_bare
def _sweep(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    weights: Floats,
    event_weights: Floats,
    factors: Floats,
    tied_factors: TiedFactors,
    present: _RiskSet,
    solved: Floats,
) -> None:
    """Fill the rows of `solved` with Hₖ, s⁰ₖ and s¹ₖ, going forward in time."""
    corner, offset, basis = -panels.corner[0], 0.0, spread(0.0)  # a first guess at H's panel
    entered = left = end_of_time = ZERO
    run, share, step, bend = (ZERO, ZERO), 0.0, 0.0, 0.0
    for k in range(len(event_weights)):
        while True:
            subject, sign, entered, left = next_move(risk, k, entered, left)
            if not sign:
                break
            _move(present, panels, subject, sign, weights[subject, 0])
        for later in range(len(factors)):
            present.set_factors[later + 1] = factors[later, k]
        if tied_factors is not None:
            share = 1 + tied_factors[k]
            if k == end_of_time:
                run, end_of_time = tied_subjects(risk, left), risk.stop[left]
                _set_apart(tiles, panels, present, _Tied(run, share, weights), corner)
                left = run[1]

        target, levels, rates, rate = event_weights[k], spread(0.0), spread(0.0), 0.0
        if not risk.opens[k]:
            levels, rates = _totals(tiles, present, corner, share)
            rate = solved[1, k] = total(rates * basis)
            target += total(levels * basis) + step * rate
            step += event_weights[k] / (rate + bend * event_weights[k] / 2)  # Halley's step
        if risk.opens[k] or target > lane(levels, NODE_COUNT - 1):
            tied = _Tied(run, share, weights)
            corner = _find_panel(tiles, panels, present, tied_factors, tied, corner, target)
            levels, rates = _totals(tiles, present, corner, share)
            offset, step = 0.0, 0.5

        start = offset
        offset, step, basis, solved[2, k] = _solve_in_panel(levels, rates, target, offset, step)
        solved[0, k] = corner + (offset + step)
        bend = _within_one((solved[2, k] - rate) / (rate * (offset - start)))  # about λ′ / λ


@compiled_inline
def _solve_in_panel(
    levels: Lanes, rates: Lanes, target: float, offset: float, step: float
) -> tuple[float, float, Lanes, float]:
    """Newton's method, from a first `step`. It gives an offset, the step left, and the basis and Σ wλ there.

    Λ is convex, so the method needs no safeguard but staying in the panel.
    """
    for _ in range(MAX_STEPS):
        offset, is_last = _within_one(offset + step), abs(step) < LAST_STEP
        basis = basis_at(offset)
        rate = total(rates * basis)
        step = min(1 - offset, max(-offset, (target - total(levels * basis)) / rate))
        if is_last or abs(step) < SHORTEST_STEP:
            break
    return offset, step, basis, rate


@compiled_inline
def _within_one(x: float) -> float:
    return min(1.0, max(0.0, x))


@compiled_inline
def _set_apart(tiles: Tiles, panels: Panels, present: _RiskSet, tied: _Tied, corner: int) -> None:
    """Take the tied subjects out of the masses. Their sums are what the totals then lose."""
    levels, rates = _totals(tiles, present, corner, 0.0)
    for subject in range(tied.run[0], tied.run[1]):
        _move(present, panels, subject, ZERO - 1, tied.weights[subject, 0])
    other_levels, other_rates = _totals(tiles, present, corner, 0.0)
    store(present.tied_sums, (CUMULATIVE, 0), levels - other_levels)
    store(present.tied_sums, (HAZARD, 0), rates - other_rates)


@compiled_inline
def next_move(risk: RiskSets, k: int, entered: int, left: int) -> tuple[int, int, int, int]:
    """The next subject to leave (sign −1) or enter (sign 1) before event time k, with the updated counts.

    The sign is 0 once nobody is left to move.
    """
    if left < len(risk.stop) and risk.stop[left] == k:
        return left, -1, entered, left + 1
    if entered < len(risk.stop) and risk.first[risk.entering[entered]] == k:
        return risk.entering[entered], 1, entered + 1, left
    return 0, 0, entered, left


@compiled_inline
def _move(present: _RiskSet, panels: Panels, subject: int, sign: int, weight: float) -> None:
    """Add a subject to its panel or take it out, keeping what rounding loses (Knuth's two-sum).

    Without that, the last few subjects would carry the rounding errors of all who have left.
    """
    panel = panels.panel[subject]
    present.members[panel] += sign
    _mark_stale(present, panel)
    old, change = load(present.mass, (panel,)), sign * weight * basis_at(panels.offset[subject])
    rounded = old + change
    absorbed = rounded - old
    lost = load(present.mass_error, (panel,)) + ((old - (rounded - absorbed)) + (change - absorbed))
    store(present.mass, (panel,), rounded + lost)
    store(present.mass_error, (panel,), lost - (rounded + lost - rounded))


@compiled_inline
def _mark_stale(present: _RiskSet, panel: int) -> None:
    if not present.stale[panel]:
        present.stale[panel] = True
        present.stale_panels[0] += 1
        present.stale_panels[present.stale_panels[0]] = panel


@compiled_inline
def _totals(tiles: Tiles, present: _RiskSet, corner: int, tied_share: float) -> tuple[Lanes, Lanes]:
    """Σ wΛ and Σ wλ at the nodes of H's panel, once the stale shares are recomputed."""
    for place in range(present.stale_panels[0]):
        _refresh(tiles, present, present.stale_panels[place + 1], corner)
    present.stale_panels[0] = 0
    levels = rates = spread(0.0)
    for each in range(len(present.set_sums)):
        for function in range(2):
            # A sum that has fallen far would show the rounding errors of all that was taken from it.
            if not present.set_sums[each, function, 0] >= present.set_peaks[each, function] / 2:
                _add_up(present, each, function)
        levels += present.set_factors[each] * load(present.set_sums, (each, CUMULATIVE))
        rates += present.set_factors[each] * load(present.set_sums, (each, HAZARD))
    if tied_share > 0:
        levels += tied_share * load(present.tied_sums, (CUMULATIVE, 0))
        rates += tied_share * load(present.tied_sums, (HAZARD, 0))
    return levels, rates


@compiled_inline
def _refresh(tiles: Tiles, present: _RiskSet, panel: int, corner: int) -> None:
    """Recompute a panel's shares, and change its set's sums by as much."""
    present.stale[panel], each = False, present.set_of[panel]
    for function in range(2):
        share = spread(0.0)
        if present.members[panel] > 0:
            slot = tile_slot(tiles, present.corner[panel] + corner)
            share = apply_tile(tiles, slot, function, load(present.mass, (panel,)))
        sums = load(present.set_sums, (each, function)) + (share - load(present.shares, (panel, function)))
        store(present.shares, (panel, function), share)
        store(present.set_sums, (each, function), sums)
        present.set_peaks[each, function] = max(present.set_peaks[each, function], lane(sums, 0))


@compiled_inline
def _add_up(present: _RiskSet, each: int, function: int) -> None:
    """Add up the shares of one set afresh."""
    sums, size = spread(0.0), len(present.corner) // len(present.set_sums)
    for panel in range(each * size, (each + 1) * size):
        sums += load(present.shares, (panel, function))
    store(present.set_sums, (each, function), sums)
    present.set_peaks[each, function] = lane(sums, 0)


@compiled_inline
def _find_panel(
    tiles: Tiles,
    panels: Panels,
    present: _RiskSet,
    tied_factors: TiedFactors,
    tied: _Tied,
    guess: int,
    target: float,
) -> int:
    """The largest whole h with Σ wΛ(η + h) ≤ target. The sums then start again at its nodes.

    Strides double, as an outlier's exit makes H leap.
    """
    low, high, stride = -FARTHEST_SEARCH, FARTHEST_SEARCH, 1
    while high - low > 1:
        level = 0.0
        if tied_factors is not None:
            _sum_tied(tiles, panels, present, tied, guess)
            level = tied.share * present.tied_sums[CUMULATIVE, 0, 0]
        for panel in range(len(present.corner)):
            if present.members[panel] > 0:
                slot = tile_slot(tiles, present.corner[panel] + guess)
                at_corner = load(tiles.values, (slot, CUMULATIVE, 0)) * load(present.mass, (panel,))
                level += present.set_factors[present.set_of[panel]] * total(at_corner)
        if level <= target:
            low, guess = guess, guess + stride
        else:
            high, guess = guess, guess - stride
        stride = min(2 * stride, FARTHEST_SEARCH)
        if not low < guess < high:
            guess = (low + high) // 2
    if tied_factors is not None:
        _sum_tied(tiles, panels, present, tied, low)
    for panel in range(len(present.stale)):
        _mark_stale(present, panel)
    return low


@compiled_bare
def _sum_tied(tiles: Tiles, panels: Panels, present: _RiskSet, tied: _Tied, corner: int) -> None:
    for function in range(2):
        sum_at_nodes(tiles, function, panels, tied.run, corner, tied.weights, present.tied_sums[function])
