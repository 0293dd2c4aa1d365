"""Reading the column that says which rows end in an event, and warning of codes that may be misread."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list
from survpkg.config.reader import Event
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.factors import Factor, as_factor, find_level, with_counts
from survpkg.reading.missing import looks_missing

# Codings that can mean only one thing, as (censored, event).
PLAIN_CODINGS = [("0", "1"), ("false", "true"), ("no", "yes")]
# A drafted config's advice beside an event column with more than two codes.
OTHER_CODES = "If another code is an event that rules this one out, add competing: [CODE] inside the braces."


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
    """Refuse a listed code that no row has. It is misspelt, and its rows would be misread."""
    if not (spec.values or spec.censored or spec.competing):
        return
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
    """The event column as it was read."""

    flags: Flags  # which rows end in an event
    codes: tuple[str, ...] = ()  # the codes that mean the event
    censored: dict[str, int] = field(default_factory=dict)  # the codes that mean censoring, with their counts
    competing: dict[str, int] = field(default_factory=dict)  # the same, in the config's order


def read_events(rows: pd.DataFrame, spec: Event | None, needs_events: bool = True) -> Events:
    """Which rows end in the event, and the codes found. With no event column, every row does."""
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
    if not (codes := _find_codes(wanted, factor)) and needs_events:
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
    """Each row's competing code, numbered from 1 among those that occur, or 0 if it has none."""
    factor = as_factor(rows[spec.column])
    causes = pd.Index(_competing_levels(spec, factor), dtype=object).get_indexer(pd.Index(factor.levels)) + 1
    return causes[factor.codes].astype(np.int64)


def _competing_levels(spec: Event, factor: Factor) -> list[str]:
    """The competing codes that occur, in the config's order."""
    found = (find_level(code, factor.levels) for code in spec.competing)
    return list(dict.fromkeys(level for level in found if level is not None))


def plain_event_codes(levels: tuple[str, ...]) -> tuple[str, ...] | None:
    """The levels that mean an event, if the coding can mean only one thing; otherwise None."""
    for censored, event in PLAIN_CODINGS:
        if {level.casefold() for level in levels} <= {censored, event}:
            return tuple(level for level in levels if level.casefold() == event)
    return None


def _find_codes(codes: tuple[str, ...], factor: Factor) -> tuple[str, ...]:
    """The factor's levels that match any of these codes."""
    matches = {find_level(code, factor.levels) for code in codes}
    return tuple(level for level in factor.levels if level in matches)


def event_line(
    column: str, values: Iterable[str], censored: Iterable[str] = (), competing: Iterable[str] = ()
) -> str:
    """The config's `event:` line for these codes."""
    others = f", censored: {as_yaml_list(codes)}" if (codes := list(censored)) else ""
    others += f", competing: {as_yaml_list(codes)}" if (codes := list(competing)) else ""
    return f"event: {{column: {as_yaml(column)}, values: {as_yaml_list(values)}{others}}}"


def about_codes(events: Events, spec: Event, unknown_numbers: Iterable[float]) -> Iterator[str]:
    """Warnings of codes that count as censored but may mean something else, and of codes that no row has.

    `unknown_numbers` are those that data dictionaries use for an unknown value.
    """
    others = events.censored if spec.censored is None else {}
    coded = {str(int(number)) for number in unknown_numbers if len(others) > 1}
    unknown = {code: count for code, count in others.items() if looks_missing(code) or code in coded}
    known = {code: count for code, count in others.items() if code not in unknown}
    line = event_line(spec.column, events.codes, known or ["CODE"], spec.competing)
    if unknown:
        yield (
            f"Column {spec.column!r} has {with_counts(unknown)}, which looks like an unknown status, but "
            f"those rows count as censored. To take it as missing, write {line}."
        )
    if len(known) > 1:
        yield (
            f"Column {spec.column!r} has several codes that count as censored: {with_counts(known)}. If one "
            "is a competing event, such as death from another cause, then this model is cause-specific: its "
            "effects hold, but its predictions overstate the risk. List such a code under competing. If "
            f"censoring is what you mean, write {line}."
        )
    if absent := [code for code in spec.competing if find_level(code, list(events.competing)) is None]:
        yield f"No row has the competing code {quoted(absent)} in {spec.column!r}. Correct or remove it."
