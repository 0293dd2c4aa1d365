"""Small matrix tools: a test of definiteness, a square root, scaling, cross-products, a quartile range."""

import numpy as np

from survpkg.numerics.arrays import Floats

SINGULAR_CORRELATION = 1e-13
# Rows go through a product in blocks of this many, which stay in the processor's cache.
BLOCK = 1024


def is_positive_definite(matrix: Floats) -> bool:
    """Whether a symmetric matrix is positive definite by more than rounding error, in any units."""
    diagonal = np.diag(matrix)
    if not (diagonal > 0).all():
        return False
    correlations = matrix / np.sqrt(diagonal * diagonal[:, None])
    return bool((np.linalg.eigvalsh(correlations) > SINGULAR_CORRELATION).all())


def symmetric_root(matrix: Floats) -> Floats:
    """The symmetric square root of a covariance. Unlike Cholesky's, it doesn't depend on the terms' order."""
    values, vectors = np.linalg.eigh(matrix)
    values[values < 1e-10 * values[-1]] = 0  # rounding error, along which collinear terms would drift
    return (vectors * np.sqrt(values)) @ vectors.T


def quartile_range(values: Floats) -> float:
    """The distance between the lower and the upper quartile, without interpolation."""
    lower, upper = np.sort(values)[[len(values) // 4, -1 - len(values) // 4]]
    return float(upper - lower)


def standardise(matrix: Floats, centre: Floats, scale: Floats) -> None:
    """Subtract each column's centre and divide by its scale, in place."""
    # numpy is slow on short rows, so a matrix that is stored by rows has many of them laid end to end.
    whole = len(matrix) // BLOCK * BLOCK if matrix.flags.c_contiguous and matrix.size else 0
    if whole:
        joined = matrix[:whole].reshape(whole // BLOCK, -1)
        joined -= np.tile(centre, BLOCK)
        joined /= np.tile(scale, BLOCK)
    matrix[whole:] -= centre
    matrix[whole:] /= scale


def scaled_rows(matrix: Floats, factors: Floats) -> Floats:
    """Each row times its factor, in a matrix stored by rows. If all are 1, it may be `matrix` itself."""
    if (factors == 1).all():
        return np.ascontiguousarray(matrix)
    return np.multiply(matrix, factors[:, None], order="C")


def weighted_products(left: Floats, weights: Floats, right: Floats | None = None) -> Floats:
    """Σᵢ wᵢ lᵢ rᵢ′ over the rows of `left` and `right`.

    Without `right` it is Σᵢ wᵢ lᵢ lᵢ′, and a negative weight counts as 0.
    """
    if (weights == 1).all():
        return left.T @ (left if right is None else right)
    total = np.zeros((left.shape[1], (left if right is None else right).shape[1]))
    factors = (np.sqrt(weights.clip(0)) if right is None else weights)[:, None]
    for rows in (slice(first, first + BLOCK) for first in range(0, len(left), BLOCK)):
        weighted = left[rows] * factors[rows]
        total += weighted.T @ (weighted if right is None else right[rows])
    return total
