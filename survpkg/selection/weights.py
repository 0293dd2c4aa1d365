"""The weights wⱼ of the penalty Σ wⱼ p(|bⱼ|): (2.5) in Zhang, Lu and Wang (2010).

A weight of 0 leaves a term unpenalized, and an infinite one keeps it out.
"""

import numpy as np

from survpkg.config.penalty import Penalty
from survpkg.numerics.arrays import Flags, Floats


def penalty_weights(spec: Penalty, magnitudes: Floats, unpenalized: Flags) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        weights = magnitudes**-spec.exponent if spec.name == "alasso" else 1.0
    return np.where(unpenalized | (spec.name == "none"), 0.0, weights)
