"""The key `landmark`: keeping those who are followed and free of events at a time, and counting from it."""

import math
from dataclasses import replace

import numpy as np

from survpkg.cohort.assembly.followed import UNKNOWN, Followed, is_later
from survpkg.cohort.assembly.patient_rows import are_start_stop_rows
from survpkg.errors import InputError
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.risk_sets import rank_times

# A difference of two times keeps this many digits of the landmark, and loses the rounding errors below them.
DIGITS = 14


def keep_those_at_risk(followed: Followed, landmark: float) -> Followed:
    """The rows with entry ≤ landmark < time."""
    if are_start_stop_rows(followed):
        raise InputError(
            "landmark: can't go with start-stop rows, whose covariates go on changing after it. Give each "
            "patient one row, with the changes under time_varying."
        )
    longest = np.nanmax(followed.time)
    followed = followed.without(~is_later(followed.time, landmark) & followed.has_any_event, "early_event")
    has_ended = ~is_later(followed.time, landmark) & (followed.status != UNKNOWN)
    followed = followed.without(has_ended, "early_censoring")
    if followed.table.spec.entry is not None:
        followed = followed.without(is_later(followed.entry, landmark), "late_entry")
    if not followed.has_code(followed.event.values).any():
        raise InputError(
            f"landmark: nobody who is followed at {landmark:g} has the event later. The longest follow-up is "
            f"{longest:g}. Choose an earlier landmark, in the unit of the times."
        )
    entry = np.where(followed.status == UNKNOWN, np.nan, landmark)
    return replace(followed, table=followed.table.noting(landmark=landmark), entry=entry)


def since_landmark(times: Floats, landmark: float, censor_at: float | None) -> Floats:
    """The times as counted from the landmark.

    Subtracting makes a rounding error larger as a share of the time, so equal times are made equal first.
    """
    known, since = ~np.isnan(times), np.full(len(times), np.nan)
    _, ranks, distinct = rank_times(times[known])
    shifted = np.round(distinct - landmark, DIGITS - math.ceil(math.log10(landmark)))
    if censor_at is not None:
        shifted[~is_later(np.full(len(distinct), landmark + censor_at), distinct)] = censor_at
    since[known] = shifted[ranks]
    return since
