"""Reading the columns that hold times: numbers, durations, or the dates that a time lies between."""

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.config.reader import BetweenDates, TwoEnds
from survpkg.errors import InputError
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.risk_sets import TIE_TOLERANCE
from survpkg.reading.columns import as_numbers, refuse_rows
from survpkg.reading.dates import days_between, days_to_each
from survpkg.reading.time_zones import SECONDS_A_DAY

# As pandas and R write a duration to a text file.
DURATION = r"-?\d{1,5} days?( \+?\d\d:\d\d:\d\d(\.\d+)?)?"


def read_times(rows: pd.DataFrame, spec: DesignSpec) -> Floats:
    """Each row's time, from the first of the time's columns that is filled."""
    time, source = np.empty(len(rows)), source_of_time(rows, spec)
    parts = {name: taken for k, name in enumerate(spec.columns["time"]) if (taken := source == k).any()}
    if isinstance(spec.time, BetweenDates):
        return days_between(rows, spec.time, parts)
    for name, taken in parts.items():
        time[taken] = _read_time(rows[name] if taken.all() else rows[name][taken])
    return time


def read_ends(rows: pd.DataFrame, spec: DesignSpec) -> tuple[Floats, Floats]:
    """The two ends of each row's time: NaN for a left end at the start, and ∞ for an empty right end."""
    ends = spec.time
    assert isinstance(ends, TwoEnds)
    filled = {name: rows[name].notna().to_numpy() for name in (ends.left, ends.right)}
    if ends.start is None:  # R writes a right end that is open as Inf
        filled[ends.right] = filled[ends.right] & (
            pd.to_numeric(rows[ends.right], errors="coerce") != np.inf
        ).to_numpy(bool, na_value=True)
    if not filled[ends.right].any():
        raise InputError(f"there are no events in the rows used: column {ends.right!r} is empty.")
    left, right = np.zeros(len(rows)), np.full(len(rows), np.inf)
    if ends.start is None:
        found = [_read_time(rows[name][some]) if some.any() else np.empty(0) for name, some in filled.items()]
    else:
        found = days_to_each(rows, ends.start, filled, ends.format)
    left[filled[ends.left]], right[filled[ends.right]] = found
    is_exact = np.isclose(left, right, TIE_TOLERANCE, 0)
    refuse_rows(
        rows[ends.left], (left > right) & ~is_exact, f"is after {ends.right!r}", "Correct one of the two."
    )
    remedy = "Such a row says nothing of the event. Give it a visit, or leave it out with where."
    refuse_rows(
        rows[ends.right],
        (left == 0) & np.isinf(right),
        f"is empty, and {ends.left!r} is at the start,",
        remedy,
    )
    return np.where(is_exact, right, np.where(left == 0, np.nan, left)), right


def source_of_time(rows: pd.DataFrame, spec: DesignSpec) -> Integers:
    """For each row, the position of the first of the time's columns that is filled."""
    names = list(spec.columns["time"])
    return rows[names].notna().to_numpy().argmax(axis=1) if len(names) > 1 else np.zeros(len(rows), np.int64)


def signed_times(column: pd.Series) -> Floats:
    """A column of numbers or of durations as times, which may be before the start of follow-up."""
    if isinstance(column.dtype, pd.StringDtype) and column.str.fullmatch(DURATION).all():
        column = pd.to_timedelta(column)
    return as_numbers(column.dt.total_seconds() / SECONDS_A_DAY if column.dtype.kind == "m" else column)


def _read_time(column: pd.Series) -> Floats:
    times = signed_times(column)
    refuse_rows(column, times < 0, "is negative", "A time counts from the start of follow-up.")
    return times


def read_entry(column: pd.Series, times: Floats) -> Floats:
    """The times of entry, each of which must come before its row's time."""
    entry = _read_time(column)
    too_late = times - entry <= TIE_TOLERANCE * times
    refuse_rows(column, too_late, "is at or after the row's time", "Entry must come before exit.")
    return entry
