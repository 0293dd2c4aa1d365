"""Sums over the subjects whose events are tied, which Efron's rule takes out of the risk set step by step.

In step k of its event time, such a subject counts 1 + φₖ times, where φₖ = −j/d is the step's factor. The
sums here are the part that comes from φ, which is added to the sums over the whole risk sets. By parts, with
φ = 0 outside the subject's event time, and f = Λ or λ,

    Σₖ φₖ {f(η + Hₖ) − f(η + Hₖ₋₁)} = Σₖ (φₖ − φₖ₊₁) f(η + Hₖ).
"""

import math
from dataclasses import dataclass

import numpy as np

from survpkg.estimators.transformation.hazards import HAZARD
from survpkg.estimators.transformation.lattice import Panels, Tiles, apply_tile, basis_at, tile_slot
from survpkg.numerics.arrays import ZERO, Floats
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import load, spread, store, total, zero_lanes
from survpkg.numerics.matrices import scaled_rows
from survpkg.numerics.steps import add_at_exit, add_by_step, add_falls
from survpkg.outcomes.risk_sets import RiskSets
from survpkg.outcomes.ties import EfronSteps

# The factors φ of the steps, or None under Breslow's rule. Numba compiles a sweep apart for None, and then
# leaves out all its code for ties, which would otherwise nearly double the wait for a first fit.
type TiedFactors = Floats | None


def add_cox_loads(risk: RiskSets, cumulative: Floats, sums: Floats, factors: Floats, loads: Floats) -> None:
    """Under `ph`, add the loads of subjects whose Σ w y exp(η) is `sums`, times a factor, in each step."""
    before = np.roll(cumulative, 1) * ~risk.opens
    add_falls(sums, sums, factors * before, factors * cumulative, loads, 0)


@dataclass(frozen=True)
class CoxTies:
    """The tied subjects' sums under `ph`, where Λ and λ are both relative risk times baseline hazard.

    Arrays by subject have a row for every subject of the risk sets.
    """

    ties: EfronSteps
    relative_risk: Floats
    jumps: Floats
    cumulative: Floats

    def rises(self) -> Floats:
        """What φ adds to the rise of Λ and of λ over each subject's follow-up."""
        rises = np.zeros((len(self.relative_risk), 1))
        self.subtract_integrals(-np.ones((len(self.jumps), 1)), rises)
        return rises.T

    def subtract_integrals(self, integrand: Floats, rows: Floats) -> None:
        """Subtract Σₖ φₖ μₖ ΔΛᵢₖ from each subject's row."""
        by_time = self.ties.by_time
        totals = self.ties.totals(integrand * (self.ties.factors * self.jumps)[:, None])
        add_at_exit(totals, -self.relative_risk * by_time.event, by_time.stop, rows)

    def risk_sums(self, rows: Floats, weights: Floats) -> Floats:
        """Σ w y exp(η) over the tied subjects of each step's time."""
        by_time, sums = self.ties.by_time, np.zeros((len(self.ties.counts), rows.shape[1]))
        add_by_step(rows, weights * self.relative_risk * by_time.event, by_time.stop, sums)
        return self.ties.repeated(sums)

    def add_loads(self, rows: Floats, weights: Floats, loads: Floats) -> None:
        """Add Σᵢ wᵢ yᵢ (φₖ − φₖ₊₁) λ(ηᵢ + Hₖ) to the row of each step."""
        ties = self.ties
        add_cox_loads(ties.risk, self.cumulative, self.risk_sums(rows, weights), ties.factors, loads)


@dataclass(frozen=True)
class LatticeTies:
    """The sums of `CoxTies` in any error family. The sweeps allow for φ in their integrals themselves."""

    ties: EfronSteps
    tiles: Tiles
    panels: Panels
    transformation: Floats

    def rises(self) -> Floats:
        risk, factors = self.ties.risk, self.ties.factors
        rises = np.zeros((2, len(risk.rows), 1))
        _fill_rises(self.tiles, self.panels, risk, factors, self.transformation, zero_lanes(1), rises)
        return rises[:, :, 0]

    def add_loads(self, rows: Floats, weights: Floats, loads: Floats) -> None:
        risk, factors, nodes = self.ties.risk, self.ties.factors, zero_lanes(rows.shape[1])
        weighted = scaled_rows(rows, weights)
        _add_loads(self.tiles, self.panels, risk, factors, self.transformation, weighted, nodes, loads)


