"""Linear systems whose matrix is the quadratic form Σ anchorₖ xₖ² + Σ linkᵢ (x[lowerᵢ] − x[upperᵢ])².

A small one is factorised. In a large one the links between neighbours are by far the strongest, so conjugate
gradients need few steps once those are solved exactly.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dpttrf, dpttrs
from scipy.sparse import coo_array

from survpkg.numerics.arrays import Floats, Integers

# The most unknowns of a system that is factorised.
MOST_DENSE = 400
# Conjugate gradients stop once the squared error has fallen to this share.
TOLERANCE, MOST_STEPS = 1e-16, 500


class LinkedSystem:
    """One such matrix. Raises `LinAlgError` if it isn't positive definite."""

    def __init__(self, anchors: Floats, lower: Integers, upper: Integers, links: Floats):
        size, links = len(anchors), links * (lower != upper)
        self.is_dense = size <= MOST_DENSE
        if self.is_dense:
            pairs = np.bincount(lower * size + upper, links, size**2).reshape(size, size)
            matrix = -(pairs + pairs.T)
            matrix.flat[:: size + 1] = anchors - matrix.sum(axis=0)
            *self._factor, failure = dpotrf(matrix.T, overwrite_a=True)
        else:
            self._diagonal = anchors + np.bincount(lower, links, size) + np.bincount(upper, links, size)
            is_near = upper - lower == 1
            self._near = np.bincount(lower, links * is_near, size)[:-1]
            far = np.flatnonzero((links != 0) & ~is_near)
            ends = (np.r_[lower[far], upper[far]], np.r_[upper[far], lower[far]])
            self._far = coo_array((np.tile(links[far], 2), ends), (size, size))
            *self._factor, failure = dpttrf(self._diagonal, -self._near)
        if failure:
            raise np.linalg.LinAlgError("the matrix is not positive definite.")

    def solve(self, loads: Floats) -> Floats:
        """The solution for each column of `loads`."""
        if not loads.size:
            return loads
        if self.is_dense:
            return dpotrs(*self._factor, loads)[0]
        return np.column_stack([self._by_conjugate_gradients(column) for column in loads.T])

    def _by_conjugate_gradients(self, loads: Floats) -> Floats:
        solution, residual = np.zeros(len(loads)), loads.copy()
        direction = dpttrs(*self._factor, residual)[0]
        first = error = residual @ direction
        for _ in range(MOST_STEPS):
            if not error > TOLERANCE * first:
                return solution
            pushed = self._diagonal * direction - self._far @ direction
            pushed[:-1] -= self._near * direction[1:]
            pushed[1:] -= self._near * direction[:-1]
            length = error / (direction @ pushed)
            solution += length * direction
            residual -= length * pushed
            guess = dpttrs(*self._factor, residual)[0]
            error, last = residual @ guess, error
            direction = guess + error / last * direction
        raise np.linalg.LinAlgError("conjugate gradients did not converge.")
