"""Derived columns and rules that a join works out ahead of their turn, on a copy that it then throws away.

A key may be derived, as `left(sample, 12)` is, and a rule of `where` may choose among a patient's samples.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.evaluation import evaluate
from survpkg.cohort.assembly.keys import find_column
from survpkg.config.dataset import DesignSpec
from survpkg.config.derived import Derivation
from survpkg.config.expressions import columns_in, with_sources
from survpkg.errors import located
from survpkg.reading.missing import without_codes


def raw_sources(names: Iterable[str], spec: DesignSpec) -> set[str]:
    """The columns of the files behind these columns, some of which may be derived."""
    names = list(names)
    steps = _steps_to(names, spec)
    derived, used = (
        {folded(step.name) for step in steps},
        [n for step in steps for n in columns_in(step.expression)],
    )
    return {name for name in (*names, *used) if folded(name) not in derived}


def with_derived(frame: pd.DataFrame, names: Iterable[str], spec: DesignSpec) -> pd.DataFrame:
    """A new table of the raw columns behind `names`, and of the derived ones that lead from those to them."""
    names = list(names)
    found = [find_column(frame, name) for name in sorted(raw_sources(names, spec))]
    table = pd.DataFrame({column.name: column.array for column in found}, frame.index)
    for step in _steps_to(names, spec):
        with located(f"derive.{step.name}"):
            table[step.name] = evaluate(step.expression, table, spec).array
    return table


def key_columns(
    frame: pd.DataFrame, names: Sequence[str], spec: DesignSpec, has_own_codes: bool = False
) -> pd.DataFrame:
    """The columns of a key. One that the table lacks is derived from the table's other columns, if it can be.

    The data set's `missing_values` are emptied, unless the table `has_own_codes`.
    """
    present = {folded(str(name)) for name in frame.columns.tolist()}
    found = [
        find_column(frame if folded(name) in present else with_derived(frame, [name], spec), name)
        for name in names
    ]
    table = pd.DataFrame({column.name: column.array for column in found}, frame.index)
    return table if has_own_codes else without_codes(table, spec.missing_values)


def _steps_to(names: Iterable[str], spec: DesignSpec) -> list[Derivation]:
    """The entries of `derive` that make these columns or their sources, in order."""
    needed = with_sources(((each.name, each.expression) for each in spec.derive), names)
    return [each for each in spec.derive if folded(each.name) in needed]
