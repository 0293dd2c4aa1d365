"""The sweep that integrates a function of time over each subject's follow-up.

For f = Λ or λ and a vector μₖ at each event time, subject i gets

    Σₖ μₖ {f(ηᵢ + Hₖ) − f(ηᵢ + Hₖ₋₁)}    over the k at which it is at risk.

One running sum is kept at the nodes of lattice.py. A subject's integral is that sum, interpolated at the
subject's η, at exit less at entry. Under Efron's rule, a second running sum serves the tied subjects of the
current time, for whom each of its steps counts in part.
"""

import math
from typing import NamedTuple

import numpy as np

from survpkg.estimators.transformation.lattice import (
    Panels,
    Tiles,
    apply_tile,
    basis_at,
    tile_slot,
)
from survpkg.estimators.transformation.tied_steps import TiedFactors, add_from_nodes, tied_subjects
from survpkg.numerics.arrays import ZERO, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import Lanes, load, spread, store, total, zero_lanes
from survpkg.outcomes.risk_sets import RiskSets

# The layers of the pending sum.
FULL, TIED = ZERO, ZERO + 1


class _Sums(NamedTuple):
    """The running sum. It is `pending` at H's nodes until H leaves its panel, and then `settled` at η's."""

    function: int
    pending: Floats  # (layers, p, nodes)
    settled: Floats  # (panels of η, p, nodes)
    members: Integers  # how many subjects of each panel are at risk


def subtract_integrals(
    tiles: Tiles,
    function: int,
    panels: Panels,
    risk: RiskSets,
    transformation: Floats,
    integrand: Floats,
    rows: Floats,
    tied_factors: TiedFactors = None,
) -> None:
    """Subtract from `rows`, with shape (n, p), the integrals of an integrand with shape (K, p)."""
    count, terms = len(panels.corner), rows.shape[1]
    sums = _Sums(function, zero_lanes(2, terms), zero_lanes(count, terms), np.zeros(count, np.int64))
    _sweep(tiles, panels, risk, tied_factors, transformation, integrand, sums, rows)


@compiled_bare
def _sweep(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
    tied_factors: TiedFactors,
    transformation: Floats,
    integrand: Floats,
    sums: _Sums,
    rows: Floats,
) -> None:
    corner, before = math.floor(transformation[0]), spread(0.0)
    entered = left = ZERO
    for k in range(len(transformation)):
        while entered < len(rows) and risk.first[risk.entering[entered]] == k:
            sums.members[panels.panel[risk.entering[entered]]] += 1
            if not risk.opens[k]:
                _read_off(tiles, panels, sums, FULL, corner, risk.entering[entered], 1.0, rows)
            entered += 1

        if risk.opens[k] or math.floor(transformation[k]) != corner:
            # f(η + Hₖ₋₁) belongs to the panel that H is leaving.
            _gather(sums, integrand, tied_factors, k, 0.0 - before)
            if tied_factors is not None and not risk.opens[k]:
                # Only FULL is settled, so the tied subjects get their difference now.
                _set_tied_layer(sums, -1.0)
                run = tied_subjects(risk, left)
                add_from_nodes(tiles, sums.function, panels, run, corner, sums.pending[TIED], rows)
            _settle(tiles, panels, sums, corner, risk.opens[k])
            corner, before = math.floor(transformation[k]), spread(0.0)
        after = basis_at(transformation[k] - corner)
        _gather(sums, integrand, tied_factors, k, after - before)
        before, first_to_leave = after, left

        while left < len(rows) and risk.stop[left] == k + 1:
            layer = TIED if tied_factors is not None and risk.event[left] else FULL
            _read_off(tiles, panels, sums, layer, corner, left, -1.0, rows)
            sums.members[panels.panel[left]] -= 1
            left += 1
        if tied_factors is not None and left > first_to_leave:
            _set_tied_layer(sums, 0.0)


@compiled_inline
def _gather(sums: _Sums, integrand: Floats, tied_factors: TiedFactors, k: int, change: Lanes) -> None:
    for term in range(integrand.shape[1]):
        store(sums.pending, (FULL, term), load(sums.pending, (FULL, term)) + integrand[k, term] * change)
    if tied_factors is not None:
        change = (1 + tied_factors[k]) * change
        for term in range(integrand.shape[1]):
            store(sums.pending, (TIED, term), load(sums.pending, (TIED, term)) + integrand[k, term] * change)


@compiled_inline
def _set_tied_layer(sums: _Sums, kept: float) -> None:
    """Make the layer TIED the layer FULL plus `kept` times itself."""
    for term in range(sums.pending.shape[1]):
        layer = load(sums.pending, (FULL, term)) + kept * load(sums.pending, (TIED, term))
        store(sums.pending, (TIED, term), layer)


@compiled_inline
def _settle(tiles: Tiles, panels: Panels, sums: _Sums, corner: int, afresh: bool) -> None:
    """Move the pending sum to the nodes of each panel of η. With `afresh`, reset both sums to 0."""
    for term in range(sums.pending.shape[1]):
        for panel in range(len(panels.corner)):
            settled = spread(0.0)
            if sums.members[panel] > 0 and not afresh:
                slot = tile_slot(tiles, panels.corner[panel] + corner)
                carried = apply_tile(tiles, slot, sums.function, load(sums.pending, (FULL, term)))
                settled = load(sums.settled, (panel, term)) + carried
            store(sums.settled, (panel, term), settled)
        store(sums.pending, (FULL, term), spread(0.0))
        store(sums.pending, (TIED, term), spread(0.0))


@compiled_inline
def _read_off(
    tiles: Tiles,
    panels: Panels,
    sums: _Sums,
    layer: int,
    corner: int,
    subject: int,
    sign: float,
    rows: Floats,
) -> None:
    """Add `sign` times the running sum at a subject's η to the subject's row."""
    panel, basis = panels.panel[subject], basis_at(panels.offset[subject])
    carried = apply_tile(tiles, tile_slot(tiles, panels.corner[panel] + corner), sums.function, basis)
    for term in range(rows.shape[1]):
        parts = basis * load(sums.settled, (panel, term)) + carried * load(sums.pending, (layer, term))
        rows[subject, term] += sign * total(parts)
