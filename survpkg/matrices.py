"""Matrix checks that don't depend on the units of the terms."""

import numpy as np

from survpkg.arrays import Floats

SINGULAR_CORRELATION = 1e-13


def is_positive_definite(matrix: Floats) -> bool:
    """Whether a symmetric matrix is positive definite by more than rounding error."""
    diagonal = np.diag(matrix)
    if not (diagonal > 0).all():
        return False
    return bool(
        (np.linalg.eigvalsh(matrix / np.sqrt(diagonal * diagonal[:, None])) > SINGULAR_CORRELATION).all()
    )
