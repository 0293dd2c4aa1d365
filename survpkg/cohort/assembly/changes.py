"""Reading the entries of `time_varying`: the time of each change of a covariate, and its new value."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import place_of, read_other
from survpkg.cohort.assembly.followed import Followed, is_later
from survpkg.cohort.assembly.in_use import present
from survpkg.cohort.assembly.keys import EMPTY, Keys, find_column, match_keys
from survpkg.cohort.assembly.patient_rows import unit_column
from survpkg.cohort.hints import without_known_codes
from survpkg.cohort.roles import without_listed_codes
from survpkg.config.dataset import DesignSpec
from survpkg.config.follow_up import Changing
from survpkg.config.reader import BetweenDates
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.times import signed_times
from survpkg.reading.columns import (
    holds_dates,
    holds_numbers,
    is_numeric,
    name_rows,
    refuse_conflicts,
    refuse_rows,
    refuse_uncalculated,
    with_clean_text,
)
from survpkg.reading.dates import signed_days
from survpkg.reading.table import ROW_NAMES, UNNAMED


@dataclass(frozen=True)
class Changes:
    """The changes that one entry of `time_varying` gives. Each has a key, a time and some value."""

    entry: Changing
    ours: Integers  # the key of each row of the data set, or EMPTY
    keys: Integers
    times: Floats
    values: pd.DataFrame  # under the labels of the rows that they were read from
    labels: dict[str, str]  # those that the file gives the columns
    doubts: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(map(str, self.values.columns))


def read_changes(followed: Followed, entry: Changing) -> Changes:
    changes = _read_measurements(followed, entry) if entry.after is None else _read_flag(followed, entry)
    return replace(changes, doubts=tuple(f"In {place_of(entry)}: {doubt}" for doubt in changes.doubts))


def clean_column(frame: pd.DataFrame, name: str, spec: DesignSpec) -> pd.Series:
    """A column with its text trimmed, and with the data set's `missing_values` as empty cells."""
    cells = with_clean_text(find_column(frame, name).to_frame())
    refuse_uncalculated(cells)
    return without_listed_codes(cells, spec).iloc[:, 0]


def clean_values(frame: pd.DataFrame, name: str, spec: DesignSpec) -> pd.Series:
    """A covariate's `clean_column`, without any words such as `Unknown` that stand among numbers."""
    column = clean_column(frame, name, spec)
    return without_known_codes(column) if is_numeric(column) else column


def _some_rows(column: pd.Series, chosen: Flags) -> str:
    """How many rows are chosen, and the first few of them."""
    return f"{chosen.sum()} of the {len(chosen)} rows ({name_rows(column, chosen)})"


def _read_flag(followed: Followed, entry: Changing) -> Changes:
    """A flag as one change for each row that has a time: to 1."""
    frame, spec = followed.table.frame, followed.table.spec
    patient = pd.factorize(unit_column(followed, "id"))[0]
    with located(f"{place_of(entry)}.from"):
        column, times = clean_column(frame, str(entry.after), spec), np.full(len(frame), np.inf)
        rows = np.flatnonzero(column.notna() & ~np.isnan(followed.time))
        times[rows] = _times_of_changes(column.iloc[rows], followed, rows)
        first, end = np.full((2, patient.max() + 2), [[np.inf], [-np.inf]])
        np.minimum.at(first, patient, times)
        np.fmax.at(end, patient, followed.time)
        differs = (times != first[patient]) & (patient != EMPTY) & ~np.isnan(followed.time)
        refuse_rows(column, differs, "differs from another row of its patient", "Give them all one time.")
    doubts = []
    if (early := times < 0).any():
        doubts.append(
            f"column {column.name!r} is before the start of follow-up in {_some_rows(column, early)}, "
            "where the flag is 1 throughout. If a code there means never, list it under missing_values."
        )
    elif (at_zero := times == 0).sum() > 1 and not column.hasnans:
        doubts.append(
            f"column {column.name!r} is never empty, and is 0 in {at_zero.sum()} rows, where the flag is 1 "
            "throughout. If 0 means never, list it under missing_values for that column."
        )
    if (late := np.isfinite(times) & (patient != EMPTY) & ~is_later(end[patient], times)).any():
        doubts.append(
            f"column {column.name!r} is at or after the end of follow-up in {_some_rows(column, late)}. "
            "A change takes effect just after its time, so there the flag stays 0."
        )
    values = pd.DataFrame({entry.name: np.ones(len(rows), np.int64)}, frame.index[rows])
    return Changes(entry, np.arange(len(frame)), rows, times[rows], values, {}, tuple(doubts))


