"""The sweep that solves for H at a given β: the second equation of (2.2) in Zhang, Lu and Wang (2010).

At each event time k, with H = −∞ before the first,

    Σ_{Rₖ} w Λ(η + Hₖ) = Σ_{Rₖ} w Λ(η + Hₖ₋₁) + dₖ.

The risk set enters only through each panel's mass at the nodes, Σ w ℓⱼ(η), which changes when a subject
enters or leaves. So a sweep is linear in n.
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
from survpkg.numerics.arrays import ZERO, Flags, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import Lanes, lane, load, spread, store, total, zero_lanes
from survpkg.outcomes.risk_sets import RiskSets

# Newton's method squares its error, so the point after a step this short is exact.
LAST_STEP = 1e-8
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


def solve_transformation(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    weights: Floats,
    event_weights: Floats,
    factors: Floats | None = None,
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
    )
    _sweep(tiles, panels, risk, weights, event_weights, factors, present, solved)
    return solved[0], solved[1], solved[2]


@compiled_bare
def _sweep(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    weights: Floats,
    event_weights: Floats,
    factors: Floats,
    present: _RiskSet,
    solved: Floats,
) -> None:
    """Fill the rows of `solved` with Hₖ, s⁰ₖ and s¹ₖ, going forward in time."""
    corner, offset, basis = -panels.corner[0], 0.0, spread(0.0)  # a first guess at H's panel
    entered = left = ZERO
    for k in range(len(event_weights)):
        while True:
            subject, sign, entered, left = next_move(risk, k, entered, left)
            if not sign:
                break
            _move(present, panels.panel[subject], sign, weights[subject] * basis_at(panels.offset[subject]))

        for later in range(len(factors)):
            present.set_factors[later + 1] = factors[later, k]
        target, levels, rates = event_weights[k], spread(0.0), spread(0.0)
        if not risk.opens[k]:
            levels, rates = _totals(tiles, present, corner)
            target += total(levels * basis)
            solved[1, k] = total(rates * basis)
        if risk.opens[k] or target > lane(levels, NODE_COUNT - 1):
            corner, offset, basis = _find_panel(tiles, present, corner, target), 0.5, basis_at(0.5)
            for panel in range(len(present.stale)):
                _mark_stale(present, panel)
            levels, rates = _totals(tiles, present, corner)

        # Λ is convex, so Newton's method needs no safeguard but staying in the panel.
        for _ in range(MAX_STEPS):
            previous = offset
            offset = min(1.0, max(0.0, offset + (target - total(levels * basis)) / total(rates * basis)))
            basis = basis_at(offset)
            if abs(offset - previous) < LAST_STEP:
                break
        solved[0, k], solved[2, k] = corner + offset, total(rates * basis)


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
def _move(present: _RiskSet, panel: int, sign: int, mass: Lanes) -> None:
    """Add a subject to its panel or take it out, keeping what rounding loses (Knuth's two-sum).

    Without that, the last few subjects would carry the rounding errors of all who have left.
    """
    present.members[panel] += sign
    _mark_stale(present, panel)
    old, change = load(present.mass, (panel,)), sign * mass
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
def _totals(tiles: Tiles, present: _RiskSet, corner: int) -> tuple[Lanes, Lanes]:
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
def _find_panel(tiles: Tiles, present: _RiskSet, guess: int, target: float) -> int:
    """The largest whole h with Σ wΛ(η + h) ≤ target. Strides double, as an outlier's exit makes H leap."""
    low, high, stride = -FARTHEST_SEARCH, FARTHEST_SEARCH, 1
    while high - low > 1:
        level = 0.0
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
    return low
