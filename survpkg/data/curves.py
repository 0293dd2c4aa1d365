"""What is kept of a smooth term: enough to evaluate a spline again, or to fit a kernel's curve."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from survpkg.numerics.arrays import Floats

# About as many marks as a figure can tell apart.
RUG_CELLS = 400


@dataclass(frozen=True)
class Curve:
    """A spline: f(`of`), or the coefficient θ(`of`) of the term `by`."""

    name: str
    of: str
    by: str | None
    degree: int
    knots: tuple[float, ...]  # with both ends
    means: tuple[float, ...] | None  # of the basis functions, if the curve is centred to a mean of 0
    rug: tuple[float, ...] = ()
    multiplier: str | None = None  # the column that `by` is a term of

    @property
    def term_names(self) -> list[str]:
        count = len(self.knots) + self.degree - 1 - (self.means is not None)
        return [f"{self.name}[spline {number}]" for number in range(1, count + 1)]

    def basis(self, values: Floats) -> Floats:
        """A row for each value. A centred basis loses its first function, which the others would repeat."""
        from scipy.interpolate import BSpline  # slow to import, and most analyses have no curve

        padded = np.pad(self.knots, self.degree, mode="edge")
        basis = BSpline.design_matrix(values, padded, self.degree).toarray()
        return basis if self.means is None else (basis - self.means)[:, 1:]


@dataclass(frozen=True)
class KernelCurve:
    """f(`of`) by local lines. A bandwidth of None is left to the model."""

    of: str
    kernel: str
    bandwidth: float | None
    curve_bandwidth: float | None
    rug: tuple[float, ...]
    multiplier: ClassVar[None] = None

    @property
    def name(self) -> str:
        return self.of


def rug_of(values: Floats) -> tuple[float, ...]:
    """Where there is data: the distinct values, less those that a figure would draw on top of another."""
    distinct = np.unique(values)
    cells = np.linspace(distinct[0], distinct[-1], RUG_CELLS)
    return tuple(np.unique(distinct[distinct.searchsorted(cells)]).tolist())
