"""The sums of tails.py for Efron's stretch, in which each subject is at risk for the steps of one event time.

All its subjects of a time enter and leave together, so no sum is carried from one time to the next.
"""

import math
from dataclasses import dataclass

import numpy as np

from survpkg.estimators.transformation.lattice import (
    NODE_COUNT,
    Panels,
    Tiles,
    apply_tile,
    basis_at,
    tile_slot,
)
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import load, spread, store, total
from survpkg.numerics.steps import add_at_exit, add_by_step
from survpkg.outcomes.risk_sets import RiskSets
from survpkg.outcomes.ties import EfronSteps


@dataclass(frozen=True)
class CoxTies:
    """Under `ph`, both Λ and λ are the relative risk times the cumulative hazard."""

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


@dataclass(frozen=True)
class LatticeTies:
    risk: RiskSets  # of the stretch
    tiles: Tiles
    panels: Panels
    transformation: Floats

    def integrals(self, function: int, integrand: Floats) -> Floats:
        rows, nodes = (
            np.zeros((len(self.risk.rows), integrand.shape[1])),
            np.zeros((integrand.shape[1], NODE_COUNT)),
        )
        _integrate(self.tiles, function, self.panels, self.risk, self.transformation, integrand, nodes, rows)
        return rows

    def sums_around(self, function: int, rows: Floats) -> Floats:
        """At Hₖ₋₁, and at Hₖ."""
        sums, nodes = (
            np.zeros((2, len(self.transformation), rows.shape[1])),
            np.zeros((rows.shape[1], NODE_COUNT)),
        )
        _sum(self.tiles, function, self.panels, self.risk, self.transformation, rows, nodes, sums)
        return sums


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
    """By parts: f(η + Hₖ) has the weight μₖ − μₖ₊₁. Those gather at the nodes of H's panel."""
    first = 0
    while first < len(rows):
        last, begin, end = _end_of_time(risk, first), risk.first[first], risk.stop[first]
        for k in range(begin if risk.opens[begin] else begin - 1, end):
            corner = math.floor(levels[k])
            basis = basis_at(levels[k] - corner)
            for term in range(len(nodes)):
                weight = (integrand[k, term] if k >= begin else 0.0) - (
                    integrand[k + 1, term] if k + 1 < end else 0.0
                )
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
    first = 0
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
    """The subject after the last who shares this one's time."""
    last = first + 1
    while last < len(risk.stop) and risk.stop[last] == risk.stop[first]:
        last += 1
    return last
