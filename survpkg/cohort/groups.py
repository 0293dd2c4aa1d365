"""Columns that divide the rows into groups and aren't part of the model: `group_by` and `censoring_by`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survpkg.cohort.roles import without_listed_codes
from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError, located, quoted
from survpkg.numerics.arrays import Integers
from survpkg.reading.columns import refuse_conflicts, refuse_rows, with_clean_text
from survpkg.reading.factors import as_exact, as_factor, crossed
from survpkg.reading.names import Names

# Each group costs a pass over the event times, and needs enough rows for a Kaplan-Meier curve.
MOST_CENSORING_GROUPS, ROWS_PER_CENSORING_GROUP = 100, 10


def grouping_column(table: pd.DataFrame, rows: Integers, wanted: str, spec: DesignSpec) -> pd.Series:
    """The cells of a column in the rows at these positions, with each missing value as an empty cell."""
    names = [str(name) for name in table.columns.tolist()]
    name = Names(names, "column").find(wanted)
    cells = with_clean_text(table.iloc[rows, [names.index(name)]].set_axis([name], axis=1))
    refuse_conflicts(cells)
    column = without_listed_codes(cells, spec)[name]
    return as_exact(column) if wanted in spec.exact_levels else column


def censoring_groups(
    table: pd.DataFrame, rows: Integers, columns: Sequence[str], spec: DesignSpec
) -> Integers | None:
    """The number of each row's combination of the `censoring_by` columns, if there are any."""
    if not columns:
        return None
    with located("censoring_by"):
        found = {name: grouping_column(table, rows, name, spec) for name in columns}
        for column in found.values():
            remedy = "Fill it in, or give those patients a level of their own."
            refuse_rows(column, column.isna().to_numpy(), "is empty", remedy)
        groups = crossed({name: as_factor(column) for name, column in found.items()})
        if len(groups.levels) > np.clip(len(rows) // ROWS_PER_CENSORING_GROUP, 2, MOST_CENSORING_GROUPS):
            raise InputError(
                f"{quoted(columns)} would cut {len(rows)} rows into {len(groups.levels)} groups, too many "
                "for a censoring curve each. Make a column with a few levels, such as periods of enrolment."
            )
    return groups.codes
