"""The sweep that integrates a function of time over each subject's follow-up.

For f = Λ or λ and a vector μₖ at each event time, subject i gets

    Σₖ μₖ {f(ηᵢ + Hₖ) − f(ηᵢ + Hₖ₋₁)}    over the k at which it is at risk.

One running sum is kept at the nodes of lattice.py. A subject's integral is that sum, interpolated at the
subject's η, at exit less at entry.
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
from survpkg.numerics.arrays import ZERO, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import Lanes, load, spread, store, total, zero_lanes
from survpkg.outcomes.risk_sets import RiskSets


class _Sums(NamedTuple):
    """The running sum. It is `pending` at H's nodes until H leaves its panel, and then `settled` at η's."""

    function: int
    pending: Floats  # (p, nodes)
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
) -> None:
    """Subtract from `rows`, with shape (n, p), the integrals of an integrand with shape (K, p)."""
    count, terms = len(panels.corner), rows.shape[1]
    sums = _Sums(function, zero_lanes(terms), zero_lanes(count, terms), np.zeros(count, np.int64))
    _sweep(tiles, panels, risk, transformation, integrand, sums, rows)


@compiled_bare
def _sweep(
    tiles: Tiles,
    panels: Panels,
    risk: RiskSets,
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
                _read_off(tiles, panels, sums, corner, risk.entering[entered], 1.0, rows)
            entered += 1

        if risk.opens[k] or math.floor(transformation[k]) != corner:
            _gather(sums, integrand, k, 0.0 - before)  # f(η + Hₖ₋₁) belongs to the panel that H is leaving
            _settle(tiles, panels, sums, corner, risk.opens[k])
            corner, before = math.floor(transformation[k]), spread(0.0)
        after = basis_at(transformation[k] - corner)
        _gather(sums, integrand, k, after - before)
        before = after

        while left < len(rows) and risk.stop[left] == k + 1:
            _read_off(tiles, panels, sums, corner, left, -1.0, rows)
            sums.members[panels.panel[left]] -= 1
            left += 1


@compiled_inline
def _gather(sums: _Sums, integrand: Floats, k: int, change: Lanes) -> None:
    for term in range(len(sums.pending)):
        store(sums.pending, (term,), load(sums.pending, (term,)) + integrand[k, term] * change)


@compiled_inline
def _settle(tiles: Tiles, panels: Panels, sums: _Sums, corner: int, afresh: bool) -> None:
    """Move the pending sum to the nodes of each panel of η. With `afresh`, reset both sums to 0."""
    for term in range(len(sums.pending)):
        for panel in range(len(panels.corner)):
            settled = spread(0.0)
            if sums.members[panel] > 0 and not afresh:
                slot = tile_slot(tiles, panels.corner[panel] + corner)
                carried = apply_tile(tiles, slot, sums.function, load(sums.pending, (term,)))
                settled = load(sums.settled, (panel, term)) + carried
            store(sums.settled, (panel, term), settled)
        store(sums.pending, (term,), spread(0.0))


@compiled_inline
def _read_off(
    tiles: Tiles, panels: Panels, sums: _Sums, corner: int, subject: int, sign: float, rows: Floats
) -> None:
    """Add `sign` times the running sum at a subject's η to the subject's row."""
    panel, basis = panels.panel[subject], basis_at(panels.offset[subject])
    carried = apply_tile(tiles, tile_slot(tiles, panels.corner[panel] + corner), sums.function, basis)
    for term in range(len(sums.pending)):
        parts = basis * load(sums.settled, (panel, term)) + carried * load(sums.pending, (term,))
        rows[subject, term] += sign * total(parts)
