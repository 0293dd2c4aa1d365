"""The weights wⱼ of the penalty λ Σ wⱼ |bⱼ|: (2.5) in Zhang, Lu and Wang (2010).

A weight of 0 leaves a term unpenalized, and an infinite one keeps it out.
"""

from collections.abc import Callable

import numpy as np

from survpkg.arrays import Flags, Floats


def _adaptive(initial: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 1 / np.abs(initial)


WEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "alasso": _adaptive,
    "lasso": np.ones_like,
    "none": np.zeros_like,
}


def penalty_weights(penalty: str, initial: Floats, unpenalized: Flags) -> Floats:
    return np.where(unpenalized, 0.0, WEIGHTS[penalty](initial))


def thresholds(strength: float, weights: Floats) -> Floats:
    """λ wⱼ, where an infinite weight stays infinite at λ = 0."""
    return np.multiply(strength, weights, out=weights.copy(), where=np.isfinite(weights))
