"""Warnings that the times or the events may have been misread."""

import math
from collections.abc import Iterator

import numpy as np

from survpkg.basics.text import as_yaml_list, words_of
from survpkg.cohort.assembly.shaped import last_pieces
from survpkg.cohort.checking import Checked
from survpkg.cohort.doubts.values import CODE_NUMBERS
from survpkg.cohort.hints import CENSORING, advice_to_join
from survpkg.errors import quoted
from survpkg.outcomes.events import about_codes, event_line
from survpkg.outcomes.times import source_of_time
from survpkg.reading.columns import name_rows
from survpkg.reading.factors import as_factor, find_level

# Two shares of events differ sharply if their difference exceeds this amount and so many standard errors.
SHARP_DIFFERENCE, SHARP_ERRORS = 0.2, 3.0


def inverted_flag(checked: Checked) -> Iterator[str]:
    """Warn if the event column's name suggests that its codes mark censoring, and not events."""
    event, events = checked.spec.event, checked.events
    if event is not None and event.values is None and CENSORING.search(words_of(event.column)):
        yield (
            f"Column {event.column!r} is named as if it marked censoring or survival, but {events.codes[0]} "
            "was taken as the event. If that is wrong, the results are upside down: write "
            f"{event_line(event.column, events.censored or ['CODE'])}. If it is right, write "
            f"{event_line(event.column, events.codes)}."
        )


def doubtful_codes(checked: Checked) -> Iterator[str]:
    """Warn of codes in the event column that may have been given the wrong meaning."""
    if checked.spec.event is not None and checked.shaped is None:
        yield from about_codes(checked.events, checked.spec.event, CODE_NUMBERS)


def selective_dropping(checked: Checked) -> Iterator[str]:
    """Warn if the rows left out for missing values have a very different share of events from the rest."""
    event, rows = checked.spec.event, checked.rows
    if event is None or not rows.incomplete.any():
        return
    lost, kept = rows.incomplete, checked.events.flags
    if checked.shaped is not None and (piece_of := checked.shaped.piece_of) is not None:
        lost, kept = lost & last_pieces(piece_of), kept[last_pieces(piece_of)[rows.kept]]
    factor = as_factor(checked.columns.frame[event.column][lost].dropna())
    codes = {find_level(code, factor.levels) for code in (*checked.events.codes, *(event.values or ()))}
    dropped = np.array([level in codes for level in factor.levels])[factor.codes]
    if not len(dropped):
        return
    share = (dropped.sum() + kept.sum()) / (len(dropped) + len(kept))
    error = math.sqrt(share * (1 - share) * (1 / len(dropped) + 1 / len(kept)))
    advice = advice_to_join(checked.columns, checked.spec)
    if advice or abs(dropped.mean() - kept.mean()) > max(SHARP_DIFFERENCE, SHARP_ERRORS * error):
        worst = max(rows.missing, key=rows.missing.__getitem__)
        remedy = "Leave it out, if you can." if worst in checked.columns.covariates else "Fill it in."
        advice = advice or f"Column {worst!r} has the most empty cells. {remedy}"
        yield (
            "The rows that were left out for missing values differ sharply from the rest: "
            f"{dropped.mean():.0%} of them are events, against {kept.mean():.0%} of the rows kept. "
            f"The results are likely to be biased. {advice}"
        )


def lost_time(checked: Checked) -> Iterator[str]:
    """Warn of the follow-up that is left out because it comes before a patient's first measurement."""
    if count := checked.rows.shortened_rows:
        noun = "rows" if "cluster" in checked.roles else "patients"
        yield (
            f"Of the {checked.rows.used} {noun} analysed, {count} lacked a value of "
            f"{quoted(checked.rows.shortened)} until a first measurement. Their follow-up before it was "
            "left out, so they are at risk only from then on."
        )


def mismatched_times(checked: Checked) -> Iterator[str]:
    """Warn if a time column that is filled mainly for events disagrees with the event column.

    This applies when `time` lists several columns. An event should take its time from such a column.
    """
    names, rows, event = checked.spec.columns.get("time", ()), checked.rows.frame, checked.events.flags
    for position, name in enumerate(
        names if len(names) > 1 and checked.spec.event and not event.all() else ()
    ):
        filled = rows[name].notna().to_numpy()
        if filled[event].mean() < 0.5 or filled[~event].mean() > 0.1:
            continue
        others, source = [other for other in names if other != name], source_of_time(rows, checked.spec)
        if (passed_over := event & filled & (source != position)).any():
            yield (
                f"{passed_over.sum()} events have a time in {name!r}, but take theirs from {quoted(others)}, "
                f"which is listed first. List the columns as {as_yaml_list([name, *others])}."
            )
        mismatches = {"an event, but no time": event & ~filled, "no event, but a time": ~event & filled}
        for kind, wrong in mismatches.items():
            if wrong.any():
                yield (
                    f"There is {kind} in {name!r} in {name_rows(rows[name], wrong)}. Correct the status or "
                    "the time there, or leave those rows out with skip_rows."
                )
