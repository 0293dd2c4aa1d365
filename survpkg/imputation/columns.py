"""A covariate while it is being imputed. Each cell holds one of the values that were observed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from survpkg.numerics.arrays import Floats, Integers

# A number with no more values than this, such as a stage, is modelled as a factor.
FEW_VALUES = 6


@dataclass(frozen=True)
class Column:
    """A covariate's values by unit, each of which has one value.

    A unit is a patient if every patient's rows agree, and otherwise a row. A value's code is its position in
    `support`.
    """

    name: str
    support: Floats  # the distinct values that were observed, in order
    is_factor: bool
    unit: Integers  # the number of each row's unit
    leaders: Integers  # the first row of each unit
    known: Integers  # each unit's position in `support`, or −1 if it has no value

    @classmethod
    def of(cls, name: str, values: Floats, is_factor: bool, patient: Integers | None) -> Self:
        """Gather a covariate's values into units. Each patient's rows must be in order of entry."""
        filled = ~np.isnan(values)
        support, codes = np.unique(values[filled], return_inverse=True)
        for unit in (np.arange(len(values)) if each is None else each for each in (patient, None)):
            known = np.full(unit.max() + 1, -1)
            known[unit[filled]] = codes
            if (known[unit[filled]] == codes).all():
                break
        leaders = np.unique(unit, return_index=True)[1]
        return cls(name, support, is_factor or len(support) <= FEW_VALUES, unit, leaders, known)

    @property
    def empty(self) -> Integers:
        """The units to impute."""
        return np.flatnonzero(self.known < 0)

    @property
    def width(self) -> int:
        """The number of columns that the covariate has as a predictor of the others."""
        return len(self.support) - 1 if self.is_factor else 1

    def start(self, generator: np.random.Generator) -> Integers:
        """Each unit's code, with a randomly chosen observed code for each empty unit."""
        codes = self.known.copy()
        codes[self.empty] = generator.choice(codes[codes >= 0], len(self.empty))
        return codes

    def as_predictor(self, codes: Integers) -> Floats:
        """For each row: a factor's standardised 0/1 columns, or a number's normal score."""
        shares = np.bincount(codes, minlength=len(self.support)) / len(codes)
        if not self.is_factor:
            return ndtri(shares.cumsum() - shares / 2)[codes[self.unit], None]
        table = (np.eye(len(shares)) - shares) / np.sqrt(shares * (1 - shares)).clip(1e-9)
        return table[codes[self.unit], 1:]
