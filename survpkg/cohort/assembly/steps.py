"""The steps that assemble a data set's table, in their order."""

import pandas as pd

from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.columns import choose_patients, derive_columns, order_levels
from survpkg.cohort.assembly.follow_up import shape_follow_up
from survpkg.cohort.assembly.joins import join_tables
from survpkg.cohort.assembly.merging import merge_rows
from survpkg.config.dataset import DesignSpec

# A step returns its argument itself if it has nothing to do. A patient's rows may come to fill each other's
# gaps only once `where` has chosen among them, so they are merged twice.
STEPS = (join_tables, merge_rows, derive_columns, choose_patients, merge_rows, shape_follow_up, order_levels)


def assemble(frame: pd.DataFrame, spec: DesignSpec, is_held_out: bool = False) -> Assembled:
    """Apply a data set's keys from `join` to `levels` to its table."""
    table = raw = Assembled.of(frame, spec, is_held_out)
    for step in STEPS:
        table = step(table)
    return table if table is raw else table.noting(rows_read=len(frame), patients_read=raw.patient_count())
