"""Sums over risk sets, and over a tail: the time at risk that Fine and Gray's model adds after an exit.

For f = Λ or λ, with i running over the rows and k over the steps at which i is at risk:

    integrals(f, μ)ᵢ = Σₖ μₖ Δfᵢₖ      increments(f, y)ₖ = Σᵢ yᵢ Δfᵢₖ      Δfᵢₖ = f(ηᵢ + Hₖ) − f(ηᵢ + Hₖ₋₁)
"""

import math
from dataclasses import dataclass

import numpy as np

from survpkg.estimators.transformation.hazards import HAZARD
from survpkg.estimators.transformation.integrals import subtract_integrals
from survpkg.estimators.transformation.lattice import (
    Panels,
    Tiles,
    apply_tile,
    basis_at,
    tile_slot,
)
from survpkg.estimators.transformation.sweep import next_move
from survpkg.estimators.transformation.tied_steps import (
    TiedFactors,
    add_cox_loads,
    sum_at_nodes,
    tied_subjects,
)
from survpkg.numerics.arrays import ZERO, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import Lanes, load, spread, store, total, zero_lanes
from survpkg.numerics.steps import add_at_exit, add_by_step, add_falls, running_sums
from survpkg.outcomes.risk_sets import RiskSets


@dataclass(frozen=True)
class CoxTails:
    """The sums over a tail under `ph`, where Λ and λ are both the relative risk times the baseline hazard."""

    risk: RiskSets
    relative_risk: Floats
    jumps: Floats
    cumulative: Floats

    def integrals(self, function: int, integrand: Floats) -> Floats:
        backward = np.ascontiguousarray(integrand[::-1] * self.jumps[::-1, None])
        running_sums(backward, np.roll(self.risk.opens, -1)[::-1].copy())
        rows = np.zeros((len(self.relative_risk), integrand.shape[1]))
        add_at_exit(backward, self.relative_risk, len(backward) - self.risk.first, rows)
        return rows

    def increments(self, function: int, rows: Floats) -> Floats:
        sums = self._risk_sums(rows)
        sums *= self.jumps[:, None]
        return sums

    def add_loads(self, rows: Floats, factors: Floats, loads: Floats) -> None:
        add_cox_loads(self.risk, self.cumulative, self._risk_sums(rows), factors, loads)

    def _risk_sums(self, rows: Floats) -> Floats:
        sums = np.zeros((len(self.jumps), rows.shape[1]))
        add_by_step(rows, self.relative_risk, self.risk.first + 1, sums)
        return running_sums(sums, self.risk.opens)


@dataclass(frozen=True)
class LatticeTails:
    """The sums over a tail, or over any other risk sets, in any error family."""

    risk: RiskSets
    tiles: Tiles
    panels: Panels
    transformation: Floats
    tied_factors: TiedFactors = None

    def integrals(self, function: int, integrand: Floats) -> Floats:
        rows = np.zeros((len(self.risk.rows), integrand.shape[1]))
        subtract_integrals(
            self.tiles,
            function,
            self.panels,
            self.risk,
            self.transformation,
            integrand,
            rows,
            self.tied_factors,
        )
        return np.negative(rows, out=rows)

    def add_loads(self, rows: Floats, factors: Floats, loads: Floats) -> Floats:
        """Add Σᵢ yᵢ λ(ηᵢ + Hₖ) (ωᵢₖ − ωᵢ,ₖ₊₁) to `loads`, where ω is the step's factor while i is at risk.

        Returns the `increments` of λ, which the same sweep gives.
        """
        before, after = self.sums_around(HAZARD, rows)
        add_falls(before, after, factors, factors, loads, 0)
        after -= before
        return after

    def sums_around(self, function: int, rows: Floats) -> Floats:
        """The sums at Hₖ₋₁ and at Hₖ, with shape (2, steps, columns)."""
        return self._swept(function, rows, 2)

    def increments(self, function: int, rows: Floats) -> Floats:
        """The sums at Hₖ less those at Hₖ₋₁."""
        return self._swept(function, rows, 1)[0]

    def _swept(self, function: int, rows: Floats, layers: int) -> Floats:
        sums = np.zeros((layers, len(self.transformation), rows.shape[1]))
        mass = zero_lanes(len(self.panels.corner) + 2, rows.shape[1])
        members = np.zeros(len(self.panels.corner), np.int64)
        _sweep(
            self.tiles,
            function,
            self.panels,
            self.risk,
            self.tied_factors,
            self.transformation,
            rows,
            mass,
            members,
            sums,
        )
        return sums


