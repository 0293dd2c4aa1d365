"""Sums over the subjects who stay at risk after a competing event, and over their time there.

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
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import bare_kernel
from survpkg.numerics.lanes import load, spread, store, total
from survpkg.numerics.steps import add_by_step, running_sums
from survpkg.outcomes.risk_sets import RiskSets


@dataclass(frozen=True)
class CoxTails:
    """Under `ph`, both functions are the relative risk times the cumulative hazard."""

    risk: RiskSets
    relative_risk: Floats
    jumps: Floats
    cumulative: Floats

    def integrals(self, function: int, integrand: Floats) -> Floats:
        to_the_end = running_sums(
            integrand[::-1] * self.jumps[::-1, None], np.roll(self.risk.opens, -1)[::-1].copy()
        )
        return self.relative_risk[:, None] * to_the_end[::-1][self.risk.first]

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
        sums, mass = (
            np.empty((len(self.transformation), rows.shape[1])),
            np.zeros((len(self.panels.corner) + 1, rows.shape[1], NODE_COUNT)),
        )
        _sweep(self.tiles, function, self.panels, self.risk, self.transformation, rows, mass, sums)
        return sums


@bare_kernel
def _sweep(
    tiles: Tiles,
    function: int,
    panels: Panels,
    risk: RiskSets,
    transformation: Floats,
    rows: Floats,
    mass: Floats,
    sums: Floats,
) -> None:
    """`mass` holds Σ y ℓ(η) for each panel of η, and last the sums at the nodes of H's panel."""
    carried, entered, corner = len(panels.corner), 0, 0
    for k in range(len(transformation)):
        if risk.opens[k] or math.floor(transformation[k]) != corner:
            corner = math.floor(transformation[k])
            for term in range(rows.shape[1]):
                at_nodes = spread(0.0)
                for panel in range(carried):
                    if risk.opens[k]:  # a tail lasts to the end of its stratum
                        store(mass, (panel, term), spread(0.0))
                    elif total(load(mass, (panel, term)) * load(mass, (panel, term))) > 0:
                        slot = tile_slot(tiles, panels.corner[panel] + corner)
                        at_nodes += apply_tile(tiles, slot, function, load(mass, (panel, term)))
                store(mass, (carried, term), at_nodes)
        while entered < len(rows) and risk.first[risk.entering[entered]] == k:
            subject = risk.entering[entered]
            panel, basis = panels.panel[subject], basis_at(panels.offset[subject])
            own = apply_tile(tiles, tile_slot(tiles, panels.corner[panel] + corner), function, basis)
            for term in range(rows.shape[1]):
                store(mass, (panel, term), load(mass, (panel, term)) + rows[subject, term] * basis)
                store(mass, (carried, term), load(mass, (carried, term)) + rows[subject, term] * own)
            entered += 1
        basis = basis_at(transformation[k] - corner)
        for term in range(rows.shape[1]):
            sums[k, term] = total(load(mass, (carried, term)) * basis)
