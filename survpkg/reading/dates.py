"""The days between two columns of dates, in whichever format the dates are written."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from survpkg.config.reader import BetweenDates
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.columns import holds_numbers, refuse_rows
from survpkg.reading.time_zones import SECONDS_A_DAY, without_offsets, zoned_days

# A year of two digits needs `format`, since it could be the day as well.
_DAYS = [
    *(
        mark.join(order)
        for mark in "/.-"
        for order in (["%d", "%m", "%Y"], ["%m", "%d", "%Y"], ["%Y", "%m", "%d"])
    ),
    *(mark.join(["%d", month, "%Y"]) for mark in ("", "-", " ") for month in ("%b", "%B")),
    "%b %d, %Y",
    "%B %d, %Y",
]
_CLOCKS = ("", " %H:%M", " %H:%M:%S", ":%H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
ISO, ISO_START = "ISO8601", r"\d{4}-\d\d-\d\d"
EXAMPLE = 'format: "%d/%m/%Y" for day first, or "%m/%d/%Y" for month first'


def days_between(rows: pd.DataFrame, period: BetweenDates, ends: Mapping[str, Flags]) -> Floats:
    """The days from each row's start date to its end date.

    `ends` maps each column of end dates to the rows that take their end date from that column.
    """
    columns = [rows[period.start], *(rows[name][uses] for name, uses in ends.items())]
    days = _days(columns, list(ends.values()), period.format)
    for column, uses in zip(columns[1:], ends.values(), strict=True):
        refuse_rows(column, days[uses] < 0, f"is before {period.start!r}", "Correct one of the two dates.")
    return days


def days_to_each(
    rows: pd.DataFrame, start: str, ends: Mapping[str, Flags], given: str | None
) -> list[Floats]:
    """For each column of `ends`, the days from the start to its dates, in the rows that it has filled."""
    names = [name for name, filled in ends.items() if filled.any()]
    stacked = pd.concat([rows[start][ends[name]] for name in names])
    parts = np.repeat(names, [ends[name].sum() for name in names])
    days = _days(
        [stacked, *(rows[name][ends[name]] for name in names)], [parts == name for name in names], given
    )
    for name in names:
        refuse_rows(
            rows[name][ends[name]],
            days[parts == name] < 0,
            f"is before {start!r}",
            "Correct one of the two dates.",
        )
    return [days[parts == name] for name in ends]


def signed_days(start: pd.Series, end: pd.Series, given: str | None) -> Floats:
    """The days from each start date to its end date, which may be the earlier one. `given` is any format."""
    return _days([start, end], [np.ones(len(end), bool)], given)


def local_dates(columns: Sequence[pd.Series], given: str | None, remedy: str) -> list[pd.Series]:
    """Columns with no empty cells as dates on their local clocks. `remedy` says where a format is given."""
    in_utc = _in_utc(columns, given, remedy)
    return [_local_clock(column, dates, given) for column, dates in zip(columns, in_utc, strict=True)]


def _days(columns: list[pd.Series], ends: list[Flags], given: str | None) -> Floats:
    """The days from the first column's dates to those of the others, each of which has the rows in `ends`."""
    start, *lasts = _in_utc(columns, given)
    sources = list(zip(columns[1:], lasts, ends, strict=True))
    elapsed = np.empty(len(start))
    for _, last, uses in sources:
        elapsed[uses] = (last.reset_index(drop=True) - start[uses].reset_index(drop=True)).dt.total_seconds()
    days = elapsed / SECONDS_A_DAY
    if any(_has_zone(column, given) for column in columns):
        start_clock = _local_clock(columns[0], start, given).reset_index(drop=True)
        end_clocks = [
            _local_clock(column, last, given).set_axis(np.flatnonzero(uses)) for column, last, uses in sources
        ]
        days = zoned_days(elapsed, start_clock, pd.concat(end_clocks).sort_index())
    return days


