"""The value of an expression in each row of a table, and the conversions between its kinds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from survpkg.basics.text import folded
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.columns import as_numbers
from survpkg.reading.missing import looks_missing
from survpkg.reading.numbers import is_number

Kind = Literal["number", "truth", "text", "date", "empty"]
IN_WORDS = {"number": "numbers", "truth": "true or false", "text": "text", "date": "dates", "empty": "empty"}


@dataclass(frozen=True)
class Values:
    """A value for each row, as a float that is NaN where the cell is empty.

    True is 1 and false is 0, a date is the seconds since 1970, and a text is its position in `levels`. The
    kind "empty" is that of NA and of a column with no filled cell, and goes with any other kind.
    """

    kind: Kind
    cells: Floats
    name: str  # of the column or the function that gave them, or the constant itself
    levels: tuple[str, ...] = ()  # two of them may be spellings of one level
    ranked: int = 0  # how many of the levels, from the first, are in an order
    exact: bool = False  # whether levels that differ by case alone are different
    is_constant: bool = False

    @classmethod
    def constant(cls, value: float | str | bool | None, rows: int) -> Self:
        if isinstance(value, str):
            return cls("text", np.zeros(rows), value, (value,), is_constant=True)
        if value is None:
            return cls("empty", np.full(rows, np.nan), "NA", is_constant=True)
        if isinstance(value, bool):
            return cls("truth", np.full(rows, float(value)), str(value).lower(), is_constant=True)
        return cls("number", np.full(rows, value), f"{value:.15g}", is_constant=True)

    @property
    def filled(self) -> Flags:
        return ~np.isnan(self.cells)

    def describe(self) -> str:
        """What these values are, for a message: `'sex', which is text ('f', 'm')`."""
        if self.is_constant:
            return f"the text {self.name!r}" if self.kind == "text" else f"the value {self.name}"
        examples = f" such as {quoted(self.levels[:3])}" if self.levels else ""
        return f"{self.name!r} ({IN_WORDS[self.kind]}{examples})"

    def by_level(self, table: Sequence[float] | np.ndarray) -> Floats:
        """For text: each row's entry in a table that has a number for each level."""
        positions = np.where(self.filled, self.cells, len(table)).astype(np.int64)
        return np.append(np.asarray(table, np.float64), np.nan)[positions]

    def keys(self, exact: bool) -> tuple[str, ...]:
        """For each level, a text that is equal for the spellings of one level."""
        return self.levels if exact else self._folded_levels

    @cached_property
    def _folded_levels(self) -> tuple[str, ...]:
        return tuple(map(folded, self.levels))

    @cached_property
    def _level_numbers(self) -> tuple[Floats, Flags]:
        """Each level as a number, and which levels are neither a number nor a known code for missing."""
        levels = pd.Series(self.levels, dtype="str", name=self.name)
        text, numbers = pa.array(levels), np.full(len(levels), np.nan)
        fits = np.asarray(is_number(text, "point"), bool) | np.asarray(is_number(text, "comma"), bool)
        is_word = ~fits
        is_word[~fits] = [not looks_missing(level) for level in levels[~fits].tolist()]
        try:
            numbers[fits] = as_numbers(levels[fits]) if fits.any() else []
        except InputError:  # the message must name rows, so it is raised again for them
            return numbers, fits | is_word
        return numbers, is_word

    @property
    def words(self) -> Flags:
        """Which levels are neither a number nor a known code for a missing value."""
        return self._level_numbers[1]

    @property
    def may_be_numbers(self) -> bool:
        """Whether this is text from the table in which some level is a number, or none is a word."""
        if self.kind != "text" or self.is_constant:
            return False
        return any(re.match(r"[-+−.,]*\d", level) for level in self.levels) or not self.words.any()

    def text_as_numbers(self, needed: Flags, rows: pd.Index) -> Values:
        """Numbers that are stored as text. A word is an error in the `needed` rows, and empty in the rest."""
        numbers, is_word = self._level_numbers
        cells = self.by_level(numbers)
        if (needed & (self.by_level(is_word) == 1)).any():
            read = needed & (self.by_level(is_word | ~np.isnan(numbers)) == 1)
            column = self.as_column(rows)[read].astype("str").rename(self.name)
            cells[read] = as_numbers(column, ". If the values are groups, compare them with quoted text")
        return Values("number", cells, self.name)

    def text_as_date(self) -> Values:
        """A quoted date, which must have the year first so that it can't be misread."""
        is_iso = re.fullmatch(r"[12]\d{3}-\d\d-\d\d( \d\d:\d\d(:\d\d)?)?", self.name)
        if not is_iso or pd.isna(date := pd.to_datetime(self.name, format="ISO8601", errors="coerce")):
            raise InputError(f"{self.name!r} is not a date. Write one such as '2024-01-31'.")
        return replace(self, kind="date", cells=self.cells + date.timestamp(), levels=())

    def as_column(self, rows: pd.Index) -> pd.Series:
        """The values as a column of a table. Text that has an order, or exact levels, is categorical."""
        if self.kind == "truth":
            return pd.Series(pd.arrays.BooleanArray(self.cells == 1, ~self.filled), rows)
        if self.kind == "date":
            microseconds = np.rint(np.where(self.filled, self.cells, 0) * 1e6).astype(np.int64)
            return pd.Series(microseconds.view("M8[us]"), rows).where(self.filled)
        if self.kind != "text":
            return pd.Series(self.cells, rows)
        is_ordered = self.ranked == len(self.levels)
        merged, levels = pd.factorize(pd.Index(self.levels, dtype="str"), sort=not is_ordered)
        codes = np.nan_to_num(self.by_level(merged), nan=-1).astype(np.int64)
        column = pd.Series(pd.Categorical.from_codes(codes, levels, ordered=is_ordered), rows)
        return column if is_ordered or self.exact else column.astype("str")


