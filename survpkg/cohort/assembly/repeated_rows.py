"""Comparing the rows of each patient who has several, column by column."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survpkg.cohort.assembly.in_use import ROW_KINDS, present
from survpkg.config.dataset import DesignSpec
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.columns import is_numeric, text_columns, with_clean_text
from survpkg.reading.missing import known_codes_in, without_codes, without_values


@dataclass(frozen=True)
class Comparison:
    """How some columns stand within the patients of a `RepeatedRows`."""

    names: Sequence[str]
    filled: Flags  # rows by columns
    conflicts: Flags  # patients by columns: whether there are two different values
    has_gaps: Flags  # patients by columns: whether there is both a value and an empty cell


@dataclass(frozen=True)
class RepeatedRows:
    """The rows of the patients who have more than one, sorted by patient."""

    frame: pd.DataFrame  # the whole table
    spec: DesignSpec
    positions: Integers  # of these rows in the table
    patient: Integers  # each row's patient, from 0
    starts: Integers  # where each patient's rows start

    @classmethod
    def of(cls, frame: pd.DataFrame, spec: DesignSpec) -> Self | None:
        """The repeated patients of a table. None if it has no such patient, or no `id`."""
        if spec.id is None or not (names := present(frame, [spec.id])):
            return None
        ids = without_codes(with_clean_text(frame[names]), spec.missing_values)[names[0]]
        if pd.Index(ids).is_unique:
            return None
        codes = pd.factorize(ids)[0]
        positions = np.flatnonzero((np.bincount(codes + 1)[codes + 1] > 1) & (codes >= 0))
        if not len(positions):
            return None
        positions = positions[np.argsort(codes[positions], kind="stable")]
        is_first = np.diff(codes[positions], prepend=-1) != 0
        return cls(frame, spec, positions, np.cumsum(is_first) - 1, np.flatnonzero(is_first))

    def compare(self, names: Sequence[str]) -> Comparison:
        """Compare these columns, with each kind of missing value as an empty cell."""
        cells = self.frame[list(names)].iloc[self.positions]
        cells = without_codes(with_clean_text(cells), self.spec.missing_values)
        for name, column in text_columns(cells):
            if name in cells and name not in self.spec.categorical and is_numeric(column):
                cells[name] = without_values(column, known_codes_in(column))
        values = np.empty(cells.shape, order="F")
        is_number = np.array([dtype.kind in "biuf" for dtype in cells.dtypes.tolist()], bool)
        values[:, is_number] = cells.iloc[:, is_number].to_numpy(np.float64, na_value=np.nan)
        for position in np.flatnonzero(~is_number).tolist():
            codes = pd.factorize(cells.iloc[:, position])[0]
            values[:, position] = np.where(codes < 0, np.nan, codes)
        filled = ~np.isnan(values)
        has_gaps = np.logical_or.reduceat(filled, self.starts) & ~np.logical_and.reduceat(filled, self.starts)
        conflicts = np.fmin.reduceat(values, self.starts) < np.fmax.reduceat(values, self.starts)
        # An empty cell there marks a row of the main form, and is no gap.
        kinds = np.array([name in ROW_KINDS for name in names], bool)
        return Comparison(names, filled, conflicts | (has_gaps & kinds), has_gaps)

    def count(self, rows: Flags) -> Integers:
        """How many of each patient's rows are among `rows`."""
        return np.bincount(self.patient[rows], minlength=len(self.starts))

    def are_full(self, columns: Comparison) -> Flags:
        """Which rows have a value in each of these columns in which any row of their patient has one."""
        return np.asarray((columns.filled | ~columns.has_gaps[self.patient]).all(axis=1))

    def rows_of(self, patient: int) -> Flags:
        """One patient's rows among the table's."""
        return self._in_table(self.positions[self.patient == patient])

    def first_rows(self, patients: Flags) -> Flags:
        """The first row of each of these patients, among the table's."""
        return self._in_table(self.positions[self.starts[patients]])

    def later_rows(self, patients: Flags) -> Flags:
        """The other rows of these patients, among the table's."""
        return self._in_table(self.positions[patients[self.patient]]) & ~self.first_rows(patients)

    def with_first_rows_filled(self, columns: Comparison, patients: Flags) -> pd.DataFrame:
        """The table in which each of these patients' first row has their first value of each column."""
        count, firsts = len(self.positions), self.starts[patients]
        changed = np.flatnonzero((columns.has_gaps[patients] & ~columns.filled[firsts]).any(axis=0))
        places = np.where(columns.filled[:, changed], np.arange(count)[:, None], count)
        donors = np.minimum.reduceat(places, self.starts)[patients]
        donors = np.where(donors < count, donors, firsts[:, None])
        frame, taken = self.frame.copy(deep=False), np.arange(len(self.frame))
        for position, rows in zip(changed.tolist(), donors.T, strict=True):
            taken[self.positions[firsts]] = self.positions[rows]
            frame[columns.names[position]] = frame[columns.names[position]].array.take(taken)
        return frame

    def _in_table(self, positions: Integers) -> Flags:
        flags = np.zeros(len(self.frame), bool)
        flags[positions] = True
        return flags
