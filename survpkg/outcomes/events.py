"""Reading the column that says which rows end in an event."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from survpkg.config.dataset import Event
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.factors import Factor, as_factor, find_level
from survpkg.reading.missing import looks_missing

# Codings that can mean only one thing, as (censored, event).
PLAIN_CODINGS = [("0", "1"), ("false", "true"), ("no", "yes")]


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
        known = _find_codes(spec.values + spec.censored + spec.competing, factor)
    is_known = np.zeros(len(column), bool)
    is_known[present] = np.isin(factor.levels, known)[factor.codes]
    return column.where(is_known)


def require_listed_codes(column: pd.Series, spec: Event) -> None:
    """A code that no row has is misspelt, and the rows that it was meant for would be misread."""
    factor = as_factor(column.dropna())
    listed = {"values": spec.values, "censored": spec.censored}
    # A cohort may have no competing event, which is clear if no code is left over for one.
    others = len(factor.levels) - len(
        _find_codes((*(spec.values or ()), *(spec.censored or ()), *spec.competing), factor)
    )
    if others > (spec.censored is None):
        listed["competing"] = spec.competing
    for key, codes in listed.items():
        if absent := [code for code in codes or () if find_level(code, factor.levels) is None]:
            raise InputError(
                f"event.{key}: no row has {quoted(absent)}; column {spec.column!r} holds {factor.describe()}."
            )


@dataclass(frozen=True)
class Events:
    flags: Flags  # which rows end in an event
    codes: tuple[str, ...] = ()  # those that said so
    censored: dict[str, int] = field(default_factory=dict)  # the other codes, with their counts
    competing: dict[str, int] = field(default_factory=dict)  # the same, in the config's order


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
    counts, rivals = factor.counts(), _competing_levels(spec, factor)
    censored = {level: count for level, count in counts.items() if level not in (*codes, *rivals)}
    return Events(
        np.isin(factor.levels, codes)[factor.codes],
        codes,
        censored,
        {level: counts[level] for level in rivals},
    )


def competing_causes(rows: pd.DataFrame, spec: Event) -> Integers:
    """For each row 0, or which of the competing codes that occur it has, from 1."""
    factor = as_factor(rows[spec.column])
    return (pd.Index(_competing_levels(spec, factor), dtype=object).get_indexer(pd.Index(factor.levels)) + 1)[
        factor.codes
    ].astype(np.int64)


def _competing_levels(spec: Event, factor: Factor) -> list[str]:
    found = (find_level(code, factor.levels) for code in spec.competing)
    return list(dict.fromkeys(level for level in found if level is not None))


def plain_event_codes(levels: tuple[str, ...]) -> tuple[str, ...] | None:
    """The levels that are events, if they leave no doubt."""
    for censored, event in PLAIN_CODINGS:
        if {level.casefold() for level in levels} <= {censored, event}:
            return tuple(level for level in levels if level.casefold() == event)
    return None


def _find_codes(codes: tuple[str, ...], factor: Factor) -> tuple[str, ...]:
    matches = {find_level(code, factor.levels) for code in codes}
    return tuple(level for level in factor.levels if level in matches)