def of_one_kind(parts: Sequence[Values], needed: Sequence[Flags], rows: pd.Index, use: str) -> list[Values]:
    """The parts converted to one kind, and for text to one list of levels, so that their cells compare.

    `needed` has the rows in which each part is used, and `use` is the verb for a refusal, such as "compare".
    """
    kinds, parts = {part.kind for part in parts} - {"empty"}, list(parts)
    for position, part in enumerate(parts):
        if "date" in kinds and part.kind == "text" and part.is_constant:
            parts[position] = part.text_as_date()
        elif kinds & {"number", "truth"} and part.may_be_numbers:
            parts[position] = part.text_as_numbers(needed[position], rows)
    known = [part for part in parts if part.kind != "empty"]
    for part in known:
        if part.kind != known[0].kind and {part.kind, known[0].kind} != {"number", "truth"}:
            raise InputError(
                f"can't {use} {known[0].describe()} with {part.describe()}. Write text and dates in quotes, "
                "and numbers without."
            )
    kind = "number" if any(part.kind == "number" for part in known) else known[0].kind if known else "empty"
    return _with_one_list(parts) if kind == "text" else [replace(part, kind=kind) for part in parts]


def _with_one_list(parts: Sequence[Values]) -> list[Values]:
    """Texts with one list of levels, which starts with their order if they agree on one."""
    exact = any(part.exact for part in parts)
    orders = {part.keys(exact)[: part.ranked] for part in parts if part.ranked}
    spelt: dict[str, str] = {}
    for part in sorted(parts, key=lambda part: (not part.ranked, part.is_constant)):
        for key, level in zip(part.keys(exact), part.levels, strict=True):
            spelt.setdefault(key, level)
    position, levels = {key: place for place, key in enumerate(spelt)}, tuple(spelt.values())
    ranked = len(orders.pop()) if len(orders) == 1 else 0
    codes = (part.by_level([position[key] for key in part.keys(exact)]) for part in parts)
    return [
        Values("text", cells, part.name, levels, ranked, exact, part.is_constant)
        for part, cells in zip(parts, codes, strict=True)
    ]
