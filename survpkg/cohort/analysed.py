"""A data set's rows as they are analysed, in a form that another tool can fit: cohort.parquet."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.roles import UsedColumns, choose_columns
from survpkg.cohort.rows import choose_rows
from survpkg.config.dataset import DesignSpec
from survpkg.config.reader import TwoEnds
from survpkg.errors import InputError, Problems
from survpkg.numerics.arrays import Integers
from survpkg.outcomes.times import read_ends, read_entry, read_times
from survpkg.reading.columns import as_numbers, holds_numbers
from survpkg.reading.factors import as_factor
from survpkg.reading.names import Names
from survpkg.reading.table import ROW
from survpkg.terms.formulas import Derived
from survpkg.terms.variables import Variable


def analysed_rows(table: Assembled, further: Sequence[str] = ()) -> pd.DataFrame:
    """The rows and columns that a data set's analyses use, after a first column with each row's label.

    `further` names the columns that some analysis uses besides the data set's. Their empty cells cost no row
    here, as they cost none in the other analyses. What is wrong with the table is for `prepare` to say.
    """
    frame, spec = table.frame.copy(deep=False), table.spec
    frame.attrs = {}
    choose = partial(choose_columns, shaped=table.shaped, not_covariates=table.record.not_covariates)
    columns = choose(frame, spec, (), Problems(), held_out=False)
    kept = choose_rows(columns, spec, Problems(), table.shaped).kept
    names = Names(map(str, columns.others.columns.tolist()), "column")
    found = list[str]()
    known = {folded(str(name)) for name in frame.columns.tolist()}
    for name in further:
        with suppress(InputError):  # it is in use already
            transform = Derived.parse(name, lambda text: folded(text) in known)
            found.append(names.find(name if transform is None else transform.sources[0]))
    if found:
        columns = choose(frame, spec, (), Problems(), held_out=False, auxiliary=[*dict.fromkeys(found)])
    rows = columns.frame[kept]
    read = _outcome_columns(rows, spec)
    has_role = {name for names in spec.columns.values() for name in names}
    unread = [
        name for name, dtype in rows.dtypes.items() if dtype.kind not in "biuf" and name not in has_role
    ]
    read |= {name: _as_covariate(rows[name], columns) for name in {*map(str, unread), *columns.references}}
    rows = rows.copy(deep=False)
    for name, values in read.items():
        rows[name] = values
    labels = pd.DataFrame({_unused(ROW, rows.columns): rows.index})
    return pd.concat([labels, rows.reset_index(drop=True)], axis=1)


def _outcome_columns(rows: pd.DataFrame, spec: DesignSpec) -> dict[str, Any]:
    """The columns with a role, as they are read. A time from dates or several columns is a new column."""
    read: dict[str, Any] = {}
    if isinstance(spec.time, TwoEnds):
        left, right = read_ends(rows, spec)
        names = ["left", "right"] if spec.time.start else []
        names = [_unused(name, rows.columns) for name in names] or [spec.time.left, spec.time.right]
        read |= dict(zip(names, [np.nan_to_num(left), np.where(np.isinf(right), np.nan, right)], strict=True))
    elif spec.time is not None:
        is_plain = isinstance(spec.time, tuple) and len(spec.time) == 1
        times = read_times(rows, spec)
        read[spec.roles["time"] if is_plain else _unused("time", rows.columns)] = times
        if spec.entry is not None:
            read[spec.entry] = read_entry(rows[spec.entry], times)
    for name in filter(None, [spec.response, spec.case_weights]):
        read[name] = as_numbers(rows[name])
    for name in (*spec.columns.get("event", ()), *(spec.strata or ())):
        if not holds_numbers(rows[name]):
            factor = as_factor(rows[name])
            read[name] = _with_levels(factor.codes, factor.levels)
    return read


def _as_covariate(column: pd.Series, columns: UsedColumns) -> object:
    """A covariate as numbers, or as categories whose first is the reference."""
    name = str(column.name)
    try:
        variable, values = Variable.learn(column, columns.references.get(name), name in columns.exact_levels)
    except InputError:  # a column of `censoring_by` need not be fit to be a covariate
        return column.array
    if not variable.levels:
        return values
    categories = _with_levels(np.nan_to_num(values, nan=-1).astype(np.int64), variable.levels)
    return categories.reorder_categories(
        sorted(variable.levels, key=lambda level: level != variable.reference)
    )


def _with_levels(codes: Integers, levels: Iterable[str]) -> pd.Categorical[str]:
    return pd.Categorical.from_codes(codes, pd.Index(list(levels)))


def _unused(name: str, taken: Iterable[str]) -> str:
    """The name, with as many underscores after it as make it new."""
    names = set(taken)
    while name in names:
        name += "_"
    return name
