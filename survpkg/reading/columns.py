"""Checking and cleaning a table's columns, reading them as numbers, and naming bad rows in a message."""

from datetime import datetime
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from survpkg.basics.text import as_yaml, as_yaml_list
from survpkg.config.reader import level_name
from survpkg.errors import InputError, listing, quoted
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.cells import FEW_LEVELS, cleaned
from survpkg.reading.missing import MISSING, looks_missing
from survpkg.reading.numbers import MARKS, is_number, to_numbers
from survpkg.reading.table import CONFLICT, ROW, UNCALCULATED

# With fewer rows than FEWEST_ABOVE_TOTALS, the last row could be the sum of the others by chance.
FEWEST_ABOVE_TOTALS, TOTALS_SAMPLE = 10, 100
# Further header rows are looked for in this many rows and columns.
MOST_HEADER_ROWS, MOST_COLUMNS = 4, 300
# Squares of larger numbers, summed, would overflow.
LARGEST = 1e100
LONG_TABLE, BLOCK_COLUMNS = 10_000, 1000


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
    """Refuse a last row that adds up the others, which would pass for a patient with huge values."""

    def is_sum(column: pd.Series) -> bool:
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if not abs(values[-1]) < LARGEST or (np.abs(values[:-1]) >= abs(values[-1])).any():
            return False
        return bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3, atol=0))

    if len(table) > FEWEST_ABOVE_TOTALS:
        # A sum is larger than its parts, so a few rows rule out nearly every column.
        few = table.iloc[[*range(min(len(table) - 1, TOTALS_SAMPLE)), -1]]
        few = few.iloc[:, [kind in "biuf" for kind in (dtype.kind for dtype in few.dtypes)]]
        sizes = np.abs(few.to_numpy(np.float64, na_value=np.nan))
        sums = [
            str(name) for name in few.columns[~(sizes[:-1] >= sizes[-1]).any(axis=0)] if is_sum(table[name])
        ]
        if len(sums) > 1:
            last = name_rows(table[sums[0]], np.arange(len(table)) == len(table) - 1)
            raise InputError(
                f"{last} holds the totals of {quoted(sums)}, and is no patient. Remove that row."
            )


def refuse_uncalculated(table: pd.DataFrame) -> None:
    """Refuse a workbook's cells that hold a formula with no saved value."""
    for _, column in text_columns(table, categories=True):
        remedy = "Open the workbook in Excel or LibreOffice and save it, so that it calculates them."
        refuse_rows(column, (column == UNCALCULATED).to_numpy(), "has a formula with no saved value", remedy)


def refuse_conflicts(table: pd.DataFrame) -> None:
    """Refuse the cells of merged rows in which a patient's rows had different values."""
    for _, column in text_columns(table, categories=True):
        remedy = "Those rows were merged, as they fill each other's gaps. Keep one value for each patient."
        problem = "differs between the rows of the patient who starts"
        refuse_rows(column, (column == CONFLICT).to_numpy(bool, na_value=False), problem, remedy)


def further_header_rows(table: pd.DataFrame) -> list[Any]:
    """The index labels of any first rows that hold units or labels: words where later rows have numbers."""
    words: list[Flags] = []
    for _, column in text_columns(table)[:MOST_COLUMNS]:
        text = column.iloc[: 100 * MOST_HEADER_ROWS]
        is_number_or_date = text.str.fullmatch(r"[-+−<>]?[.,]?\d[\d.,/: -]*")
        is_word = text.notna() & ~is_number_or_date & ~text.fillna("").map(looks_missing)
        if (
            text.iloc[MOST_HEADER_ROWS:].count() > MOST_HEADER_ROWS
            and not is_word.iloc[MOST_HEADER_ROWS:].any()
        ):
            words.append(is_word.to_numpy()[:MOST_HEADER_ROWS])
    if not words:
        return []
    has_no_number = table.select_dtypes("number").iloc[:MOST_HEADER_ROWS].isna().all(axis=1).to_numpy()
    return table.index[: np.cumprod(np.any(words, axis=0) & has_no_number).sum()].tolist()


def text_columns(table: pd.DataFrame, categories: bool = False) -> list[tuple[str, pd.Series]]:
    """The name and the values of each column of text, and under `categories` of each categorical one."""
    kinds = (pd.StringDtype, pd.CategoricalDtype) if categories else pd.StringDtype
    dtypes = table.dtypes.tolist()
    wanted = {dtype for dtype in set(map(type, dtypes)) if issubclass(dtype, kinds)}
    names = (
        [name for name, dtype in zip(table.columns, dtypes, strict=True) if type(dtype) in wanted]
        if wanted
        else []
    )
    return [(str(name), table[name]) for name in names]


