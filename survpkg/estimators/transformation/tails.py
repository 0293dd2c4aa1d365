"""Sums over `AtRisk.tails`: the subjects who stay at risk after their follow-up ends, and their time there.

For f = Λ or λ, with i running over the tail rows and k over the event times at which i is at risk:

    integrals(f, μ)ᵢ = Σₖ μₖ {f(ηᵢ + Hₖ) − f(ηᵢ + Hₖ₋₁)}          sums(f, y)ₖ = Σᵢ yᵢ f(ηᵢ + Hₖ)
"""

import math
from dataclasses import dataclass

import numpy as np

from survpkg.estimators.transformation.integrals import subtract_integrals
from survpkg.estimators.transformation.lattice import (
    NODE_COUNT,
    Panels,
    Tiles,
    apply_tile,
    basis_at,
    tile_slot,
)
from survpkg.estimators.transformation.sweep import next_move
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import load, spread, store, total
from survpkg.numerics.steps import add_at_exit, add_by_step, running_sums
from survpkg.outcomes.risk_sets import RiskSets


@dataclass(frozen=True)
class CoxTails:
    """Under `ph`, both functions are the relative risk times the cumulative hazard."""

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
        """At Hₖ₋₁, and at Hₖ. They serve any risk sets, and not tails alone."""
        sums = np.zeros((2, len(self.transformation), rows.shape[1]))
        mass = np.zeros((len(self.panels.corner) + 1, rows.shape[1], NODE_COUNT))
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
    """`mass` holds Σ y ℓ(η) for each panel of η, and last the sums at the nodes of H's panel."""
    carried, entered, left, corner, basis = len(members), 0, 0, 0, spread(0.0)
    for k in range(len(transformation)):
        is_stale = risk.opens[k]
        while True:
            subject, sign, entered, left = next_move(risk, k, entered, left)
            if not sign:
                break
            panel, own = panels.panel[subject], sign * basis_at(panels.offset[subject])
            members[panel] += sign
            # An empty panel keeps no rounding errors, which could be vast if its η is an outlier's.
            kept, is_stale = 1.0 * (members[panel] > 0), is_stale or members[panel] == 0
            moved = apply_tile(tiles, tile_slot(tiles, panels.corner[panel] + corner), function, own)
            for term in range(rows.shape[1]):
                store(mass, (panel, term), kept * (load(mass, (panel, term)) + rows[subject, term] * own))
                store(mass, (carried, term), load(mass, (carried, term)) + rows[subject, term] * moved)
        if not risk.opens[k]:
            if is_stale:
                _carry(tiles, function, panels, corner, mass, members)
            for term in range(rows.shape[1]):
                sums[0, k, term] = total(load(mass, (carried, term)) * basis)
        if risk.opens[k] or math.floor(transformation[k]) != corner:
            corner = math.floor(transformation[k])
            _carry(tiles, function, panels, corner, mass, members)
        basis = basis_at(transformation[k] - corner)
        for term in range(rows.shape[1]):
            sums[1, k, term] = total(load(mass, (carried, term)) * basis)


@compiled_inline
def _carry(tiles: Tiles, function: int, panels: Panels, corner: int, mass: Floats, members: Integers) -> None:
    for term in range(mass.shape[1]):
        at_nodes = spread(0.0)
        for panel in range(len(members)):
            if members[panel] > 0:
                at_nodes += apply_tile(
                    tiles,
                    tile_slot(tiles, panels.corner[panel] + corner),
                    function,
                    load(mass, (panel, term)),
                )
        store(mass, (len(members), term), at_nodes)
