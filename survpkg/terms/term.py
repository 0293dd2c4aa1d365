"""A term, and what any kind of covariate must provide to make terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats

# Each source column of some rows: its numbers, or a factor's codes. NaN is an empty cell.
SourceValues = Mapping[str, Floats]
# About as many marks as a figure can tell apart.
RUG_CELLS = 400


@dataclass(frozen=True)
class Term:
    """A column of the design matrix: a numeric covariate, one level of a factor, or a piece of a curve."""

    name: str
    covariate: str  # the terms of one covariate are a group
    scale: float = 1.0  # the standard deviation, with divisor n
    gap: float | None = None  # the distance between its values, if it takes only two
    reference: str | None = None  # the level that a factor's term is compared with
    linear: bool = True
    mean: float = 0.0
    window: tuple[float, float | None] | None = None  # the period in which it acts, if not always

    def holds_from(self, start: Floats) -> Flags:
        """Whether it acts in the periods that begin at these times."""
        low, high = self.window or (0.0, None)
        return (low <= start) & (start < (np.inf if high is None else high))

    def measured(self, column: Floats, weights: Floats) -> Self:
        """With the mean, the scale and the gap that it has in the filled cells of these rows."""
        if (empty := np.isnan(column)).any():
            column, weights = column[~empty], weights[~empty]
        total, low, high = weights.sum(), column.min(), column.max()
        mean = float((column * weights).sum() / total)
        scale = float(np.sqrt(((column - mean) ** 2 * weights).sum() / total))
        if scale < 1e-100:
            raise InputError(
                f"column {self.covariate!r} varies too little to compute with. Use a smaller unit."
            )
        gap = float(high - low) if ((column == low) | (column == high)).all() else None
        return type(self)(
            self.name, self.covariate, scale, gap, self.reference, self.linear, mean, self.window
        )


class Block(Protocol):
    """Some terms that are made together: those of a number, of a factor or of a spline."""

    @property
    def sources(self) -> tuple[str, ...]:
        """The columns of the table that it needs."""

    def terms(self) -> list[Term]:
        """Its terms, which are yet to be measured."""

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        """Its terms' columns by name. `columns` has the sources, and the terms of earlier blocks."""


def rug_of(values: Floats) -> tuple[float, ...]:
    """Where there is data: the distinct values, less those that a figure would draw on top of another."""
    distinct = np.unique(values[~np.isnan(values)])
    cells = np.linspace(distinct[0], distinct[-1], RUG_CELLS)
    return tuple(np.unique(distinct[distinct.searchsorted(cells)]).tolist())
