"""The step that shapes follow-up: `endpoint`, `landmark`, `censor_at` and `time_varying`, in that order.

It ends by writing the follow-up into plain columns, which take the roles of the user's own.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled, place_of
from survpkg.cohort.assembly.censor_at import end_follow_up
from survpkg.cohort.assembly.changes import Changes, read_changes
from survpkg.cohort.assembly.endpoint import doubt_late_events, first_event
from survpkg.cohort.assembly.followed import UNKNOWN, Followed, free_name, read_follow_up
from survpkg.cohort.assembly.landmark import keep_those_at_risk, since_landmark
from survpkg.cohort.assembly.patient_rows import require_one_row_at_a_time
from survpkg.cohort.assembly.shaped import Shaped
from survpkg.cohort.assembly.time_varying import apply_changes
from survpkg.config.expressions import sources_of
from survpkg.config.follow_up import EndpointPart
from survpkg.errors import InputError, Problems, located, quoted

WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}")


def shape_follow_up(table: Assembled) -> Assembled:
    spec = table.spec
    if not spec.shapes_follow_up:
        return table
    if spec.endpoint is None:
        followed = read_follow_up(table, EndpointPart(time=spec.time, event=spec.event))
        is_late = np.zeros(len(table.frame), bool)
    else:
        followed, is_late = first_event(table, spec.endpoint)
    entries = _read_entries(followed)
    if spec.landmark is not None:
        followed = keep_those_at_risk(followed, spec.landmark)
    if spec.censor_at is not None:
        followed = end_follow_up(followed, spec.censor_at, spec.landmark)
    followed, piece_of = doubt_late_events(followed, is_late), None
    if entries:
        followed, piece_of = apply_changes(followed, entries)

    table = _with_columns(followed)
    changing = tuple(name for changes in entries for name in changes.columns)
    outcome = [name for role in ("time", "event", "entry") for name in table.spec.columns.get(role, ())]
    shaped = Shaped(spec.roles, spec.outcome_columns, (*outcome, *changing), followed.gaps, followed.endings)
    if spec.cuts_rows:
        shaped = replace(shaped, changing=changing, piece_of=piece_of)
    table = table.doubting(*_about_derived(table, changing))
    doubts = dict.fromkeys(
        [*table.record.doubts, *(doubt for changes in entries for doubt in changes.doubts)]
    )
    record = shaped.recounted(replace(table.record, doubts=tuple(doubts)), np.ones(len(table.frame), bool))
    return replace(table, shaped=shaped, record=record)


def _read_entries(followed: Followed) -> list[Changes]:
    """The changes of every entry of `time_varying`."""
    spec, entries, problems = followed.table.spec, [], Problems()
    if spec.cuts_rows:
        with located("time_varying"):
            require_one_row_at_a_time(followed)
    for entry in spec.time_varying:
        with problems.noted():
            entries.append(read_changes(followed, entry))
    problems.raise_any()
    _require_free_columns(followed.table, entries)
    return entries


def _about_derived(table: Assembled, changing: Sequence[str]) -> Iterator[str]:
    """Warn of covariates that were derived from a column before it began to change."""
    sources, listed = sources_of(table.record.derived), table.spec.covariates
    for name, _ in table.record.derived:
        stale = [column for column in changing if folded(column) in sources[folded(name)]]
        is_used = listed is None or any(folded(name) in folded(covariate) for covariate in listed)
        if stale and is_used and folded(name) not in map(folded, changing):
            yield (
                f"derive.{name} uses the data set's own {quoted(stale)}, and doesn't follow the measurements "
                "of time_varying. If it should, write the transform under covariates, or add it to the "
                "table of measurements."
            )


def _require_free_columns(table: Assembled, entries: Sequence[Changes]) -> None:
    """Refuse a changing column that has a use which can't change."""
    spec = table.spec
    uses = dict.fromkeys(spec.outcome_columns, "gives a time or an event")
    fixed = {role: spec.columns.get(role, ()) for role in ("id", "cluster", "case_weights")}
    uses |= {name: f"is the {role} column" for role, names in fixed.items() for name in names}
    if spec.cuts_rows and spec.group_by is not None:
        uses[spec.group_by] = (
            "is the group_by column, and groups that form later can't be described from the start"
        )
    uses = {folded(name): use for name, use in uses.items()}
    present = {folded(str(name)) for name in table.frame.columns.tolist()} if entries else set()
    for changes in entries:
        place, is_flag = place_of(changes.entry), changes.entry.after is not None
        for name in changes.columns:
            if folded(name) in uses:
                remedy = "Give the flag another name." if is_flag else "List the other columns under columns."
                remedy = (
                    "Group by a column that is fixed, or set a landmark."
                    if "group_by" in uses[folded(name)]
                    else remedy
                )
                raise InputError(f"{place}: {name!r} can't change, as it {uses[folded(name)]}. {remedy}")
            if is_flag and folded(name) in present:
                raise InputError(f"{place}: there is a column {name!r} already. Give the flag another name.")
            uses[folded(name)] = f"comes from time_varying.{changes.entry.name} too"


def _with_columns(followed: Followed) -> Assembled:
    """The table with columns for the follow-up, and with a spec that gives them their roles."""
    table, spec, event = followed.table, followed.table.spec, followed.event
    frame, time, entry = table.frame.copy(deep=False), followed.time, followed.entry
    if spec.landmark is not None:
        time, entry = since_landmark(time, spec.landmark, spec.censor_at), entry - spec.landmark
    names = {"time": "stop" if spec.cuts_rows else "follow_up", "entry": "start"}
    names = {role: free_name(name, frame.columns) for role, name in names.items()}
    has_entry = spec.cuts_rows or spec.entry is not None
    if has_entry:
        frame[names["entry"]] = entry
    frame[names["time"]] = time
    own = [name for name in frame.columns.tolist() if folded(str(name)) == folded(event.column)]
    frame[event.column if event.column in own or not own else own[0]] = _event_column(followed)

    counts = np.bincount(followed.status + 1, minlength=len(followed.codes) + 1)[1:]
    codes = [code for code, count in zip(followed.codes, counts, strict=True) if count]
    values = tuple(code for code in event.values or () if code in codes)
    censored = tuple(code for code in codes if code not in (*values, *event.competing))
    event = event.model_copy(update={"values": values, "censored": censored})
    roles = {"time": (names["time"],), "entry": names["entry"] if has_entry else None, "event": event}
    return replace(table, frame=frame, spec=spec.model_copy(update=roles | {"endpoint": None}))


def _event_column(followed: Followed) -> pd.api.extensions.ExtensionArray:
    """Each row's code, as a number if all the codes are numbers."""
    if all(WHOLE_NUMBER.fullmatch(code) for code in followed.codes):
        numbers = np.array([*map(int, followed.codes)], np.int64)
        return pd.arrays.IntegerArray(numbers[followed.status], followed.status == UNKNOWN)
    return pd.Categorical.from_codes(followed.status, pd.Index(followed.codes))
