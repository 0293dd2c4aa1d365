"""The marginal likelihood L of ranks.py, by a recursion on a grid: gₖ(v) = fₖ(v) ∫ᵛ gₖ₋₁, and L = ∫ g_K.

Across a window gₖ grows by a factor of about exp(√n), which no few nodes can follow. So the known part of
that growth is taken out: gₖ is held as hₖ = gₖ exp(−ρₖ₊₁). Here ρₖ is linear on each panel, starts from 0 at
the left of the window before step k, and rises over a panel by the whole number nearest to rateₖ × width.
What is left is smooth. Arrays over cells have a row for each step and panel, and a column for each node.
"""

import math

import numpy as np

from survpkg.estimators.families import Family
from survpkg.estimators.marginal.grid import NODE_COUNT, NODES, Grid
from survpkg.estimators.marginal.ranks import Ranks
from survpkg.estimators.transformation.hazards import log_likelihood_at
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled, compiled_bare, compiled_inline, compiled_vectorised


@compiled_inline
def node_at(edges: Floats, panel: int, node: int) -> float:
    return edges[panel] + NODES[node] * (edges[panel + 1] - edges[panel])


@compiled
def _rise(rate: float, edges: Floats, panel: int) -> int:
    """How much ρ rises over a panel."""
    return int(rate * (edges[panel + 1] - edges[panel]) + 0.5)


def log_factors(family: Family, ranks: Ranks, grid: Grid, predictor: Floats) -> Floats:
    """log fₖ over the cells."""
    logs = np.zeros((grid.row[-1], NODE_COUNT))
    _add_logs(family, ranks, grid, predictor, np.empty((grid.stop.max(), NODE_COUNT)), logs)
    return logs


@compiled_bare
def _add_logs(family: Family, ranks: Ranks, grid: Grid, predictor: Floats, tie: Floats, logs: Floats) -> None:
    """Add log fₖ to `logs`. `tie` is work space, for the mean over a time's events at each panel and node."""
    for time in range(len(ranks.first_step) - 1):
        first, last = ranks.first_step[time], ranks.first_step[time + 1] - 1
        deaths, edges = last - first + 1, grid.edges[grid.first_edge[first] :]
        first_censored = ranks.first_subject[time] + deaths
        for panel in range(grid.start[first], grid.stop[last]):
            # The censored subjects belong to the tie's last step.
            cell = grid.row[last] + panel - grid.start[last]
            end = ranks.first_subject[time + 1] if panel >= grid.start[last] else first_censored
            for node in range(NODE_COUNT):
                v, total = node_at(edges, panel, node), 0.0
                for i in range(ranks.first_subject[time], end):
                    value = log_likelihood_at(family, v + predictor[i], i < first_censored)[0]
                    if i < first_censored:
                        total += value
                    else:
                        logs[cell, node] += value
                tie[panel, node] = total / deaths
        for k in range(first, last + 1):
            for panel in range(grid.start[k], grid.stop[k]):
                for node in range(NODE_COUNT):
                    logs[grid.row[k] + panel - grid.start[k], node] += tie[panel, node]


@compiled
def tilt(grid: Grid, logs: Floats) -> float:
    """Overwrite log fₖ with fₖ exp(ρₖ − ρₖ₊₁), scaled to a maximum of 1. Returns the log of the scales."""
    log_scale = 0.0
    for k in range(len(grid.start)):
        level, largest, edges = 0, -math.inf, grid.edges[grid.first_edge[k] :]
        for panel in range(grid.start[k if grid.opens[k] else k - 1], grid.start[k]):
            level += _rise(grid.rate[k], edges, panel)
        for panel in range(grid.start[k], grid.stop[k]):
            rise = _rise(grid.rate[k], edges, panel) - _rise(grid.rate[k + 1], edges, panel)
            cell = grid.row[k] + panel - grid.start[k]
            for node in range(NODE_COUNT):
                logs[cell, node] += level + rise * NODES[node]
                largest = max(largest, logs[cell, node])
            level += rise
        for cell in range(grid.row[k], grid.row[k + 1]):
            for node in range(NODE_COUNT):
                logs[cell, node] = math.exp(logs[cell, node] - largest)
        log_scale += largest
    return log_scale


