"""Warnings that a table may not mean what the config assumes. Each warning says how to settle the doubt."""

from survpkg.cohort.checking import Checked
from survpkg.cohort.doubts import outcomes, patients, values

CHECKS = (
    outcomes.inverted_flag,
    outcomes.doubtful_codes,
    outcomes.selective_dropping,
    outcomes.mismatched_times,
    patients.repeated_patients,
    patients.overlapping_periods,
    values.far_off_codes,
    values.doubtful_levels,
)
# The most warnings that one check gives. A wide table could otherwise get thousands.
MOST_DOUBTS = 12


def find_doubts(checked: Checked) -> tuple[str, ...]:
    """The warnings of all the checks, for a data set that has passed validation."""
    doubts = []
    for check in CHECKS:
        warnings = list(check(checked))
        doubts += warnings[:MOST_DOUBTS]
        if len(warnings) > MOST_DOUBTS:
            doubts[-1] += f" There are {len(warnings) - MOST_DOUBTS} more warnings of this kind."
    return tuple(doubts)
