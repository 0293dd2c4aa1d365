"""Checking the columns of the outcome."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec, Event, Period
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.risk_sets import TIE_TOLERANCE
from survpkg.reading.columns import as_numbers, refuse_rows
from survpkg.reading.dates import SECONDS_A_DAY, days_between
from survpkg.reading.factors import Factor, as_factor, find_level
from survpkg.reading.missing import looks_missing

# Codings that can mean only one thing, as (censored, event).
PLAIN_CODINGS = [("0", "1"), ("false", "true"), ("no", "yes")]
# As pandas and R write a duration to a text file.
DURATION = r"-?\d{1,5} days?( \+?\d\d:\d\d:\d\d(\.\d+)?)?"


def read_times(rows: pd.DataFrame, spec: DesignSpec) -> tuple[Floats, Floats | None]:
    """The time or the response, and any time of entry."""
    time = _read_response(rows[spec.response]) if spec.time is None else _join_times(rows, spec)
    return time, None if spec.entry is None else _read_entry(rows[spec.entry], time)


def _join_times(rows: pd.DataFrame, spec: DesignSpec) -> Floats:
    time, source = np.empty(len(rows)), source_of_time(rows, spec)
    parts = {name: own for k, name in enumerate(spec.columns["time"]) if (own := source == k).any()}
    if isinstance(spec.time, Period):
        return days_between(rows, spec.time, parts)
    for name, own in parts.items():
        time[own] = _read_time(rows[name] if own.all() else rows[name][own])
    return time


def source_of_time(rows: pd.DataFrame, spec: DesignSpec) -> Integers:
    """For each row, the position of the first of the time's columns that is filled."""
    names = list(spec.columns["time"])
    return rows[names].notna().to_numpy().argmax(axis=1) if len(names) > 1 else np.zeros(len(rows), np.int64)


def without_other_codes(column: pd.Series, spec: Event) -> pd.Series:
    """The event column, with an empty cell for each code that says neither yes nor no."""
    if spec.values is not None and spec.censored is None:
        return column
    present = column.notna().to_numpy()
    factor = as_factor(column[present])
    if spec.values is None or spec.censored is None:
        known = tuple(level for level in factor.levels if not looks_missing(level))
        known = factor.levels if plain_event_codes(known) is None else known
    else:
        known = _find_codes(spec.values + spec.censored, factor)
    is_known = np.zeros(len(column), bool)
    is_known[present] = np.isin(factor.levels, known)[factor.codes]
    return column.where(is_known)


def require_listed_codes(column: pd.Series, spec: Event) -> None:
    """A code that no row has is misspelt, and the rows that it was meant for would be misread."""
    factor = as_factor(column.dropna())
    for key, codes in {"values": spec.values, "censored": spec.censored}.items():
        if absent := [code for code in codes or () if find_level(code, factor.levels) is None]:
            raise InputError(
                f"event.{key}: no row has {quoted(absent)}; column {spec.column!r} holds {factor.describe()}."
            )


@dataclass(frozen=True)
class Events:
    flags: Flags  # which rows end in an event
    codes: tuple[str, ...] = ()  # those that said so
    censored: dict[str, int] = field(default_factory=dict)  # the other codes, with their counts


def read_events(rows: pd.DataFrame, spec: Event | None) -> Events:
    if spec is None:
        return Events(np.ones(len(rows), bool))
    factor = as_factor(rows[spec.column])
    found = f"column {spec.column!r} holds {factor.describe()}"
    wanted = plain_event_codes(factor.levels) if spec.values is None else spec.values
    if wanted is None:
        raise InputError(
            f"{found}, so it isn't clear which rows are events. Say which codes are: "
            f"event: {{column: {json.dumps(spec.column, ensure_ascii=False)}, values: [CODE]}}"
        )
    if not (codes := _find_codes(wanted, factor)):
        raise InputError(f"there are no events in the rows used: {found}.")
    censored = {level: count for level, count in factor.counts().items() if level not in codes}
    return Events(np.isin(factor.levels, codes)[factor.codes], codes, censored)


def plain_event_codes(levels: tuple[str, ...]) -> tuple[str, ...] | None:
    """The levels that are events, if they leave no doubt."""
    for censored, event in PLAIN_CODINGS:
        if {level.casefold() for level in levels} <= {censored, event}:
            return tuple(level for level in levels if level.casefold() == event)
    return None


def _find_codes(codes: tuple[str, ...], factor: Factor) -> tuple[str, ...]:
    matches = {find_level(code, factor.levels) for code in codes}
    return tuple(level for level in factor.levels if level in matches)


def _read_response(column: pd.Series) -> Floats:
    values = as_numbers(column)
    if np.ptp(values) == 0:
        raise InputError(f"column {column.name!r} is constant, so there is nothing to explain.")
    return values


def _read_time(column: pd.Series) -> Floats:
    if isinstance(column.dtype, pd.StringDtype) and column.str.fullmatch(DURATION).all():
        column = pd.to_timedelta(column)
    times = as_numbers(column.dt.total_seconds() / SECONDS_A_DAY if column.dtype.kind == "m" else column)
    refuse_rows(column, times < 0, "is negative", "A time counts from the start of follow-up.")
    return times


def _read_entry(column: pd.Series, times: Floats) -> Floats:
    entry = _read_time(column)
    too_late = times - entry <= TIE_TOLERANCE * times
    refuse_rows(column, too_late, "is at or after the row's time", "Entry must come before exit.")
    return entry
