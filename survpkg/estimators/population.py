"""The patients over whom predictions are averaged, with their terms at each level of an exposure."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.estimators.weighted import WeightedRows
from survpkg.numerics.arrays import Floats, Integers
from survpkg.terms.periods import START


@dataclass(frozen=True)
class Population:
    """The patients of a design, each at their first row."""

    units: WeightedRows  # all the design's rows, in the design's order
    rows: Integers
    shares: Floats  # each patient's share of the total weight
    total: float

    @classmethod
    def of(cls, units: WeightedRows) -> Self:
        rows = np.flatnonzero(units.design.first_rows)
        total = float(units.weights[rows].sum())
        return cls(units, rows, units.weights[rows] / total, total)

    @property
    def design(self) -> Design:
        return self.units.design

    def terms_at(self, column: str, value: float) -> Floats:
        """The patients' standardised terms, if all had this value. Every period's term is filled in."""
        encoder = self.design.encoder
        values = {name: x[self.rows] for name, x in self.design.values.items() if name != START}
        matrix = encoder.encode(values | {column: np.full(len(self.rows), value)}, len(self.rows))
        matrix /= encoder.scale
        return matrix

    def shares_of_error(self, of_fit: Floats, predicted: Floats) -> Floats:
        """What each independent unit adds to the error of some averages, by the fit and by the averaging.

        `of_fit` has the averages' derivatives in each row's weight, through the fit, and is overwritten.
        `predicted` has each patient's predictions.
        """
        of_fit[self.rows if len(self.rows) < len(of_fit) else slice(None)] += (
            predicted - self.shares @ predicted
        ) / self.total
        return self.units.by_unit(of_fit)