@compiled_bare
def _sweep(
    tiles: Tiles,
    function: int,
    panels: Panels,
    risk: RiskSets,
    tied_factors: TiedFactors,
    transformation: Floats,
    rows: Floats,
    mass: Floats,
    members: Integers,
    sums: Floats,
) -> None:
    """Fill `sums` with Σᵢ yᵢ f(ηᵢ + H) at Hₖ₋₁ and at Hₖ, going forward in time.

    If `sums` has one layer and not two, it gets the difference. `mass` holds Σ y ℓ(η) for each panel of η.
    Its next entry holds the sums at the nodes of H's panel, and its last those of the tied subjects alone.
    """
    carried, entered, left, corner, basis = len(members), ZERO, ZERO, ZERO, spread(0.0)
    tied, end_of_time, factor = (ZERO, ZERO), ZERO, 0.0
    for k in range(len(transformation)):
        is_stale = risk.opens[k]
        while True:
            subject, sign, entered, left = next_move(risk, k, entered, left)
            if not sign:
                break
            panel, change = panels.panel[subject], sign * basis_at(panels.offset[subject])
            members[panel] += sign
            # An empty panel keeps no rounding errors, which could be vast if its η is an outlier's.
            kept, is_stale = 1.0 * (members[panel] > 0), is_stale or members[panel] == 0
            values = rows[subject]
            for term in range(len(values)):
                store(mass, (panel, term), kept * (load(mass, (panel, term)) + values[term] * change))
            if not is_stale:
                moved = apply_tile(tiles, tile_slot(tiles, panels.corner[panel] + corner), function, change)
                for term in range(len(values)):
                    store(mass, (carried, term), load(mass, (carried, term)) + values[term] * moved)
        changes_panel = risk.opens[k] or math.floor(transformation[k]) != corner
        first, last = sums[0, k], sums[-1, k]  # one and the same row if there is one layer
        if is_stale and not risk.opens[k]:
            _carry(tiles, function, panels, corner, mass, members)
        if tied_factors is not None:
            factor = tied_factors[k]
            if k == end_of_time:
                tied, end_of_time = tied_subjects(risk, left), risk.stop[left]
                sum_at_nodes(tiles, function, panels, tied, corner, rows, mass[carried + 1])
        if changes_panel or len(sums) == 2:
            for term in range(0 if risk.opens[k] else len(first)):
                first[term] = total(_at_nodes(mass, term, factor) * basis)
            basis = spread(0.0)
        if changes_panel:
            corner = math.floor(transformation[k])
            _carry(tiles, function, panels, corner, mass, members)
            if tied_factors is not None:
                sum_at_nodes(tiles, function, panels, tied, corner, rows, mass[carried + 1])
        before, basis = basis, basis_at(transformation[k] - corner)
        for term in range(len(last)):
            last[term] = total(_at_nodes(mass, term, factor) * (basis - before)) - last[term]


@compiled_inline
def _at_nodes(mass: Floats, term: int, tied_factor: float) -> Lanes:
    """One column's sums at the nodes of H's panel, in a step with this factor for the tied subjects."""
    sums = load(mass, (len(mass) - 2, term))
    return sums + tied_factor * load(mass, (len(mass) - 1, term)) if tied_factor != 0 else sums


@compiled_inline
def _carry(tiles: Tiles, function: int, panels: Panels, corner: int, mass: Floats, members: Integers) -> None:
    """Recompute the sums at the nodes of H's panel, from the panels of η."""
    for term in range(mass.shape[1]):
        at_nodes = spread(0.0)
        for panel in range(len(members)):
            if members[panel] > 0:
                slot = tile_slot(tiles, panels.corner[panel] + corner)
                at_nodes += apply_tile(tiles, slot, function, load(mass, (panel, term)))
        store(mass, (len(members), term), at_nodes)
