"""Compiled sums between a matrix with a row for each subject and one with a row for each step in time.

A step is usually an event time. `ends[i]` is one past the step that subject i is matched with.
"""

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.compiled import compiled, compiled_bare


@compiled_bare
def add_by_step(rows: Floats, factors: Floats, ends: Integers, sums: Floats) -> None:
    """From subjects to steps: sums[ends[i] − 1] += factors[i] × rows[i], for each subject i."""
    for i in range(len(rows)):
        row, factor, total = rows[i], factors[i], sums[ends[i] - 1]
        if factor != 0:
            for term in range(len(row)):
                total[term] += factor * row[term]


@compiled_bare
def add_at_exit(values: Floats, factors: Floats, ends: Integers, rows: Floats) -> None:
    """From steps to subjects: rows[i] += factors[i] × values[ends[i] − 1], for each subject i."""
    for i in range(len(rows)):
        row, factor, at_exit = rows[i], factors[i], values[ends[i] - 1]
        if factor != 0:
            for term in range(len(row)):
                row[term] += factor * at_exit[term]


@compiled_bare
def add_falls(
    before: Floats, after: Floats, of_before: Floats, of_after: Floats, sums: Floats, column: int
) -> None:
    """Between steps: sums[k] += of_after[k] × after[k] − of_before[k + 1] × before[k + 1].

    The result goes into the columns of `sums` from `column` on. Any columns that don't fit are left out.
    """
    last = len(sums) - 1
    for k in range(len(sums)):
        total, now, later = sums[k, column:], after[k], before[min(k + 1, last)]
        factor, later_factor = of_after[k], of_before[k + 1] if k < last else 0.0
        for term in range(min(len(total), len(now))):
            total[term] += factor * now[term] - later_factor * later[term]


@compiled
def running_sums(values: Floats, restart: Flags) -> Floats:
    """Overwrite each column with its cumulative sums, which start again where `restart` is set."""
    for k in range(1, len(values)):
        if not restart[k]:
            for column in range(values.shape[1]):
                values[k, column] += values[k - 1, column]
    return values
