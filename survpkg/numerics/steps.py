"""Sums by the steps of a clock."""

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.compiled import compiled, compiled_bare


@compiled_bare
def add_by_step(rows: Floats, factors: Floats, ends: Integers, sums: Floats) -> None:
    """Add each row, times its factor, to the sums of the step before its end."""
    for i in range(len(rows)):
        row, factor, total = rows[i], factors[i], sums[ends[i] - 1]
        if factor != 0:
            for term in range(len(row)):
                total[term] += factor * row[term]


@compiled_bare
def add_at_exit(values: Floats, factors: Floats, ends: Integers, rows: Floats) -> None:
    """The reverse: add to each row its factor times the values of the step before its end."""
    for i in range(len(rows)):
        row, factor, own = rows[i], factors[i], values[ends[i] - 1]
        if factor != 0:
            for term in range(len(row)):
                row[term] += factor * own[term]


@compiled
def running_sums(values: Floats, restart: Flags) -> Floats:
    """Overwrite each column with its cumulative sums, which start again where `restart` is set."""
    for k in range(1, len(values)):
        if not restart[k]:
            for column in range(values.shape[1]):
                values[k, column] += values[k - 1, column]
    return values
