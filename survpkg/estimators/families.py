"""The error families of H(T) = −β′Z + ε, through ε's cumulative hazard Λ and hazard λ = Λ′.

odds rate r    Λ(x) = log(1 + r eˣ) / r    r = 0 is `ph`, with Λ(x) = eˣ, and r = 1 is `po`
probit         Λ(x) = −log Φ(−x)
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from survpkg.config.model import ErrorFamily, OddsRate
from survpkg.numerics.arrays import Floats


class Family(NamedTuple):
    """An error family: the probit, or the member of the odds-rate family with this rate."""

    odds_rate: float
    probit: bool = False

    def inverse(self, cumulative: Floats) -> Floats:
        """Λ⁻¹: the x at which Λ has these values. The formula doesn't overflow at any odds rate."""
        if self.probit:
            return np.array([-NormalDist().inv_cdf(math.exp(-value)) for value in cumulative])
        rate = self.odds_rate
        growth = -np.expm1(-rate * cumulative) / rate if rate else cumulative
        return rate * cumulative + np.log(growth)


PROPORTIONAL_HAZARDS = Family(0.0)
_NAMED = {"ph": PROPORTIONAL_HAZARDS, "po": Family(1.0), "probit": Family(0.0, probit=True)}


def family_of(error: ErrorFamily | None) -> Family:
    """The family that the config's `error` names."""
    assert error is not None, "only a transformation model has an error family"
    return Family(error.odds_rate) if isinstance(error, OddsRate) else _NAMED[error]
