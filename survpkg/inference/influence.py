"""The noise of `method: influence`: Σ Wᵢ Gᵢ for standard normal Gᵢ, (4) in Johnson, Lin and Zeng."""

from collections.abc import Callable

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import symmetric_root


def influence_noise(variance: Floats) -> Callable[[np.random.Generator], Floats]:
    """The sum is exactly normal with the variance Σ WᵢWᵢ′, so it takes a draw for each term, not row."""
    root = symmetric_root(variance)
    return lambda generator: root @ generator.standard_normal(len(root))
