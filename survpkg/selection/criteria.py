"""Choosing λ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survpkg.arrays import Floats
from survpkg.selection.path import Path


def bic(path: Path) -> Floats:
    """2 × loss + df log n, where df counts the nonzero terms."""
    return np.asarray(2 * path.loss + path.df * np.log(path.size))


def gcv(path: Path) -> Floats:
    """(RSS / n) / (1 − d / n)², where d is the effective number of terms."""
    residual_squares = 2 * path.loss + path.residual_floor
    return residual_squares / path.size / (1 - path.effective_df / path.size) ** 2


CRITERIA: dict[str, Callable[[Path], Floats]] = {"bic": bic, "gcv": gcv}


@dataclass(frozen=True)
class Selection:
    """The criterion at each step of a path."""

    criterion: Floats

    @property
    def step(self) -> int:
        """The step chosen. A tie goes to the larger λ."""
        return int(self.criterion.argmin())
