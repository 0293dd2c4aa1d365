"""Judging what a column in an expression holds: numbers, truth values, dates or text."""

from collections.abc import Sequence

import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.record import SourceColumn
from survpkg.cohort.assembly.values import Kind
from survpkg.config.reader import level_name
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import holds_dates, is_numeric
from survpkg.reading.missing import known_codes_in, without_values

MOST_RECORDED_LEVELS = 1000


def learn_type(column: pd.Series, listed: Sequence[str], exact: bool) -> SourceColumn:
    """The type of a cleaned column. `listed` is its order under `levels`, if it has one."""
    name = str(column.name)
    if column.isna().all():
        return SourceColumn(name, "empty")
    if column.dtype.kind in "biufmM":
        kinds: dict[str, Kind] = {"b": "truth", "M": "date"}
        return SourceColumn(name, kinds.get(column.dtype.kind, "number"))
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    values = column.cat.categories if is_category else column.dropna().unique()
    order = tuple(listed or (map(level_name, values) if is_category and column.cat.ordered else ()))
    # The levels are stored with the fit, which must not hold the patients' identifiers.
    is_few = len(values) <= min(MOST_RECORDED_LEVELS, max(FEW_LEVELS, len(column) / 2))
    found = sorted(map(level_name, values)) if is_few else []
    exact = exact or (is_category and len({*map(folded, found)}) < len({*found}))
    kind = "text" if listed or is_category else _kind_of_text(column, is_few)
    return SourceColumn(name, kind, tuple(dict.fromkeys([*order, *found])), len({*order}), exact)


def without_known_codes(column: pd.Series) -> pd.Series:
    """The column with an empty cell for each well-known code for a missing value, such as `Unknown`."""
    return column if column.dtype.kind in "biufmM" else without_values(column, known_codes_in(column))


def _kind_of_text(column: pd.Series, is_few: bool) -> Kind:
    """What a column of text is meant as, whatever codes for a missing value stand among its cells."""
    known = without_known_codes(column).dropna()
    if known.empty:
        return "text"
    if is_few and {folded(value) for value in known.unique()} <= {"true", "false"}:
        return "truth"
    return "date" if holds_dates(known) else "number" if is_numeric(known) else "text"
