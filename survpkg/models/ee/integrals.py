"""The sweep that integrates a function of time over each subject's follow-up.

For f = Λ or λ and a vector μₖ at each event time, subject i gets

    Σₖ μₖ {f(ηᵢ + Hₖ) − f(ηᵢ + Hₖ₋₁)}    over the k at which it is at risk.

The sum runs at the nodes, once for everyone, and a subject reads it off on entering and on leaving.
"""

import math

import numpy as np

from survpkg.arrays import Floats
from survpkg.compiled import vector_kernel
from survpkg.data.risk_sets import RiskSets
from survpkg.models.ee.lattice import NODE_COUNT, Panels, Tiles, apply_tile, dot, fill_basis, tile_slot


@vector_kernel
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
    (subjects, width), panel_count = rows.shape, len(panels.corner)
    nodes = tiles.values.shape[-1]

    # While H stays in one panel the sum gathers at H's nodes, in `pending`. When H moves on, the tiles
    # carry it to the nodes of each η panel, in `settled`.
    pending = np.zeros((width, NODE_COUNT))
    settled = np.zeros((panel_count, width, NODE_COUNT))
    members = np.zeros(panel_count, np.int64)
    before, after = np.zeros(NODE_COUNT), np.zeros(NODE_COUNT)
    basis, carried = np.empty(NODE_COUNT), np.empty(NODE_COUNT)
    corner = entered = left = 0

    def read_off(subject: int, corner: int, sign: float) -> None:
        panel = panels.panel[subject]
        fill_basis(panels.offset[subject], basis)
        apply_tile(tiles.values[tile_slot(tiles, panels.corner[panel] + corner), function], basis, carried)
        for term in range(width):
            total = 0.0
            for j in range(nodes):
                total += basis[j] * settled[panel, term, j] + carried[j] * pending[term, j]
            rows[subject, term] -= sign * total

    def advance(k: int) -> None:
        for term in range(width):
            value = integrand[k, term]
            for j in range(nodes):
                pending[term, j] += value * (after[j] - before[j])
        for j in range(nodes):
            before[j] = after[j]

    for k in range(len(transformation)):
        while entered < subjects and risk.first[risk.entering[entered]] == k:
            members[panels.panel[risk.entering[entered]]] += 1
            if not risk.opens[k]:
                read_off(risk.entering[entered], corner, -1.0)
            entered += 1

        new_corner = math.floor(transformation[k])
        if risk.opens[k] or new_corner != corner:
            after[:] = 0.0
            advance(k)  # subtracts f(η + Hₖ₋₁), which belongs to the panel that H is leaving
            for panel in range(panel_count):
                if risk.opens[k] or members[panel] == 0:
                    settled[panel] = 0.0
                else:
                    tile = tiles.values[tile_slot(tiles, panels.corner[panel] + corner), function]
                    for term in range(width):
                        for j in range(nodes):
                            settled[panel, term, j] += dot(tile[j], pending[term])
            pending[:] = 0.0
            corner = new_corner
        fill_basis(transformation[k] - corner, after)
        advance(k)

        while left < subjects and risk.stop[left] == k + 1:
            read_off(left, corner, 1.0)
            members[panels.panel[left]] -= 1
            left += 1