def plain_numbers(table: pd.DataFrame) -> dict[str, tuple[Floats, float, float]]:
    """The columns that need no further check, by name, each with its values, its minimum and its maximum.

    Such a column holds finite numbers that vary, and may have empty cells. Finding these columns in blocks
    saves time on a wide table. A long table gains nothing, so its result is empty.
    """
    if len(table) > LONG_TABLE:
        return {}
    plain = [isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in table.dtypes.tolist()]
    block = table if all(plain) else table.iloc[:, plain]
    ranges: dict[str, tuple[Floats, float, float]] = {}
    for first in range(0, block.shape[1], BLOCK_COLUMNS):
        few = block.iloc[:, first : first + BLOCK_COLUMNS]
        columns = few.to_numpy(np.float64).T
        low, high = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
        pairs = zip(few.columns.tolist(), zip(columns, low.tolist(), high.tolist(), strict=True), strict=True)
        ranges.update(compress(pairs, (low > -LARGEST) & (low < high) & (high < LARGEST)))
    return ranges


def holds_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "biuf"


def with_clean_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its text trimmed and its codes for missing values emptied, as in a CSV file."""
    text = [name for name, dtype in table.dtypes.items() if dtype.kind not in "biufmM"]
    if text:
        table = table.copy(deep=False)
        for name in text:
            table[name] = _clean(table[name])
    return table


def _clean(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_categories([c for c in column.cat.categories if str(c).strip() in MISSING])
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object)
        column = column.map(lambda x: None if isinstance(x, str) and x.strip() in MISSING else x)
        kind = pd.api.types.infer_dtype(column.dropna())
        if kind in ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"):
            return column.astype("boolean" if kind == "boolean" else "Float64")
        if kind == "timedelta":
            return pd.to_timedelta(column)
        if kind in ("date", "datetime"):
            if not any(isinstance(cell, datetime) and cell.utcoffset() for cell in column.dropna()):
                return pd.to_datetime(column, utc=True)
            # A column of dates has one zone. Text keeps each cell's own offset, and so its local day.
            column = column.map(str, na_action="ignore")
        column = column.map(level_name, na_action="ignore").astype("str")
    return pd.Series(pd.array(cleaned(pa.array(column)), "str"), column.index, name=column.name)


def as_numbers(column: pd.Series, alternative: str = "") -> Floats:
    """A column with no missing cells as finite numbers. `alternative` is another remedy for text in it."""
    if column.dtype.kind in "mM":
        raise InputError(
            f"column {column.name!r} holds dates or durations. Convert it to numbers. The days between two "
            "dates are a time as time: {start: COLUMN, end: COLUMN}."
        )
    values = column.to_numpy(dtype=np.float64) if holds_numbers(column) else _parse(column, alternative)
    if not (is_fine := np.abs(values) < LARGEST).all():
        problem = "is infinite" if np.isinf(values).any() else "is too large to compute with"
        refuse_rows(column, ~is_fine, problem, "Correct the value, or leave it empty.")
    return values


def _parse(column: pd.Series, alternative: str) -> Floats:
    def refuse(bad: Flags, problem: str, remedy: str) -> None:
        refuse_rows(column, bad, problem.format(quoted(column[bad].astype(str).unique(), limit=3)), remedy)

    text = pa.array(column.astype(str))
    fits = {mark: np.asarray(is_number(text, mark)) for mark in MARKS}
    best = max(fits.values(), key=np.sum)
    if not best.all():
        codes = as_yaml_list(column[~best].astype(str).unique()[:3])
        if_missing = f"If it means missing, add missing_values: {{{as_yaml(str(column.name))}: {codes}}}."
        remedy = f"Write a plain number there, or leave it empty{alternative}. {if_missing}"
        refuse(~best, "has text ({})", remedy)
    values, *others = (np.asarray(to_numbers(text, mark)) for mark in MARKS if fits[mark].all())
    for other in others:
        remedy = "Say which with decimal: point or decimal: comma, beside the path or in read_table."
        refuse(other != values, "could have a decimal mark or a mark of thousands ({})", remedy)
    return values


PLAIN_NUMBER = r"[-+−]?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?"
# Text that is a number in some spelling: 12, 1,5, <5, 3e-2, 12 mg, 4%, $20.
NUMBER_LIKE = rf"[<>≤≥~=$€£]*\s*{PLAIN_NUMBER}\D*"
DATE_LIKE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T].*)?|\d{1,2}[- ]?[A-Za-z]{3}[- ]?\d{4}"


def holds_dates(column: pd.Series) -> bool:
    """Whether a column has a date type, or most of its cells look like dates."""
    if column.dtype.kind in "biufmM":
        return column.dtype.kind == "M"
    counts = column.value_counts()
    return bool(counts[counts.index.astype(str).str.fullmatch(DATE_LIKE)].sum() > counts.sum() / 2)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant as numbers rather than as levels, even if some cells are like `<5`."""
    if holds_numbers(column) or column.dtype.kind in "mM":
        return True
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    counts = column.value_counts()
    values = counts.index.astype(str).str
    like = counts[values.fullmatch(NUMBER_LIKE)]
    if len(like) > max(FEW_LEVELS, len(counts) / 2):
        return True
    return bool(like.sum() > counts.sum() / 2 and values.fullmatch(PLAIN_NUMBER).any())
