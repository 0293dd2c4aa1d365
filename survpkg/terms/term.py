"""A term, which is one column of the design matrix, and the protocol of the covariates that make terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats

# The values of some rows, by column: numbers, or a factor's codes. NaN is an empty cell.
SourceValues = Mapping[str, Floats]
# About as many marks as a figure can tell apart.
RUG_CELLS = 400
# Columns are measured in blocks of this many cells, which stay in the processor's cache.
BLOCK_CELLS = 50_000


@dataclass(frozen=True, slots=True)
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
        """Whether the term acts in the periods that begin at these times."""
        low, high = self.window or (0.0, None)
        return (low <= start) & (start < (np.inf if high is None else high))


def measured(terms: Sequence[Term], matrix: Floats, weights: Floats) -> Iterator[Term]:
    """The terms, with the mean, the scale and the gap that each has in the filled cells of these rows."""
    width = max(BLOCK_CELLS // max(len(matrix), 1), 1)
    for first in range(0, len(terms), width):
        columns = matrix[:, first : first + width].T
        totals: Floats | float = weights.sum()
        low, high = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
        sums, empty = columns @ weights, None
        if np.isnan(sums).any():
            empty = np.isnan(columns)
            columns, totals = np.where(empty, low[:, None], columns), ~empty @ weights
            sums = np.where(empty, 0.0, columns) @ weights
        squares = np.square(columns - (sums / totals)[:, None])
        scales = np.sqrt((squares if empty is None else squares * ~empty) @ weights / totals)
        has_two = ((columns == low[:, None]) | (columns == high[:, None])).all(axis=1)
        figures = (figure.tolist() for figure in (sums / totals, scales, np.where(has_two, high - low, 0.0)))
        for term, mean, scale, gap in zip(terms[first : first + width], *figures, strict=True):
            if not scale >= 1e-100:
                raise InputError(
                    f"column {term.covariate!r} varies too little to compute with. Use a smaller unit."
                )
            gap = gap if term.window is None else term.gap  # a period's term keeps its covariate's gap
            yield Term(
                term.name, term.covariate, scale, gap or None, term.reference, term.linear, mean, term.window
            )


class TermBlock(Protocol):
    """Terms that are made together: those of a variable, a formula, a covariate with periods or a spline."""

    @property
    def sources(self) -> tuple[str, ...]:
        """The columns of the table that the block needs."""

    def terms(self) -> list[Term]:
        """The block's terms, before `measured` has given them their scales."""

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        """Each term's column, by name. `columns` has the sources, and the terms of earlier blocks."""


def rug_of(values: Floats) -> tuple[float, ...]:
    """The marks of a figure's rug: the distinct values, less any that would be drawn on top of another."""
    distinct = np.unique(values[~np.isnan(values)])
    cells = np.linspace(distinct[0], distinct[-1], RUG_CELLS)
    return tuple(np.unique(distinct[distinct.searchsorted(cells)]).tolist())
