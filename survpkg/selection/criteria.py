"""Choosing λ. Here df counts the nonzero terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survpkg.arrays import Floats
from survpkg.selection.path import Path

EBIC_GAMMA = 0.5
# Under `scad` and `hard` many λ give one fit, whose criterion then differs by rounding alone.
TIE = 1e-10


def aic(path: Path) -> Floats:
    return 2 * path.loss + 2 * path.df


def bic(path: Path) -> Floats:
    return 2 * path.loss + path.df * math.log(path.size)


def ebic(path: Path) -> Floats:
    """BIC + 2γ df log p, which charges for the search among p terms."""
    return bic(path) + 2 * EBIC_GAMMA * path.df * math.log(max(path.coefficients.shape[1], 1))


def gcv(path: Path) -> Floats:
    """(loss / n) / (1 − d / n)², where d is the effective number of terms."""
    with np.errstate(divide="ignore"):
        return (path.loss + path.floor) / path.size / np.maximum(1 - path.effective_df / path.size, 0) ** 2


def plug_in_strength(size: float) -> float:
    """The λ at which the adaptive LASSO adds log n × |bⱼ| / |β̃ⱼ| to the loss (Du, Zhang and Lu, 2012)."""
    return math.log(size) / size


# Under `plug_in` the path has one step, and BIC only describes it.
CRITERIA: dict[str, Callable[[Path], Floats]] = {
    "bic": bic,
    "gcv": gcv,
    "aic": aic,
    "ebic": ebic,
    "plug_in": bic,
}


@dataclass(frozen=True)
class Selection:
    """The criterion at each step of a path."""

    criterion: Floats

    @property
    def step(self) -> int:
        """The step chosen. A tie goes to the earlier one, with the stronger penalty."""
        least = self.criterion.min()
        return int((self.criterion <= least + TIE * abs(least)).argmax())
