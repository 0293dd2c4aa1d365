"""Sums over a `Stretch`, which is time at risk that is added to the risk sets or taken from them.

A tail is the time at risk that Fine and Gray's model adds after a subject's exit.
The stretch of ties holds each tied subject for the steps of one
event time, under Efron's rule. For f = Λ or λ, with i running over a stretch's rows and k over the steps at
which i is at risk:

    integrals(f, μ)ᵢ = Σₖ μₖ {f(ηᵢ + Hₖ) − f(ηᵢ + Hₖ₋₁)}          sums(f, y)ₖ = Σᵢ yᵢ f(ηᵢ + Hₖ)
"""

import math
from dataclasses import dataclass

import numpy as np

from survpkg.estimators.transformation.integrals import subtract_integrals
from survpkg.estimators.transformation.lattice import (
    Panels,
    Tiles,
    apply_tile,
    basis_at,
    tile_slot,
)
from survpkg.estimators.transformation.sweep import next_move
from survpkg.numerics.arrays import ZERO, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import load, spread, store, total, zero_lanes
from survpkg.numerics.steps import add_at_exit, add_by_step, running_sums
from survpkg.outcomes.risk_sets import RiskSets
from survpkg.outcomes.ties import EfronSteps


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

    def sums(self, function: int, rows: Floats) -> Floats:
        sums = np.zeros((len(self.jumps), rows.shape[1]))
        add_by_step(rows, self.relative_risk, self.risk.first + 1, sums)
        running_sums(sums, self.risk.opens)
        sums *= self.cumulative[:, None]
        return sums


@dataclass(frozen=True)
class LatticeTails:
    """The sums over a tail, or over any other risk sets, in any error family."""

    risk: RiskSets
    tiles: Tiles
    panels: Panels
    transformation: Floats

    def integrals(self, function: int, integrand: Floats) -> Floats:
        rows = np.zeros((len(self.risk.rows), integrand.shape[1]))
        subtract_integrals(self.tiles, function, self.panels, self.risk, self.transformation, integrand, rows)
        return np.negative(rows, out=rows)

    def sums(self, function: int, rows: Floats) -> Floats:
        return self.sums_around(function, rows)[1]

    def sums_around(self, function: int, rows: Floats) -> Floats:
        """The sums at Hₖ₋₁ and at Hₖ, with shape (2, steps, columns)."""
        return self._swept(function, rows, 2)

    def increments(self, function: int, rows: Floats) -> Floats:
        """The sums at Hₖ less those at Hₖ₋₁."""
        return self._swept(function, rows, 1)[0]

    def _swept(self, function: int, rows: Floats, layers: int) -> Floats:
        sums = np.zeros((layers, len(self.transformation), rows.shape[1]))
        mass = zero_lanes(len(self.panels.corner) + 1, rows.shape[1])
        members = np.zeros(len(self.panels.corner), np.int64)
        _sweep(self.tiles, function, self.panels, self.risk, self.transformation, rows, mass, members, sums)
        return sums


@compiled_bare
def _sweep(
    tiles: Tiles,
    function: int,
    panels: Panels,
    risk: RiskSets,
    transformation: Floats,
    rows: Floats,
    mass: Floats,
    members: Integers,
    sums: Floats,
) -> None:
    """Fill `sums` with Σᵢ yᵢ f(ηᵢ + H) at Hₖ₋₁ and at Hₖ, going forward in time.

    If `sums` has one layer and not two, it gets the difference. `mass` holds Σ y ℓ(η) for each panel of η.
    Its last entry holds the sums at the nodes of H's panel.
    """
    carried, entered, left, corner, basis = len(members), ZERO, ZERO, ZERO, spread(0.0)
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
        if changes_panel or len(sums) == 2:
            for term in range(0 if risk.opens[k] else len(first)):
                first[term] = total(load(mass, (carried, term)) * basis)
            basis = spread(0.0)
        if changes_panel:
            corner = math.floor(transformation[k])
            _carry(tiles, function, panels, corner, mass, members)
        before, basis = basis, basis_at(transformation[k] - corner)
        for term in range(len(last)):
            last[term] = total(load(mass, (carried, term)) * (basis - before)) - last[term]


@compiled_inline
def _carry(tiles: Tiles, function: int, panels: Panels, corner: int, mass: Floats, members: Integers) -> None:
    """Recompute the last entry of `mass`, the sums at the nodes of H's panel, from the panels of η."""
    for term in range(mass.shape[1]):
        at_nodes = spread(0.0)
        for panel in range(len(members)):
            if members[panel] > 0:
                slot = tile_slot(tiles, panels.corner[panel] + corner)
                at_nodes += apply_tile(tiles, slot, function, load(mass, (panel, term)))
        store(mass, (len(members), term), at_nodes)


