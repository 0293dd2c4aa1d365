"""Warnings that a table may not mean what the config assumes. Each warning says how to settle the doubt."""

from collections.abc import Callable, Iterator, Sequence

from survpkg.cohort.checking import Checked
from survpkg.cohort.doubts import copies, outcomes, patients, values

Check = Callable[[Checked], Iterator[str]]

CHECKS = (
    outcomes.inverted_flag,
    outcomes.doubtful_codes,
    outcomes.selective_dropping,
    outcomes.lost_time,
    outcomes.mismatched_times,
    copies.copied_outcome,
    copies.repeated_covariates,
    patients.repeated_patients,
    patients.overlapping_periods,
    values.far_off_codes,
    values.doubtful_levels,
)
# Those for the user's own times and events, before follow-up is shaped. The others need the covariates.
OUTCOME_CHECKS = tuple(check for check in CHECKS if check.__module__ != patients.__name__)
# The most warnings that one check gives. A wide table could otherwise get thousands.
MOST_DOUBTS = 12


def find_doubts(checked: Checked, checks: Sequence[Check] = CHECKS) -> tuple[str, ...]:
    """The warnings of all the checks, for a data set that has passed validation."""
    doubts = []
    for check in checks:
        warnings = list(check(checked))
        doubts += warnings[:MOST_DOUBTS]
        if len(warnings) > MOST_DOUBTS:
            doubts[-1] += f" There are {len(warnings) - MOST_DOUBTS} more warnings of this kind."
    return tuple(doubts)
