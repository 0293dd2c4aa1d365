"""One column at a time: as numbers, as levels, and as a place in a message."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.arrays import Flags, Floats, Integers
from survpkg.config.dataset import level_name
from survpkg.data.tables import ROW
from survpkg.errors import InputError, listing, quoted

# With fewer rows, the last could be their sum by chance.
FEWEST_ABOVE_TOTALS = 10


@dataclass(frozen=True)
class Factor:
    """A column as levels in sorted order, and each row's position among them."""

    levels: tuple[str, ...]
    codes: Integers

    def describe(self) -> str:
        counts = np.bincount(self.codes, minlength=len(self.levels))
        return listing(f"{level!r} (n = {count})" for level, count in zip(self.levels, counts, strict=True))


def name_rows(column: pd.Series, chosen: Flags) -> str:
    """The first few chosen rows: by number if they came from a file, and by index label otherwise."""
    labels = column.index[chosen]
    place = "index" if column.index.name != ROW else "row" if len(labels) == 1 else "rows"
    return f"{place} {listing(labels, limit=5)}"


def refuse_rows(column: pd.Series, bad: Flags, problem: str, remedy: str) -> None:
    """Raise an `InputError` that names the column and the bad rows, if there are any."""
    if bad.any():
        raise InputError(f"column {column.name!r} {problem} in {name_rows(column, bad)}. {remedy}")


def refuse_totals_row(table: pd.DataFrame) -> None:
    """A spreadsheet's last row often adds up the others, and would pass for a patient with huge values."""

    def is_sum(column: pd.Series) -> bool:
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if (np.abs(values[:-1]) >= abs(values[-1])).any():
            return False
        return bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3, atol=0))

    if len(table) > FEWEST_ABOVE_TOTALS:
        sums = [str(name) for name, column in table.items() if holds_numbers(column) and is_sum(column)]
        if len(sums) > 1:
            last = name_rows(table[sums[0]], np.arange(len(table)) == len(table) - 1)
            raise InputError(
                f"{last} holds the totals of {quoted(sums)}, and is no patient. Remove that row."
            )


def holds_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "biuf"


def as_numbers(column: pd.Series) -> Floats:
    """A column with no missing cells as finite numbers."""
    if column.dtype.kind in "mM":
        raise InputError(f"column {column.name!r} holds dates or durations. Convert it to numbers.")
    parsed = column if holds_numbers(column) else pd.to_numeric(column.astype(str), errors="coerce")
    values = parsed.to_numpy(dtype=np.float64, na_value=np.nan)
    if (text := np.isnan(values)).any():
        examples = quoted(column[text].astype(str).unique(), limit=3)
        refuse_rows(column, text, f"has text ({examples})", "Write a plain number there, or leave it empty.")
    refuse_rows(column, np.isinf(values), "is infinite", "Correct the value, or leave it empty.")
    return values


def as_factor(column: pd.Series) -> Factor:
    """A column with no missing cells as a factor. Numbers sort by value, and categories keep their order."""
    codes, values = pd.factorize(column, sort=True)
    merged, levels = pd.factorize(np.array([level_name(value) for value in values.tolist()], dtype=object))
    return Factor(tuple(levels), merged[codes].astype(np.int64))