@dataclass(frozen=True)
class CoxTies:
    """The sums over the stretch of ties under `ph`."""

    ties: EfronSteps
    relative_risk: Floats
    jumps: Floats
    cumulative: Floats

    def integrals(self, function: int, integrand: Floats) -> Floats:
        rows = np.zeros((len(self.relative_risk), integrand.shape[1]))
        add_at_exit(self.ties.totals(integrand * self.jumps[:, None]), self.relative_risk, self._ends, rows)
        return rows

    def sums_around(self, function: int, rows: Floats) -> Floats:
        sums = np.zeros((len(self.ties.counts), rows.shape[1]))
        add_by_step(rows, self.relative_risk, self._ends, sums)
        before = np.roll(self.cumulative, 1) * ~self.ties.risk.opens
        return self.ties.repeated(sums) * np.array([before, self.cumulative])[:, :, None]

    @property
    def _ends(self) -> Integers:
        return self.ties.by_time.stop[self.ties.stretch.risk.rows]


class LatticeTies(LatticeTails):
    """The sums over the stretch of ties in any error family.

    The tied subjects of a time enter and leave together, so no sum is carried from one time to the next.
    """

    def integrals(self, function: int, integrand: Floats) -> Floats:
        rows = np.zeros((len(self.risk.rows), integrand.shape[1]))
        nodes = zero_lanes(integrand.shape[1])
        _integrate(self.tiles, function, self.panels, self.risk, self.transformation, integrand, nodes, rows)
        return rows

    def sums_around(self, function: int, rows: Floats) -> Floats:
        sums = np.zeros((2, len(self.transformation), rows.shape[1]))
        nodes = zero_lanes(rows.shape[1])
        _sum(self.tiles, function, self.panels, self.risk, self.transformation, rows, nodes, sums)
        return sums

    def increments(self, function: int, rows: Floats) -> Floats:
        before, after = self.sums_around(function, rows)
        after -= before
        return after


@compiled_bare
def _integrate(
    tiles: Tiles,
    function: int,
    panels: Panels,
    risk: RiskSets,
    levels: Floats,
    integrand: Floats,
    nodes: Floats,
    rows: Floats,
) -> None:
    """Add the tied subjects' integrals to `rows`, summing by parts: f(η + Hₖ) has the weight μₖ − μₖ₊₁.

    The weights are collected in `nodes` for as long as H stays in one panel.
    """
    first = ZERO
    while first < len(rows):
        last, begin, end = _end_of_time(risk, first), risk.first[first], risk.stop[first]
        for k in range(begin if risk.opens[begin] else begin - 1, end):
            corner = math.floor(levels[k])
            basis = basis_at(levels[k] - corner)
            for term in range(len(nodes)):
                weight = integrand[k, term] if k >= begin else 0.0
                weight -= integrand[k + 1, term] if k + 1 < end else 0.0
                store(nodes, (term,), load(nodes, (term,)) + weight * basis)
            if k + 1 < end and math.floor(levels[k + 1]) == corner:
                continue
            for subject in range(first, last):
                slot = tile_slot(tiles, panels.corner[panels.panel[subject]] + corner)
                carried = apply_tile(tiles, slot, function, basis_at(panels.offset[subject]))
                for term in range(len(nodes)):
                    rows[subject, term] += total(carried * load(nodes, (term,)))
            for term in range(len(nodes)):
                store(nodes, (term,), spread(0.0))
        first = last


@compiled_bare
def _sum(
    tiles: Tiles,
    function: int,
    panels: Panels,
    risk: RiskSets,
    levels: Floats,
    rows: Floats,
    nodes: Floats,
    sums: Floats,
) -> None:
    """Fill `sums` with the tied subjects' Σᵢ yᵢ f(ηᵢ + H), at Hₖ₋₁ and at Hₖ."""
    first = ZERO
    while first < len(rows):
        last, begin, end = _end_of_time(risk, first), risk.first[first], risk.stop[first]
        start = begin if risk.opens[begin] else begin - 1
        for k in range(start, end):
            corner = math.floor(levels[k])
            if k == start or math.floor(levels[k - 1]) != corner:
                for term in range(len(nodes)):
                    store(nodes, (term,), spread(0.0))
                for subject in range(first, last):
                    slot = tile_slot(tiles, panels.corner[panels.panel[subject]] + corner)
                    carried = apply_tile(tiles, slot, function, basis_at(panels.offset[subject]))
                    for term in range(len(nodes)):
                        store(nodes, (term,), load(nodes, (term,)) + rows[subject, term] * carried)
            basis = basis_at(levels[k] - corner)
            for term in range(len(nodes)):
                value = total(load(nodes, (term,)) * basis)
                if k >= begin:
                    sums[1, k, term] = value
                if k + 1 < end:
                    sums[0, k + 1, term] = value
        first = last


@compiled_inline
def _end_of_time(risk: RiskSets, first: int) -> int:
    """The position after the last subject whose event time is that of subject `first`."""
    last = first + 1
    while last < len(risk.stop) and risk.stop[last] == risk.stop[first]:
        last += 1
    return last
