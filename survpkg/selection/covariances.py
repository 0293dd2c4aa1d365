"""Sandwich covariances of the selected terms, which take the selection as given. Dropped terms get NaN.

G is the information and V the score's variance. Blocks 1 and 2 are the selected and the dropped terms.
"""

import numpy as np

from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.matrices import is_positive_definite
from survpkg.numerics.quadratic import Precision


def sandwich(precision: Precision, selected: Flags, ridge: Floats | None = None) -> Floats:
    """(G₁₁ + R)⁻¹ V₁₁ (G₁₁ + R)⁻¹: (4.4) of Zhang, Lu and Wang (2010), and with no ridge R their (4.1).

    The covariance is all NaN if the data can't tell the selected terms apart.
    """
    block = np.ix_(selected, selected)
    covariance = np.full_like(precision.information, np.nan)
    curvature = precision.information[block] + (0 if ridge is None else np.diag(ridge))
    if is_positive_definite(curvature + curvature.T):
        bread = np.linalg.inv(curvature)
        covariance[block] = bread @ precision.variance[block] @ bread.T
    return covariance


def with_random_weights(precision: Precision, selected: Flags, sensitivity: Floats) -> Floats:
    """(17) of Lu and Zhang: G₁₁⁻¹ + D G₁₂ E⁻¹ G₂₁ D, which adds the noise of the adaptive weights.

    E = G₂₂ − G₂₁ G₁₁⁻¹ G₁₂ and D = G₁₁⁻¹ − (G₁₁ + A)⁻¹. `sensitivity` is the diagonal of A: how fast
    the penalty's slope falls as the initial estimate grows.
    """
    covariance, block = sandwich(precision, selected), np.ix_(selected, selected)
    information, inverse = precision.information, covariance[block]
    if np.isfinite(inverse).all():
        cross = information[np.ix_(selected, ~selected)]
        residual = information[np.ix_(~selected, ~selected)] - cross.T @ inverse @ cross
        spread = (inverse - np.linalg.inv(information[block] + np.diag(sensitivity))) @ cross
        covariance[block] += spread @ np.linalg.pinv(residual, rtol=1e-12, hermitian=True) @ spread.T
    return covariance
