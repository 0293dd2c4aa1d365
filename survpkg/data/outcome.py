"""Checking the columns of the outcome."""

import json

import numpy as np
import pandas as pd

from survpkg.arrays import Flags, Floats, Integers
from survpkg.config.dataset import DesignSpec, Event
from survpkg.data.columns import as_factor, as_numbers, refuse_rows
from survpkg.data.design import Outcome
from survpkg.data.risk_sets import TIE_TOLERANCE
from survpkg.errors import InputError, quoted

# Codings that can mean only one thing, as (censored, event).
PLAIN_CODINGS = [("0", "1"), ("false", "true"), ("no", "yes")]


def read_outcome(rows: pd.DataFrame, spec: DesignSpec, stratum: Integers) -> tuple[Outcome, tuple[str, ...]]:
    """The outcome, and the codes that mean an event."""
    time = _read_response(rows[spec.response]) if spec.time is None else _read_times(rows[spec.time])
    entry = None if spec.entry is None else _read_entry(rows[spec.entry], time)
    if spec.event is None:
        return Outcome(time, np.ones(len(rows), bool), entry, stratum), ()
    event, codes = _read_events(rows[spec.event.column], spec.event)
    return Outcome(time, event, entry, stratum), codes


def _read_response(column: pd.Series) -> Floats:
    values = as_numbers(column)
    if np.ptp(values) == 0:
        raise InputError(f"column {column.name!r} is constant, so there is nothing to explain.")
    return values


def _read_times(column: pd.Series) -> Floats:
    times = as_numbers(column)
    refuse_rows(column, times < 0, "is negative", "A time counts from the start of follow-up.")
    return times


def _read_entry(column: pd.Series, times: Floats) -> Floats:
    entry = _read_times(column)
    too_late = times - entry <= TIE_TOLERANCE * times
    refuse_rows(column, too_late, "is at or after the row's time", "Entry must come before exit.")
    return entry


def _read_events(column: pd.Series, spec: Event) -> tuple[Flags, tuple[str, ...]]:
    """Which rows end in an event, and the codes that said so."""
    factor = as_factor(column)
    found = f"column {column.name!r} holds {factor.describe()}"
    codes = _plain_event_codes(factor.levels) if spec.values is None else spec.values
    if codes is None:
        raise InputError(
            f"{found}, so it isn't clear which rows are events. Say which codes are: "
            f"event: {{column: {json.dumps(column.name, ensure_ascii=False)}, values: [CODE]}}"
        )
    if absent := [code for code in codes if code not in factor.levels]:
        raise InputError(f"event.values: no row has {quoted(absent)}; {found}.")
    if not codes:
        raise InputError(f"there are no events: {found}.")
    return np.isin(factor.levels, codes)[factor.codes], codes


def _plain_event_codes(levels: tuple[str, ...]) -> tuple[str, ...] | None:
    for censored, event in PLAIN_CODINGS:
        if {level.casefold() for level in levels} <= {censored, event}:
            return tuple(level for level in levels if level.casefold() == event)
    return None