@compiled_inline
def tied_subjects(risk: RiskSets, first: int) -> tuple[int, int]:
    """The run of subjects with an event at the time of subject `first`, who is the first to leave then."""
    stop = first + 1
    while stop < len(risk.stop) and risk.event[stop] and risk.stop[stop] == risk.stop[first]:
        stop += 1
    return first, stop


@compiled_inline
def sum_at_nodes(
    tiles: Tiles,
    function: int,
    panels: Panels,
    run: tuple[int, int],
    corner: int,
    rows: Floats,
    nodes: Floats,
) -> None:
    """Fill `nodes` with Σ y f(η + h) over a run of subjects, at the nodes h of the panel at `corner`."""
    for term in range(len(nodes)):
        store(nodes, (term,), spread(0.0))
    for subject in range(run[0], run[1]):
        slot = tile_slot(tiles, panels.corner[panels.panel[subject]] + corner)
        carried, values = apply_tile(tiles, slot, function, basis_at(panels.offset[subject])), rows[subject]
        for term in range(len(nodes)):
            store(nodes, (term,), load(nodes, (term,)) + values[term] * carried)


@compiled_inline
def add_from_nodes(
    tiles: Tiles,
    function: int,
    panels: Panels,
    run: tuple[int, int],
    corner: int,
    nodes: Floats,
    rows: Floats,
) -> None:
    """Add Σ c f(η + h) to the rows of a run of subjects. `nodes` holds c at the nodes h of the panel."""
    for subject in range(run[0], run[1]):
        slot = tile_slot(tiles, panels.corner[panels.panel[subject]] + corner)
        carried = apply_tile(tiles, slot, function, basis_at(panels.offset[subject]))
        for term in range(len(nodes)):
            rows[subject, term] += total(carried * load(nodes, (term,)))


@compiled_bare
def _fill_rises(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    factors: Floats,
    levels: Floats,
    nodes: Floats,
    rises: Floats,
) -> None:
    """Add Σₖ (φₖ − φₖ₊₁) f(η + Hₖ) to `rises`, gathering the steps for as long as H stays in one panel."""
    run, end = (ZERO, ZERO), ZERO
    while end < len(levels):
        run, begin, end = _next_time(risk, run[1], end)
        gathered = spread(0.0)
        for k in range(_first_level(risk, factors, begin, end), end):
            corner = math.floor(levels[k])
            gathered += _fall(factors, begin, end, k) * basis_at(levels[k] - corner)
            if k + 1 == end or math.floor(levels[k + 1]) != corner:
                store(nodes, (0,), gathered)
                for function in range(len(rises)):
                    add_from_nodes(tiles, function, panels, run, corner, nodes, rises[function])
                gathered = spread(0.0)


@compiled_bare
def _add_loads(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    factors: Floats,
    levels: Floats,
    rows: Floats,
    nodes: Floats,
    loads: Floats,
) -> None:
    run, end = (ZERO, ZERO), ZERO
    while end < len(levels):
        run, begin, end = _next_time(risk, run[1], end)
        start = _first_level(risk, factors, begin, end)
        for k in range(start, end):
            corner = math.floor(levels[k])
            if k == start or math.floor(levels[k - 1]) != corner:
                sum_at_nodes(tiles, ZERO + HAZARD, panels, run, corner, rows, nodes)
            basis = _fall(factors, begin, end, k) * basis_at(levels[k] - corner)
            for term in range(len(nodes)):
                loads[k, term] += total(load(nodes, (term,)) * basis)


@compiled_inline
def _next_time(risk: RiskSets, subject: int, begin: int) -> tuple[tuple[int, int], int, int]:
    """The tied subjects of the time whose first step is `begin`, and the range of its steps."""
    while risk.stop[subject] <= begin:
        subject += 1
    return tied_subjects(risk, subject), begin, risk.stop[subject]


@compiled_inline
def _first_level(risk: RiskSets, factors: Floats, begin: int, end: int) -> int:
    """The first k at which φₖ − φₖ₊₁ counts for the time with these steps, or `end` if it has no ties."""
    if factors[end - 1] == 0:
        return end
    return begin if risk.opens[begin] or factors[begin] == 0 else begin - 1


@compiled_inline
def _fall(factors: Floats, begin: int, end: int, k: int) -> float:
    """φₖ − φₖ₊₁, for the subjects of the time with these steps."""
    return (factors[k] if k >= begin else 0.0) - (factors[k + 1] if k + 1 < end else 0.0)
