"""Each row's follow-up as numbers, read from the user's columns for the steps that shape it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.record import Reason
from survpkg.cohort.assembly.shaped import NO_PART
from survpkg.cohort.checking import check_outcome
from survpkg.cohort.doubts import OUTCOME_CHECKS, find_doubts
from survpkg.config.dataset import DesignSpec
from survpkg.config.follow_up import EndpointPart
from survpkg.config.reader import Event
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.delayed_entry import entry_and_exit
from survpkg.outcomes.risk_sets import TIE_TOLERANCE
from survpkg.reading.factors import as_factor
from survpkg.reading.missing import codes_for

# The status of a row that lacks its time, its event or its entry.
UNKNOWN = -1


def is_later(times: Floats, others: Floats | float) -> Flags:
    """Which times are later than the others by more than a rounding error. An empty time never is."""
    return np.asarray(times * (1 - TIE_TOLERANCE) > others)


@dataclass(frozen=True)
class Followed:
    """A table, and the follow-up of each of its rows over (entry, time], on the clock before any landmark.

    A row whose status is UNKNOWN has no times. Every step keeps it, for the `missing` rule to count.
    """

    table: Assembled
    event: Event  # the name of the event column, and the meaning of each code
    codes: tuple[str, ...]
    gaps: dict[str, int]  # the empty cells of the user's columns
    # The rest have an element for each row.
    entry: Floats  # 0 without `entry`
    time: Floats
    status: Integers  # a position among the `codes`, or UNKNOWN
    endings: Integers  # as in `Shaped`
    rows: Integers  # the row's position in the table when its follow-up was read

    def has_code(self, codes: tuple[str, ...] | None) -> Flags:
        """Which rows have one of these codes."""
        return np.array([*(code in (codes or ()) for code in self.codes), False])[self.status]

    @property
    def has_any_event(self) -> Flags:
        return self.has_code(self.event.values) | self.has_code(self.event.competing)

    def take(self, rows: Flags | Integers, table: Assembled) -> Self:
        """The follow-up of these rows, which make up this table."""
        arrays = {name: array[rows] for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        return replace(self, table=table, **arrays)  # type: ignore[arg-type]

    def without(self, removed: Flags, reason: Reason) -> Self:
        """The follow-up without the `removed` rows, which the record counts."""
        return self.take(~removed, self.table.without(removed, reason))

    def censored(self, rows: Flags) -> Self:
        """The follow-up in which these rows end in no event.

        They get the user's code for censoring. If there are several, each has its own meaning, so they get a
        new code.
        """
        if not rows.any():
            return self
        censored = self.event.censored or ()
        wanted = "censored" if censored or self.codes != ("1",) else "0"
        code = censored[0] if len(censored) == 1 else free_name(wanted, (*self.codes, *self.event.competing))
        codes = tuple(dict.fromkeys([*self.codes, code]))
        status, endings = (
            np.where(rows, codes.index(code), self.status),
            np.where(rows, NO_PART, self.endings),
        )
        return replace(self, codes=codes, status=status, endings=endings)


def free_name(wanted: str, taken: tuple[str, ...] | pd.Index) -> str:
    """The wanted name, or if it is taken in any spelling, that name with a number after it."""
    spellings, name, number = {folded(str(each)) for each in taken}, wanted, 1
    while folded(name) in spellings:
        number += 1
        name = f"{wanted} ({number})"
    return name


def read_follow_up(table: Assembled, part: EndpointPart, needs_events: bool = True) -> Followed:
    """Read one time and event, and the data set's `entry`, with the checks and warnings of any outcome."""
    spec = _spec_of(part, table.spec)
    assert spec.event is not None
    checked = check_outcome(table.frame, spec, table.is_held_out, needs_events)
    known, events = checked.rows.kept, checked.events
    factor = as_factor(checked.rows.frame[spec.event.column])
    (entry, time), status = np.full((2, len(known)), np.nan), np.full(len(known), UNKNOWN)
    entry[known], time[known] = entry_and_exit(checked.outcome)
    status[known] = factor.codes
    # A competing code that no row has stays listed, as it decides the kind of outcome.
    competing = tuple(events.competing) or spec.event.competing
    meanings = {"values": events.codes, "censored": tuple(events.censored), "competing": competing}
    event, table = (
        spec.event.model_copy(update=meanings),
        table.doubting(*find_doubts(checked, OUTCOME_CHECKS)),
    )
    endings, rows = np.full(len(known), NO_PART), np.arange(len(known))
    return Followed(table, event, factor.levels, checked.rows.missing, entry, time, status, endings, rows)


def _spec_of(part: EndpointPart, spec: DesignSpec) -> DesignSpec:
    """The keys of a data set that has this outcome and no other column."""
    names = [name for names in part.columns.values() for name in names] + [spec.entry] * bool(spec.entry)
    codes = spec.missing_values
    if isinstance(codes, dict):  # the other columns may be still to come, as measurements
        codes = {str(name): tuple(own) for name in names if (own := codes_for(str(name), codes)) is not None}
    exact = {*map(folded, spec.exact_levels)}
    return DesignSpec.model_construct(
        derive=spec.derive,
        time=part.time,
        event=part.event,
        entry=spec.entry,
        covariates=(),
        missing=spec.missing,
        missing_values=codes,
        exact_levels=tuple(name for name in part.columns["event"] if folded(name) in exact),
    )
