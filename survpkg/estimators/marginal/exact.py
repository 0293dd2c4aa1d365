"""`integration: exact`: the log marginal likelihood of a batch of strata, by the recursion on a grid.

This lays the grid of grid.py and runs the two passes of recursion.py. If a step's distribution reaches the
edge of its window, the stratum's windows are doubled and the passes are repeated.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from survpkg.estimators.marginal.derivatives import moments
from survpkg.estimators.marginal.grid import NODE_COUNT, find_mode, lay_grid
from survpkg.estimators.marginal.ranks import OfStrata, Ranks
from survpkg.estimators.marginal.recursion import backward, forward, log_factors, tilt
from survpkg.estimators.transformation.lattice import Tiles
from survpkg.numerics.arrays import Floats

# If a step has more mass than this in the outer half of an outermost panel, its window is too narrow.
MOST_EDGE_MASS = 1e-6
MOST_WIDENING = 32
# Small strata are evaluated together, as each call from Python costs as much as the arithmetic of 100 rows.
BATCH_ROWS = 1000


def evaluate(tiles: Tiles, ranks: Ranks, predictor: Floats) -> OfStrata | None:
    """The log likelihood of these strata at η; None if η is too far out to compute it."""
    family = tiles.family
    if (mode := find_mode(tiles, ranks, predictor)) is None:
        return None
    bounds, half = ranks.first_step[ranks.first_time], NODE_COUNT // 2
    widening = np.ones(len(bounds) - 1)
    while widening.max() <= MOST_WIDENING:
        # Where the integrand is flat, Laplace's variance is boundless, though the flat part is not.
        if (grid := lay_grid(ranks, mode, 3 * (1 + family.odds_rate), widening)) is None:
            break
        factors = log_factors(family, ranks, grid, predictor)
        log_scale = tilt(grid, factors)
        filtered, log_rescale = forward(grid, factors)
        adjoint, log_total = backward(grid, factors, filtered)
        mass = adjoint * filtered
        edges = mass[grid.row[:-1], :half], mass[grid.row[1:] - 1, half:]
        edge_mass = np.abs([edge.sum(axis=1) for edge in edges])
        is_covered = np.logical_and.reduceat(edge_mass.max(axis=0) < MOST_EDGE_MASS, bounds[:-1])
        if is_covered.all():
            with_matrix = partial(moments, family, ranks, grid, predictor, factors, adjoint, mass)
            return OfStrata(log_scale + log_rescale + log_total, partial(_derivatives, ranks, with_matrix))
        widening[~is_covered] *= 2
    return None


def _derivatives(
    ranks: Ranks, with_matrix: Callable[[Floats], tuple[Floats, Floats, Floats]], matrix: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood's derivative in η, and the information of the columns of `matrix`."""
    first, second, partners = with_matrix(matrix)
    # The strata are independent, so the variances of their scores add up.
    scores = np.add.reduceat(first[:, None] * matrix, ranks.first_subject[ranks.first_time[:-1]])
    half_square = matrix.T @ partners
    variance = half_square + half_square.T - scores.T @ scores
    return first, -(matrix.T * second) @ matrix - variance
