"""Cubic interpolation from evenly spaced nodes, as a sparse matrix.

If B interpolates at n points, a smooth function at those points is B times the function at the nodes. So a
sum over a million points becomes a sum over a few hundred nodes.
"""

from typing import TYPE_CHECKING

import numpy as np

from survpkg.numerics.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The error is at most 0.024 times the fourth power of this, times the function's fourth derivative.
SPACING = 1 / 16


def interpolation(points: Floats) -> tuple[Floats, csr_array]:
    """The nodes that these points need, and the matrix that has a row of weights for each point."""
    from scipy.sparse import csr_array  # slow to import

    cells, u = np.divmod(points / SPACING, 1)
    occupied, cell = np.unique(cells, return_inverse=True)
    nodes = np.unique(occupied[:, None] + np.arange(-1, 3))
    columns = nodes.searchsorted(occupied - 1)[cell, None] + np.arange(4)
    inner, outer = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    weights = np.column_stack([inner * (2 - u), outer * (u - 1), -outer * u, inner * (u + 1)])
    starts = np.arange(0, weights.size + 1, 4)
    return nodes * SPACING, csr_array((weights.ravel(), columns.ravel(), starts), (len(points), len(nodes)))
