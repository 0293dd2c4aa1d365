"""The key `endpoint`: the first of several events, each with its own time.

The earliest event ends a row. With no event, the earliest end of follow-up does, since after that one of the
events could have gone unseen. Of events at one time, the event of interest wins over a competing one, and
otherwise the one that is listed first.
"""

from dataclasses import dataclass, replace

import numpy as np

from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.followed import UNKNOWN, Followed, free_name, is_later, read_follow_up
from survpkg.cohort.assembly.record import EventPart
from survpkg.cohort.assembly.shaped import NO_PART
from survpkg.config.follow_up import Endpoint, EndpointPart
from survpkg.config.reader import Event
from survpkg.errors import InputError, Problems, located
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.columns import name_rows

CENSORED, EVENT = "0", "1"


@dataclass(frozen=True)
class _Cause:
    """One kind of event that may end a row."""

    part: EventPart
    times: Floats  # infinite in the rows that don't have it


def first_event(table: Assembled, endpoint: Endpoint) -> tuple[Followed, Flags]:
    """The endpoint's follow-up, and the rows whose event comes after another part's follow-up had ended."""
    causes, parts, problems = list[_Cause](), list[Followed](), Problems()
    for key, part in endpoint.parts.items():
        with problems.noted(), located(f"endpoint.{key}"):
            parts.append(read_follow_up(table, part, needs_events=False))
            causes += _causes_of(part, parts[-1], competes=part in endpoint.competing)
            table = parts[-1].table
    problems.raise_any()
    causes.sort(key=lambda cause: cause.part.competes)

    first, endings = np.full(len(table.frame), np.inf), np.full(len(table.frame), NO_PART)
    for number, cause in enumerate(causes):
        wins = is_later(first, cause.times)
        first[wins], endings[wins] = cause.times[wins], number
    earliest = np.stack([part.time for part in parts]).min(axis=0)  # empty if any part's time is
    known = ~np.isnan(earliest)
    endings[~known] = NO_PART
    time = np.where(endings == NO_PART, earliest, first)

    codes, record = [CENSORED, EVENT], []
    for cause in causes:
        codes += [free_name(cause.part.code, tuple(codes))] if cause.part.competes else []
        record.append(replace(cause.part, code=codes[-1] if cause.part.competes else ""))
    of_interest = sum(not cause.part.competes for cause in causes)
    status = np.select([~known, endings == NO_PART, endings < of_interest], [UNKNOWN, 0, 1], 2)
    status += (endings - of_interest).clip(0)
    if not (status == 1).any():
        raise InputError(f"endpoint.first_of: no row has {endpoint.roles['event']!r} as its first event.")

    name = endpoint.roles["event"]
    name = free_name(name if " or " in name else f"first {name}", table.frame.columns)
    event = Event(column=name, values=(EVENT,), censored=(CENSORED,), competing=tuple(codes[2:]))
    gaps = {column: count for part in parts for column, count in part.gaps.items()}
    table, entry = table.noting(endpoint=tuple(record)), parts[0].entry
    entry = np.where(known, entry, np.nan)
    followed = Followed(table, event, tuple(codes), gaps, entry, time, status, endings, parts[0].rows)
    return followed, is_later(time, earliest)


def _causes_of(part: EndpointPart, followed: Followed, competes: bool) -> list[_Cause]:
    """A part's event, and then each of its own competing codes."""
    assert part.event is not None
    column, time, causes = part.event.column, " or ".join(part.columns["time"]), []
    kinds = [(followed.event.values or (), competes), *(((code,), True) for code in followed.event.competing)]
    for codes, is_rival in kinds:
        name = column if part.event.values is None else f"{column} {' or '.join(codes or part.event.values)}"
        times = np.where(followed.has_code(codes), followed.time, np.inf)
        causes.append(_Cause(EventPart(time, column, codes, is_rival, 0, name), times))
    return causes


def doubt_late_events(followed: Followed, is_late: Flags) -> Followed:
    """Warn of the events that still count, among those that came after another part's follow-up had ended."""
    if not (late := is_late[followed.rows] & followed.has_any_event).any():
        return followed
    count, rows = late.sum(), name_rows(followed.table.frame.iloc[:, 0], late)
    doubt = (
        f"{count} {'event comes' if count == 1 else 'events come'} after the follow-up of another part of "
        f"the endpoint had ended ({rows}). Such an event counts at its own time, although an earlier one may "
        "have gone unseen in between. To censor those patients instead, make the time and the event with "
        "derive."
    )
    return replace(followed, table=followed.table.doubting(doubt))
