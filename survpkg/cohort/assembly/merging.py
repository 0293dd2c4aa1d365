"""Merging the rows of a patient that only fill each other's gaps, as those of REDCap's events do.

A patient's rows are merged if no column in use has two values in them. Rows that are equal in those columns
are copies, which `cohort/rows.py` counts. Any other column that has two values is marked, so that an analysis
that uses it is refused.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.columns import derive_again
from survpkg.cohort.assembly.in_use import ColumnsInUse
from survpkg.cohort.assembly.repeated_rows import Comparison, RepeatedRows
from survpkg.config.expressions import sources_of
from survpkg.config.reader import level_name
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags
from survpkg.reading.columns import name_rows
from survpkg.reading.table import CONFLICT


def merge_rows(table: Assembled) -> Assembled:
    """Merge rows before `derive`, so that an expression sees all of a patient's cells."""
    return _merged(table, is_chosen=False)


def merge_chosen_rows(table: Assembled) -> Assembled:
    """Merge the rows that `where` has left. The columns of its rules no longer keep them apart."""
    return _merged(table, is_chosen=True) if table.spec.where else table


def _merged(table: Assembled, is_chosen: bool) -> Assembled:
    spec = table.spec
    if (rows := RepeatedRows.of(table.frame, spec)) is None:
        return table
    in_use = ColumnsInUse.of(table, is_chosen)
    outcome = rows.compare(in_use.outcome)
    are_observations = spec.cluster is not None or spec.entry is not None
    if are_observations and outcome.conflicts.any():
        return table  # a row is a period, an eye or one of several events, and its gaps are its own
    used = rows.compare(in_use.all)
    differs = np.asarray(used.conflicts.any(axis=1))
    merged = np.asarray(used.has_gaps.any(axis=1) & ~differs)
    if are_observations:
        merged &= rows.count(outcome.filled.sum(axis=1) > 0) <= 1
    elif is_chosen or not spec.where:
        table = _doubting_unmerged(table, rows, in_use, used, differs)
    if not merged.any():
        return table
    derived = dict(table.record.derived)
    whole = rows.compare([name for name in table.frame.columns.tolist() if name not in derived])
    if spec.missing in ("drop", "impute"):
        # One row has all that is needed, and `missing` drops the rest, so a choice between them is made.
        needed = in_use.outcome + (in_use.covariates if spec.missing == "drop" else [])
        is_full, is_usable = rows.are_full(used), rows.are_full(rows.compare(needed))
        stands_alone = (rows.count(is_full) > 0) & (rows.count(is_usable & ~is_full) == 0)
        merged &= ~(stands_alone & whole.conflicts.any(axis=1))
    if not merged.any():
        return table
    filled = replace(table, frame=rows.with_first_rows_filled(whole, merged))
    removed = rows.later_rows(merged)
    table = filled.without(removed, "merged")
    table = derive_again(table) if is_chosen else table
    conflicts = {
        whole.names[position]: rows.first_rows(merged & whole.conflicts[:, position])[~removed]
        for position in np.flatnonzero(whole.conflicts[merged].any(axis=0)).tolist()
    }
    return _marking(table, conflicts)


def _marking(table: Assembled, conflicts: dict[str, Flags]) -> Assembled:
    """The table with `CONFLICT` in these rows of each column, and of the columns that are derived from it."""
    sources, marked = sources_of(table.record.derived), dict(conflicts)
    for name, _ in table.record.derived:
        if behind := [rows for raw, rows in conflicts.items() if folded(str(raw)) in sources[folded(name)]]:
            marked[name] = np.logical_or.reduce(behind)
    frame = table.frame.copy(deep=False)
    for name in filter(frame.columns.__contains__, marked):
        codes, values = pd.factorize(frame[name])
        texts = np.array([*map(level_name, values.tolist()), None], object)
        frame[name] = pd.array(np.where(marked[name], CONFLICT, texts[codes]), "str")
    return replace(table, frame=frame)


def _doubting_unmerged(
    table: Assembled, rows: RepeatedRows, in_use: ColumnsInUse, used: Comparison, differs: Flags
) -> Assembled:
    """Tell of the patients whose data is spread over rows that disagree, which `missing` would leave out."""
    needed = rows.compare(in_use.outcome + in_use.covariates)
    if not (spread := differs & (rows.count(rows.are_full(needed)) == 0)).any():
        return table
    first = int(spread.argmax())
    columns = quoted(
        str(name) for name, has_two in zip(used.names, used.conflicts[first], strict=True) if has_two
    )
    example = name_rows(table.frame.iloc[:, 0], rows.rows_of(first))
    problem = (
        f"The rows of {spread.sum()} of the patients in {table.spec.id!r} fill each other's gaps, but can't "
        f"be merged, since they also disagree, as {example} do in {columns}. Correct them, choose among them "
        "with where, or list the covariates without the columns that disagree."
    )
    is_hopeless = table.spec.missing == "drop" and spread.sum() == table.patient_count()
    if table.spec.missing == "error" or is_hopeless:
        raise InputError(problem)
    return table.doubting(
        f"{problem} Until then, each row is judged alone, and may be left out for its gaps."
    )
