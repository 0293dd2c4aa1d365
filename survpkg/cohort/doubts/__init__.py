"""Warnings that a table may not mean what the config takes it to. Each gives the line that settles it."""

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
# Of one kind. A wide table could otherwise get thousands.
MOST_DOUBTS = 12


def find_doubts(checked: Checked) -> tuple[str, ...]:
    doubts = []
    for check in CHECKS:
        found = list(check(checked))
        doubts += found[:MOST_DOUBTS]
        if len(found) > MOST_DOUBTS:
            doubts[-1] += f" There are {len(found) - MOST_DOUBTS} more warnings of this kind."
    return tuple(doubts)
