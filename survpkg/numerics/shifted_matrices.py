"""Linear systems and traces in G + D, where G is symmetric and D is the diagonal matrix of `shift`.

`matrix` is G itself or, under `is_root`, a root R with G = RR′. If R has fewer columns than rows, Woodbury's
identity keeps the work to a matrix of that smaller size.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from survpkg.numerics.arrays import Floats

# Woodbury's identity divides by D, so each entry of D is raised to at least this share of G's diagonal.
LEAST_SHIFT = 1e-9
SMALL_TRIANGLE = 48
# While tr[D⁻¹G] is below this, a product in single precision gives `trace_of_share` to five digits.
SINGLE_TRACE = 1e4


def solver(matrix: Floats, shift: Floats, is_root: bool) -> Callable[[Floats], Floats] | None:
    """A function that solves (G + D) x = y, or None unless G + D is positive definite. G is overwritten."""
    if not is_root or len(matrix) <= matrix.shape[1]:
        factor = _cholesky(matrix @ matrix.T if is_root else matrix, shift)
        return None if factor is None else partial(_substitute, factor)
    if (shift < 0).any():
        return None
    units = _units(matrix, shift)[0]
    scaled = matrix * units[:, None]
    if (factor := _cholesky(scaled.T @ scaled, 1.0)) is None:
        return None

    def solve(right: Floats) -> Floats:
        right = right * units
        return (right - scaled @ _substitute(factor, right @ scaled)) * units

    return solve


def trace_of_share(matrix: Floats, shift: Floats, is_root: bool) -> float | None:
    """tr[(G + D)⁻¹ G], or None unless G + D is positive definite. G is overwritten."""
    if is_root and len(matrix) > matrix.shape[1]:
        units, total = _units(matrix, shift)
        scaled = np.multiply(matrix, units[:, None], dtype=np.float32 if total < SINGLE_TRACE else np.float64)
        matrix, shift = (scaled.T @ scaled).astype(np.float64, copy=False), np.ones(matrix.shape[1])
    elif is_root:
        matrix = matrix @ matrix.T
    if (factor := _cholesky(matrix, shift)) is None:
        return None
    inverse = _inverted(factor)
    return float(len(shift) - shift @ np.einsum("ij,ij->j", inverse, inverse))


def _units(root: Floats, shift: Floats) -> tuple[Floats, float]:
    """The diagonal of D^−½, and tr[D⁻¹G]."""
    diagonal = np.einsum("ij,ij->i", root, root)
    units = np.maximum(shift, LEAST_SHIFT * diagonal) ** -0.5
    return units, float(diagonal @ units**2)


def _cholesky(matrix: Floats, shift: Floats | float) -> Floats | None:
    matrix.flat[:: len(matrix) + 1] += shift
    factor, failure = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
    return None if failure else factor


def _substitute(factor: Floats, right: Floats) -> Floats:
    return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=1), lower=1, trans=1)


def _inverted(factor: Floats) -> Floats:
    """The inverse of a lower triangular factor, which may be overwritten.

    Inverting by halves is twice as quick as LAPACK's routine.
    """
    if len(factor) <= SMALL_TRIANGLE:
        return lapack.dtrtri(factor, lower=1)[0]
    half = len(factor) // 2
    upper, lower = _inverted(factor[:half, :half]), _inverted(factor[half:, half:])
    factor[half:, :half] = -(lower @ factor[half:, :half] @ upper)
    factor[:half, :half], factor[half:, half:] = upper, lower
    return factor
