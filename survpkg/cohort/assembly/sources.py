"""Reading the columns that expressions use, with their cells understood as a covariate's are.

The type of a column is a judgement on all of its cells, which a few new patients are too few to repeat. So
the fitted table's types are recorded, and other tables are read by them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from survpkg.basics.text import folded
from survpkg.cohort.assembly.record import SourceColumn
from survpkg.cohort.assembly.source_types import learn_type, without_known_codes
from survpkg.cohort.assembly.values import IN_WORDS, Values
from survpkg.config.expression_tokens import ODD_NAMES
from survpkg.config.reader import level_name
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags
from survpkg.reading.columns import (
    LARGEST,
    as_numbers,
    holds_numbers,
    name_rows,
    refuse_rows,
    refuse_uncalculated,
    with_clean_text,
)
from survpkg.reading.dates import local_dates
from survpkg.reading.factors import find_level
from survpkg.reading.missing import Codes, codes_for, without_codes
from survpkg.reading.names import Names

# How an expression takes a column: as its own kind, as levels to match with quoted text, or as characters.
Reading = Literal["own", "levels", "characters"]
GIVE_FORMAT = "Write the dates as 2024-01-31, or give days their format, as in days(start, end, '%d/%m/%Y')."
TRUTHS = {"false": 0.0, "true": 1.0, "0": 0.0, "1": 1.0}


class Sources:
    """A table's columns as `Values`. `fitted` is given if these aren't the fitted patients."""

    def __init__(
        self,
        frame: pd.DataFrame,
        missing_values: Codes = (),
        exact_levels: Sequence[str] = (),
        levels: Mapping[str, Sequence[str]] = {},
        fitted: Sequence[SourceColumn] | None = None,
    ) -> None:
        self.frame, self.rows, self.missing_values = frame, frame.index, missing_values
        self.exact, self.orders = set(map(folded, exact_levels)), levels
        self.is_fitted, self.fitted = fitted is None, {each.name: each for each in fitted or ()}
        self.labels = [str(name) for name in frame.columns.tolist()]
        self.names = Names(self.labels, "column")
        self.derived: dict[str, pd.Series] = {}
        self.types: dict[str, SourceColumn] = {}  # of the columns that have been read
        self.doubts: dict[str, str] = {}
        self._cleaned: dict[str, pd.Series] = {}
        self._texts: dict[str, Values] = {}

    def has(self, name: str) -> bool:
        return folded(name) in self.derived or folded(name) in self.names.by_folded

    def add(self, name: str, column: pd.Series) -> None:
        """Offer a derived column to later expressions, in place of any column of that name."""
        # Codes that are listed for all columns are for the raw cells. A result may equal one by chance.
        codes = self.missing_values if isinstance(self.missing_values, Mapping) else ()
        self.derived[folded(name)] = without_codes(column.to_frame(name), codes)[name]
        for read in (self.types, self._texts):
            for spelling in [each for each in read if folded(each) == folded(name)]:
                del read[spelling]

    def with_derived(self) -> pd.DataFrame:
        """The table with the derived columns at its end, in place of any that it brought."""
        if not self.derived:
            return self.frame
        brought = {label for name in self.derived for label in self.names.by_folded.get(name, ())}
        raw = self.frame.iloc[:, [label not in brought for label in self.labels]] if brought else self.frame
        added = pd.DataFrame({column.name: column.array for column in self.derived.values()}, self.rows)
        frame = pd.concat([raw, added], axis=1)
        frame.attrs = self.frame.attrs
        return frame

    def cells(self, name: str) -> pd.Series:
        """A column with its text trimmed and its missing values emptied, under the expression's spelling."""
        if folded(name) in self.derived:
            return self.derived[folded(name)]
        if name not in self._cleaned:
            if not self.has(name):
                known = [*self.labels, *(str(column.name) for column in self.derived.values())]
                try:
                    Names(known, "column").find(name)
                except InputError as error:
                    raise InputError(f"{error} {ODD_NAMES}") from None
            found = self.names.find(name)
            table = self.frame.iloc[:, [self.labels.index(found)]].set_axis([found], axis=1)
            table = without_codes(with_clean_text(table), self.missing_values)
            refuse_uncalculated(table)
            self._cleaned[name] = table[found].rename(name)
        return self._cleaned[name]

    def read(self, name: str, reading: Reading, needed: Flags) -> Values:
        """A column's values. A cell that can't be read is an error only in the `needed` rows."""
        column, kind = self.cells(name), self.type_of(name).kind
        if kind != "text" and column.isna().all():
            return Values("empty", np.full(len(column), np.nan), name)
        if kind == "date":
            return self.dates([name], None)[0]
        takes_text = reading == "characters" or (reading == "levels" and self.type_of(name).levels)
        if kind == "text" or takes_text or (reading == "levels" and column.dtype.kind not in "iuf"):
            if reading != "characters":
                self._doubt_new_levels(name)
            return self._text(name)
        if kind == "truth":
            return self._truths(name, needed)
        if column.dtype.kind not in "biufmM":
            return self._text(name).text_as_numbers(needed, self.rows)
        return self._numbers(name, needed)

    def is_empty(self, name: str) -> Flags:
        """Which cells are empty. Unless the column is text, so is one with a code such as `Unknown`."""
        column = self.cells(name)
        if self.type_of(name).kind != "text" and not holds_numbers(column):
            column = without_known_codes(column)
        return column.isna().to_numpy()

    def dates(self, names: Sequence[str], form: str | None) -> list[Values]:
        """Columns as dates. One of them can show whether the day or the month comes first in the others."""
        columns = [without_known_codes(self.cells(name)) for name in names]
        filled = [column.dropna() for column in columns if column.notna().any()]
        clocks, found = iter(local_dates(filled, form, GIVE_FORMAT)), []
        for name, column in zip(names, columns, strict=True):
            seconds, present = np.full(len(column), np.nan), column.notna().to_numpy()
            if present.any():
                seconds[present] = next(clocks).to_numpy("M8[us]").astype(np.int64) / 1e6
            found.append(Values("date", seconds, name))
        return found

    def type_of(self, name: str) -> SourceColumn:
        """How a column is read: as it was in the fitted table, or else as its cells and the config say."""
        if name in self.fitted and self.fitted[name].kind != "empty":
            return self.fitted[name]
        if name not in self.types:
            listed = codes_for(name, self.orders) or ()
            self.types[name] = learn_type(self.cells(name), listed, folded(name) in self.exact)
        return self.types[name]

    def _text(self, name: str) -> Values:
        if name not in self._texts:
            column, known = self.cells(name), self.type_of(name)
            codes, values = pd.factorize(column)
            order, found = known.levels[: known.ranked], [level_name(value) for value in values.tolist()]
            if column.dtype.kind in "iuf":  # in a file of a few patients, the code 01 may have become 1
                found = [find_level(level, known.levels) or level for level in found]
            if order and not known.exact:
                found = [find_level(level, order) or level for level in found]
            merged, levels = pd.factorize(np.array([*order, *found], object))
            cells = np.append(merged[len(order) :], np.nan)[codes]
            self._texts[name] = Values("text", cells, name, tuple(levels), len(order), known.exact)
        return self._texts[name]

    def _numbers(self, name: str, needed: Flags) -> Values:
        column = self.cells(name)
        if column.dtype.kind in "mM":
            raise InputError(f"column {name!r} holds dates or durations. Convert it to numbers.")
        numbers = column.to_numpy(np.float64, na_value=np.nan)
        if str(column.dtype).lower() == "float32":  # or a cell of 1.1 would be over 1.1
            numbers = pa.array(numbers.astype(np.float32)).cast(pa.string()).cast(pa.float64()).to_numpy()
        is_huge = np.abs(numbers) >= LARGEST
        as_numbers(column[is_huge & needed])  # refuses them
        return Values("number", np.where(is_huge, np.nan, numbers), name)

    def _truths(self, name: str, needed: Flags) -> Values:
        text = self._text(name)
        cells = text.by_level([TRUTHS.get(key, np.nan) for key in text.keys(exact=False)])
        is_other = needed & np.isnan(cells) & ~self.is_empty(name)
        refuse_rows(self.cells(name), is_other, f"is not {IN_WORDS['truth']}", "Write one of the two.")
        return Values("truth", cells, name)

    def _doubt_new_levels(self, name: str) -> None:
        """Warn of levels that the fitted patients lacked, which may be other spellings of theirs."""
        known, text = self.type_of(name), self._text(name)
        if self.is_fitted or folded(name) in self.derived or not known.levels:
            return
        seen = set(replace(text, levels=known.levels).keys(known.exact))
        is_new = [key not in seen for key in text.keys(known.exact)]
        if known.kind == "number":  # among measurements, only a new word such as <5 is in doubt
            is_new = (text.words & is_new).tolist()
        if any(is_new):
            new = [level for level, flag in zip(text.levels, is_new, strict=True) if flag]
            self.doubts[name] = (
                f"column {name!r} has a level that the fit has not seen ({quoted(new)}) in "
                f"{name_rows(self.cells(name), text.by_level(is_new) == 1)}. Check that it is not another "
                f"spelling of {quoted(known.levels)}."
            )
