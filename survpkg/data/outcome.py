"""Checking the columns of the outcome."""

import json

import numpy as np
import pandas as pd

from survpkg.arrays import Flags, Floats
from survpkg.config.dataset import DesignSpec, Event, Period
from survpkg.data.columns import as_numbers, refuse_rows
from survpkg.data.dates import days_between
from survpkg.data.factors import as_factor, find_level
from survpkg.data.risk_sets import TIE_TOLERANCE
from survpkg.errors import InputError, quoted

# Codings that can mean only one thing, as (censored, event).
PLAIN_CODINGS = [("0", "1"), ("false", "true"), ("no", "yes")]


def read_times(rows: pd.DataFrame, spec: DesignSpec) -> tuple[Floats, Floats | None]:
    """The time or the response, and any time of entry."""
    if spec.time is None:
        time = _read_response(rows[spec.response])
    else:
        time = days_between(rows, spec.time) if isinstance(spec.time, Period) else _read_time(rows[spec.time])
    return time, None if spec.entry is None else _read_entry(rows[spec.entry], time)


def read_events(rows: pd.DataFrame, spec: Event | None) -> tuple[Flags, tuple[str, ...]]:
    """Which rows end in an event, and the codes that said so."""
    if spec is None:
        return np.ones(len(rows), bool), ()
    factor = as_factor(rows[spec.column])
    found = f"column {spec.column!r} holds {factor.describe()}"
    wanted = plain_event_codes(factor.levels) if spec.values is None else spec.values
    if wanted is None:
        raise InputError(
            f"{found}, so it isn't clear which rows are events. Say which codes are: "
            f"event: {{column: {json.dumps(spec.column, ensure_ascii=False)}, values: [CODE]}}"
        )
    matches = {code: find_level(code, factor.levels) for code in wanted}
    if absent := [code for code, level in matches.items() if level is None]:
        raise InputError(f"event.values: no row has {quoted(absent)}; {found}.")
    if not wanted:
        raise InputError(f"there are no events: {found}.")
    codes = tuple(level for level in factor.levels if level in matches.values())
    return np.array([level in codes for level in factor.levels])[factor.codes], codes


def plain_event_codes(levels: tuple[str, ...]) -> tuple[str, ...] | None:
    """The levels that are events, if they leave no doubt."""
    for censored, event in PLAIN_CODINGS:
        if {level.casefold() for level in levels} <= {censored, event}:
            return tuple(level for level in levels if level.casefold() == event)
    return None


def _read_response(column: pd.Series) -> Floats:
    values = as_numbers(column)
    if np.ptp(values) == 0:
        raise InputError(f"column {column.name!r} is constant, so there is nothing to explain.")
    return values


def _read_time(column: pd.Series) -> Floats:
    times = as_numbers(column)
    refuse_rows(column, times < 0, "is negative", "A time counts from the start of follow-up.")
    return times


def _read_entry(column: pd.Series, times: Floats) -> Floats:
    entry = _read_time(column)
    too_late = times - entry <= TIE_TOLERANCE * times
    refuse_rows(column, too_late, "is at or after the row's time", "Entry must come before exit.")
    return entry
