"""The columns that test a term for linearity: the two bends that a natural spline adds to its line."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survpkg.cohort.patients import uncut
from survpkg.estimators.weighted import WeightedRows
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.column_quantiles import column_quantiles
from survpkg.numerics.compiled import compiled_bare, compiled_inline

# A natural cubic spline with Harrell's four knots adds two terms to a straight line.
KNOTS, LEAST_VALUES = (0.05, 0.35, 0.65, 0.95), 10


@dataclass(frozen=True)
class Bends:
    """A sample's matrix, with the positions and the knots of its numeric terms."""

    matrix: Floats
    positions: Integers
    knots: Floats

    @classmethod
    def of(cls, sample: WeightedRows, matrix: Floats) -> Self:
        encoder = sample.design.encoder
        products = {each.name for each in encoder.derived if len(each.parts) > 1}
        is_numeric = [
            term.linear
            and term.gap is None
            and term.window is None
            and term.covariate not in products
            and any(len(np.unique(values)) >= LEAST_VALUES for values in (column[:100], column))
            for term, column in zip(encoder.terms, matrix.T, strict=True)
        ]
        positions = np.flatnonzero(is_numeric)
        knots = column_quantiles(matrix, positions, _patient_counts(sample), KNOTS)
        for k in np.flatnonzero(~np.diff(knots).all(axis=1)):
            knots[k] = np.quantile(np.unique(matrix[:, positions[k]]), KNOTS)
        return cls(matrix, positions, knots)

    @property
    def width(self) -> int:
        return self.matrix.shape[1] + 2 * len(self.positions)

    def columns(self, rows: slice = slice(None)) -> Floats:
        """These rows of the matrix, and then of each numeric term's two bends."""
        matrix = self.matrix[rows]
        columns = np.empty((len(matrix), self.width))
        _fill(matrix, self.positions, self.knots, 1 / (self.knots[:, 3:] - self.knots[:, :3]), columns)
        return columns


@compiled_bare
def _fill(matrix: Floats, positions: Integers, knots: Floats, inverse_spans: Floats, columns: Floats) -> None:
    terms = matrix.shape[1]
    for i in range(len(matrix)):
        row = columns[i]
        for term in range(terms):
            row[term] = matrix[i, term]
        for k in range(len(positions)):
            x, place = row[np.uint64(positions[k])], np.uint64(terms + 2 * k)
            beyond = _cube(x - knots[k, 3])
            third = (_cube(x - knots[k, 2]) - beyond) * inverse_spans[k, 2]
            for j in range(2):
                row[place + np.uint64(j)] = (_cube(x - knots[k, j]) - beyond) * inverse_spans[k, j] - third


@compiled_inline
def _cube(x: float) -> float:
    """x³ if x is positive, and otherwise 0. It has no branch, which the processor would often guess wrong."""
    return (x + abs(x)) * (0.5 * x * x)


def _patient_counts(sample: WeightedRows) -> Floats:
    """How many patients with its covariates each subject stands for. A row that was cut counts once."""
    design = sample.design
    counts = design.counts(sample.spec.variance)[sample.rows]
    if design.links.continues is not None:
        counts = counts * ~pd.Series(uncut(design)[1][sample.rows]).duplicated().to_numpy()
    return counts