def _read_measurements(followed: Followed, entry: Changing) -> Changes:
    """The rows of another table that belong to a patient, and have a time and some value."""
    table, spec, other = followed.table, followed.table.spec, read_other(entry)
    with located(place_of(entry)):
        refuse_conflicts(table.frame[present(table.frame, entry.by or ())])
        keys = match_keys(table.frame, other.frame, entry.by or str(spec.id))
        with located("time"):
            time = without_known_codes(clean_column(other.frame, str(entry.time), spec))
        with located("columns"):
            names = entry.columns or _other_columns(other.frame, (*keys.their_columns, str(time.name)))
            columns = {name: clean_values(other.frame, name, spec) for name in names}
        values = pd.DataFrame(
            {name: column.array for name, column in columns.items()}, time.index, copy=False
        )
        ours = np.where(np.isnan(followed.time), EMPTY, keys.ours)
        used = replace(keys, ours=ours).used & values.notna().any(axis=1).to_numpy()
        doubts = [*keys.doubts, *_about_strangers(followed, keys, time)]
        if (untimed := used & time.isna().to_numpy()).any():
            if spec.missing == "error":
                remedy = "Fill it in, or set missing: drop to leave those measurements out."
                refuse_rows(time, untimed, "is empty", remedy)
            doubts.append(
                f"column {time.name!r} is empty in {_some_rows(time, untimed)}, and those measurements "
                "were left out."
            )
        if not (used := used & ~untimed).any():
            raise InputError("no patient has a measurement with both a time and a value.")
        their_keys = keys.theirs
        if not used.all():
            their_keys, time, values = their_keys[used], time[used], values[used]
        times = _times_of_changes(time, followed, _row_of_each_key(followed, ours, keys.count)[their_keys])
    labels = {
        name: other.labels[str(each.name)] for name, each in columns.items() if each.name in other.labels
    }
    return Changes(entry, keys.ours, their_keys, times, values, labels, tuple(doubts))


def _other_columns(frame: pd.DataFrame, used: tuple[str, ...]) -> list[str]:
    """The columns that are measurements if the entry lists none."""
    skipped, names = {folded(name) for name in (*used, ROW_NAMES)}, map(str, frame.columns.tolist())
    if others := [name for name in names if folded(name) not in skipped and not UNNAMED.fullmatch(name)]:
        return others
    raise InputError("the table has no column besides its key and its time.")


def _about_strangers(followed: Followed, keys: Keys, time: pd.Series) -> list[str]:
    """The warning of measurements that belong to no patient, unless they may be of those left out."""
    table, unused = followed.table, ~keys.used
    left_out = any(each.removed and each.reason != "merged" for each in table.record.exclusions)
    if left_out or table.is_held_out or not unused.any():
        return []
    return [
        f"{unused.sum()} of the {len(unused)} measurements belong to no patient of the data set, and were "
        f"not used ({name_rows(time, unused)})."
    ]


def _dates_of(spec: DesignSpec) -> BetweenDates | None:
    """The start date of follow-up and the format of the dates, if the time lies between two dates."""
    times = [spec.time] if spec.endpoint is None else [part.time for part in spec.endpoint.parts.values()]
    return next((time for time in times if isinstance(time, BetweenDates)), None)


def _row_of_each_key(followed: Followed, ours: Integers, count: int) -> Integers:
    """For each key, a row of the data set that has it. A key's rows must share any start date."""
    row = np.zeros(count + 1, np.int64)
    row[ours] = np.arange(len(ours))
    if (dates := _dates_of(followed.table.spec)) is not None:
        start = clean_column(followed.table.frame, dates.start, followed.table.spec)
        codes, remedy = pd.factorize(start)[0], "A measurement's time counts from one start date."
        refuse_rows(start, (codes != codes[row[ours]]) & (ours != EMPTY), "differs within a key", remedy)
    return row


def _times_of_changes(column: pd.Series, followed: Followed, rows: Integers) -> Floats:
    """Times on the clock of follow-up. A date counts from the start date in its row of the data set."""
    spec, dates = followed.table.spec, _dates_of(followed.table.spec)
    if column.empty:
        return np.empty(0)
    if dates is None:
        if holds_dates(column):
            raise InputError(
                f"column {column.name!r} holds dates, but follow-up has no start date to count them from. "
                "Give the data set's time as {start: COLUMN, end: COLUMN}, or give these as numbers."
            )
        return signed_times(column)
    start = clean_column(followed.table.frame, dates.start, spec)
    # Where the start is written as a number, such as 20240131, so is this date.
    is_date = (
        holds_dates(column) or not is_numeric(column) or (holds_numbers(start) and holds_numbers(column))
    )
    if not is_date:
        return signed_times(column)
    return signed_days(start.iloc[rows].set_axis(column.index), column, dates.format)