@compiled_vectorised
def integrate(grid: Grid, k: int, values: Floats, integrals: Floats) -> None:
    """From hₖ₋₁ in `values` to exp(−ρₖ) ∫ᵛ gₖ₋₁ in `integrals`. Both have shape (panels, columns, nodes).

    The last column is hₖ, and any others are its derivatives. At a stratum's first step the integral is 1.
    """
    _, columns, nodes = values.shape
    if grid.opens[k]:
        for panel in range(grid.start[k], grid.stop[k]):
            for column in range(columns):
                for node in range(nodes):
                    integrals[panel, column, node] = 1.0 if column == columns - 1 else 0.0
        return
    edges = grid.edges[grid.first_edge[k] :]
    for panel in range(grid.start[k - 1], grid.stop[k]):
        rise = _rise(grid.rate[k], edges, panel)
        width = edges[panel + 1] - edges[panel]
        for column in range(columns):
            left = integrals[panel - 1, column, -1] if panel > grid.start[k - 1] else 0.0
            for node in range(nodes):
                total = 0.0
                if panel < grid.stop[k - 1]:
                    for other in range(NODE_COUNT):
                        total += grid.from_nodes[rise, node, other] * values[panel, column, other]
                integrals[panel, column, node] = grid.from_left[rise, node] * left + width * total


def forward(grid: Grid, factors: Floats) -> tuple[Floats, float]:
    """hₖ over the cells, each scaled to a maximum of 1, and the log of the product of the scales.

    `factors` is divided by the same scales, in place.
    """
    filtered = np.empty_like(factors)
    values = np.zeros((grid.stop.max(), 1, NODE_COUNT))
    return filtered, _fill_forward(grid, factors, values, np.zeros_like(values), filtered)


@compiled_bare
def _fill_forward(grid: Grid, factors: Floats, values: Floats, integrals: Floats, filtered: Floats) -> float:
    log_scale = 0.0
    for k in range(len(grid.start)):
        integrate(grid, k, values, integrals)
        shift, largest = grid.row[k] - grid.start[k], 0.0
        for panel in range(grid.start[k], grid.stop[k]):
            for node in range(NODE_COUNT):
                largest = max(largest, factors[panel + shift, node] * integrals[panel, 0, node])
        for panel in range(grid.start[k], grid.stop[k]):
            for node in range(NODE_COUNT):
                factors[panel + shift, node] /= largest
                values[panel, 0, node] = factors[panel + shift, node] * integrals[panel, 0, node]
                filtered[panel + shift, node] = values[panel, 0, node]
        log_scale += math.log(largest)
    return log_scale


def backward(grid: Grid, factors: Floats, filtered: Floats) -> tuple[Floats, float]:
    """∂ log L / ∂hₖ over the cells, by the transpose of `integrate`; and log L unscaled.

    Unscaled, a stratum's L is ∫ h_K at its last step K.
    """
    adjoint = np.zeros_like(factors)
    return adjoint, _fill_backward(grid, factors, filtered, adjoint)


@compiled_vectorised
def _fill_backward(grid: Grid, factors: Floats, filtered: Floats, adjoint: Floats) -> float:
    log_total = 0.0
    for k in range(len(grid.start) - 1, -1, -1):
        edges = grid.edges[grid.first_edge[k] :]
        if grid.opens[k + 1]:
            total = 0.0
            for panel in range(grid.start[k], grid.stop[k]):
                cell = grid.row[k] + panel - grid.start[k]
                for node in range(NODE_COUNT):
                    adjoint[cell, node] = (edges[panel + 1] - edges[panel]) * grid.from_nodes[0, -1, node]
                    total += adjoint[cell, node] * filtered[cell, node]
            for cell in range(grid.row[k], grid.row[k + 1]):
                for node in range(NODE_COUNT):
                    adjoint[cell, node] /= total
            log_total += math.log(total)
        if grid.opens[k]:
            continue

        from_right = 0.0
        for panel in range(grid.stop[k] - 1, grid.start[k - 1] - 1, -1):
            rise = _rise(grid.rate[k], edges, panel)
            width = edges[panel + 1] - edges[panel]
            cell, earlier = grid.row[k] + panel - grid.start[k], grid.row[k - 1] + panel - grid.start[k - 1]
            to_left = 0.0
            for node in range(NODE_COUNT):
                weight = adjoint[cell, node] * factors[cell, node] if panel >= grid.start[k] else 0.0
                weight += from_right if node == NODE_COUNT - 1 else 0.0
                to_left += grid.from_left[rise, node] * weight
                if panel < grid.stop[k - 1]:
                    for other in range(NODE_COUNT):
                        adjoint[earlier, other] += width * weight * grid.from_nodes[rise, node, other]
            from_right = to_left
    return log_total