def _in_utc(columns: Sequence[pd.Series], given: str | None, remedy: str = "") -> list[pd.Series]:
    """The dates of several columns. One can show whether the day or the month comes first in the others."""
    readings = [_readings(column, given, remedy) for column in columns]
    shared = set.intersection(*map(set, [dates for dates in readings if ISO not in dates] or [{}]))
    return [
        _the_only(column, {day: dates[day] for day in dates if day in shared} or dates, remedy)
        for column, dates in zip(columns, readings, strict=True)
    ]


def _has_zone(column: pd.Series, given: str | None) -> bool:
    if column.dtype.kind == "M":
        return column.dt.tz is not None
    text = column.astype("str")
    return "%z" in (given or "").lower() or bool((without_offsets(text) != text).any())


def _local_clock(column: pd.Series, in_utc: pd.Series, given: str | None) -> pd.Series:
    """A column's dates as the clocks of their own zone showed them, or in UTC where that isn't known."""
    if column.dtype.kind == "M":
        return pd.to_datetime(column).dt.tz_localize(None)
    if _has_zone(column, given):
        form = ISO if given is None else re.sub(" ?%z", "", given)
        in_utc = _parse(without_offsets(column.astype("str")), form).fillna(in_utc)
    return in_utc.dt.tz_localize(None)


def _readings(column: pd.Series, given: str | None, remedy: str) -> dict[str, pd.Series]:
    """The column's dates under each format that suits all of its cells, keyed by the format of the day."""
    if column.dtype.kind == "M":
        return {ISO: pd.to_datetime(column, utc=True)}
    if holds_numbers(column) and given is None:
        remedy = remedy or 'Format them as dates, or for one such as 20240131 add format: "%Y%m%d" to time.'
        raise InputError(f"column {column.name!r} holds numbers, not dates. {remedy}")
    fits_integers = holds_numbers(column) and (column.astype(float).abs() < 2**63).all()
    text = column.astype("int64" if fits_integers else "str").astype("str")
    if given is not None:
        formats = {given: given}
    elif text.str.match(ISO_START).mean() > 0.5:
        formats, text = {ISO: ISO}, text.where(text.str.match(ISO_START), "")
    else:
        usual = text[text.str.len() == text.str.len().mode()[0]].head(5)
        formats = {d: d + clock for d in _DAYS for clock in _CLOCKS if _parse(usual, d + clock).notna().any()}
    parsed = {day: _parse(text, whole, remedy) for day, whole in formats.items()}
    if complete := {day: dates for day, dates in parsed.items() if not dates.hasnans}:
        return complete
    bad = min((dates.isna() for dates in parsed.values()), key=pd.Series.sum, default=text.notna())
    problem = f"has no date that can be read ({quoted(column[bad].astype(str).unique(), limit=3)})"
    for_time = f"Write its dates one way, such as 2024-01-31, or add to time a {EXAMPLE}; %y is a short year."
    refuse_rows(column, bad.to_numpy(), problem, remedy or for_time)
    return {}


def _parse(text: pd.Series, form: str, remedy: str = "") -> pd.Series:
    try:
        return pd.to_datetime(text, format=form, errors="coerce", utc=True)
    except ValueError, re.error:
        key, remedy = ("", remedy) if remedy else ("time.format: ", f"Write one such as {EXAMPLE}.")
        raise InputError(f"{key}{form!r} is not a format. {remedy}") from None


def _the_only(column: pd.Series, readings: dict[str, pd.Series], remedy: str) -> pd.Series:
    """The dates that all the readings agree on. If two readings differ, the column is refused."""
    first, *others = readings.values()
    for other in others:
        if (differs := (other != first).to_numpy()).any():
            problem = f"could have its day and month either way round ({column[differs].iloc[0]!r})"
            refuse_rows(column, differs, problem, remedy or f"Add to time a {EXAMPLE}.")
    return first
