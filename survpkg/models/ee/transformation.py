"""The sweep that solves for H at a given β: the second equation of (2.2) in Zhang, Lu and Wang (2010).

At each event time k, with H = −∞ before the first,

    Σ_{Rₖ} w Λ(η + Hₖ) = Σ_{Rₖ} w Λ(η + Hₖ₋₁) + dₖ.

The risk set enters only through each panel's mass at the nodes, Σ w ℓⱼ(η), which changes when a subject
enters or leaves. So a sweep is linear in n.
"""

import numpy as np

from survpkg.arrays import Flags, Floats, Integers
from survpkg.compiled import kernel, vector_kernel
from survpkg.data.risk_sets import RiskSets
from survpkg.models.ee.lattice import NODE_COUNT, Panels, Tiles, apply_tile, dot, fill_basis, tile_slot
from survpkg.models.families import CUMULATIVE, HAZARD

# Newton's method squares its error, so the point after a step this short is exact.
LAST_STEP = 1e-8
MAX_STEPS = 100
FARTHEST_SEARCH = 2**60


@kernel
def solve_transformation(
    tiles: Tiles, panels: Panels, risk: RiskSets, weights: Floats, event_weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Hₖ, then s⁰ₖ = Σ_{Rₖ} w λ(η + Hₖ₋₁), then s¹ₖ = Σ_{Rₖ} w λ(η + Hₖ), for each k."""
    times, subjects, panel_count = len(event_weights), len(weights), len(panels.corner)
    transformation, rate_before, rate_after = np.empty(times), np.zeros(times), np.empty(times)

    members = np.zeros(panel_count, np.int64)
    mass, mass_error = np.zeros((panel_count, NODE_COUNT)), np.zeros((panel_count, NODE_COUNT))
    # Σ wΛ and Σ wλ at the nodes of H's current panel: each η panel's share, and their totals.
    shares, totals = np.zeros((panel_count, 2, NODE_COUNT)), np.zeros((2, NODE_COUNT))
    levels, rates = totals[CUMULATIVE], totals[HAZARD]
    stale = np.zeros(panel_count, np.bool_)
    subject_basis, basis = np.empty(NODE_COUNT), np.empty(NODE_COUNT)
    corner, offset = 0, 0.0
    entered = left = 0

    for k in range(times):
        while True:
            if left < subjects and risk.stop[left] == k:
                subject, sign = left, -1
                left += 1
            elif entered < subjects and risk.first[risk.entering[entered]] == k:
                subject, sign = risk.entering[entered], 1
                entered += 1
            else:
                break
            panel = panels.panel[subject]
            members[panel] += sign
            stale[panel] = True
            fill_basis(panels.offset[subject], subject_basis)
            _add_exactly(mass, mass_error, panel, sign * weights[subject], subject_basis)

        target = event_weights[k]
        if not risk.opens[k]:
            _update_totals(tiles, panels.corner, corner, members, mass, stale, shares, totals)
            target += dot(levels, basis)
            rate_before[k] = dot(rates, basis)
        if risk.opens[k] or target > levels[-1]:
            corner, offset = _find_panel(tiles, panels.corner, corner, members, mass, target), 0.5
            stale[:] = True
            _update_totals(tiles, panels.corner, corner, members, mass, stale, shares, totals)
            fill_basis(offset, basis)

        # Λ is convex, so Newton's method needs no safeguard but staying in the panel.
        for _ in range(MAX_STEPS):
            previous = offset
            offset = min(1.0, max(0.0, offset + (target - dot(levels, basis)) / dot(rates, basis)))
            fill_basis(offset, basis)
            if abs(offset - previous) < LAST_STEP:
                break
        transformation[k], rate_after[k] = corner + offset, dot(rates, basis)
    return transformation, rate_before, rate_after


@kernel
def _add_exactly(mass: Floats, error: Floats, panel: int, weight: float, basis: Floats) -> None:
    """Add weight × basis to a panel's mass, keeping what rounding loses in `error` (Knuth's two-sum).

    Without that, the last few subjects would carry the rounding errors of all who have left.
    """
    for j in range(len(basis)):
        old, change = mass[panel, j], weight * basis[j]
        total = old + change
        absorbed = total - old
        lost = error[panel, j] + ((old - (total - absorbed)) + (change - absorbed))
        mass[panel, j] = total + lost
        error[panel, j] = lost - (mass[panel, j] - total)


@vector_kernel
def _update_totals(
    tiles: Tiles,
    corners: Integers,
    corner: int,
    members: Integers,
    mass: Floats,
    stale: Flags,
    shares: Floats,
    totals: Floats,
) -> None:
    """Recompute the shares of the stale panels, and add up those of the panels that hold anyone."""
    for j in range(totals.shape[1]):
        totals[CUMULATIVE, j] = totals[HAZARD, j] = 0.0
    for panel in range(len(corners)):
        if members[panel] == 0:
            continue
        if stale[panel]:
            stale[panel] = False
            slot = tile_slot(tiles, corners[panel] + corner)
            for function in range(2):
                apply_tile(tiles.values[slot, function], mass[panel], shares[panel, function])
        for function in range(2):
            for j in range(totals.shape[1]):
                totals[function, j] += shares[panel, function, j]


@kernel
def _find_panel(
    tiles: Tiles, corners: Integers, guess: int, members: Integers, mass: Floats, target: float
) -> int:
    """The largest whole h with Σ wΛ(η + h) ≤ target. Strides double, as an outlier's exit makes H leap."""
    low, high, stride = -FARTHEST_SEARCH, FARTHEST_SEARCH, 1
    while high - low > 1:
        level = 0.0
        for panel in range(len(corners)):
            if members[panel] > 0:
                slot = tile_slot(tiles, corners[panel] + guess)
                level += dot(tiles.values[slot, CUMULATIVE, 0], mass[panel])
        if level <= target:
            low, guess = guess, guess + stride
        else:
            high, guess = guess, guess - stride
        stride = min(2 * stride, FARTHEST_SEARCH)
        if not low < guess < high:
            guess = (low + high) // 2
    return low
