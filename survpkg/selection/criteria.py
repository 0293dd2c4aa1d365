"""The criteria that choose λ. Each gives a value for every step of a path, and the lowest value wins.

    AIC = 2 loss + 2 df
    BIC = 2 loss + df log n
    GCV = (loss / n) / (1 − d / n)²

df counts the nonzero terms, and d is the effective number of terms. The linear models use their residual
variance ν in place of the loss, as in section 4 of Johnson, Lin and Zeng (2008).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Loss
from survpkg.selection.path import Path

EBIC_GAMMA = 0.5
# Under `scad` and `hard` many λ give one fit, whose criterion then differs by rounding alone.
TIE = 1e-10


def deviance(path: Path) -> Floats:
    """Twice the loss, or n log ν for a linear model, whose error variance is unknown too."""
    if path.squares:
        return path.size * np.log((2 * path.loss / path.size).clip(np.finfo(float).tiny))
    return 2 * path.loss


def aic(path: Path) -> Floats:
    return deviance(path) + 2 * path.df


def bic(path: Path) -> Floats:
    return deviance(path) + path.df * math.log(path.size)


def ebic(path: Path) -> Floats:
    """The extended BIC, BIC + 2γ df log p, where p counts the candidate terms before any screen."""
    return bic(path) + 2 * EBIC_GAMMA * path.df * math.log(
        max(path.candidates or path.coefficients.shape[1], 1)
    )


def effective_bic(path: Path) -> Floats:
    """BIC with the effective number of terms, so that shrinking a term lowers its charge."""
    return deviance(path) + path.effective_df * math.log(path.size)


def gcv(path: Path) -> Floats:
    """Generalised cross-validation, (loss / n) / (1 − d / n)². A linear model has ν for loss / n."""
    misfit = (2 * path.loss if path.squares else path.loss + path.floor) / path.size
    with np.errstate(divide="ignore"):
        return misfit / np.maximum(1 - path.effective_df / path.size, 0) ** 2


def plug_in_strength(loss: Loss) -> float:
    """The λ at which the adaptive LASSO adds log n × |bⱼ| / |β̃ⱼ| to a log likelihood (Du, Zhang and Lu)."""
    return loss.unit**2 * math.log(loss.size) / loss.size


# Under `plug_in` the path has one step, and BIC only describes it.
CRITERIA: dict[str, Callable[[Path], Floats]] = {
    "bic": bic,
    "gcv": gcv,
    "aic": aic,
    "ebic": ebic,
    "effective_bic": effective_bic,
    "plug_in": bic,
}


@dataclass(frozen=True)
class Selection:
    """The criterion's value at each step of a path, and the step that it chooses."""

    criterion: Floats

    @property
    def step(self) -> int:
        """The step chosen. A tie goes to the earlier one, with the stronger penalty."""
        least = self.criterion.min()
        return int((self.criterion <= least + TIE * abs(least)).argmax())
