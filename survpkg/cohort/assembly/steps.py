"""The steps that assemble a data set's table, in their order."""

from dataclasses import replace

import pandas as pd

from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.columns import choose_patients, derive_columns, order_levels
from survpkg.cohort.assembly.follow_up import shape_follow_up
from survpkg.cohort.assembly.joins import join_tables
from survpkg.cohort.assembly.merging import merge_chosen_rows, merge_rows
from survpkg.cohort.assembly.record import SourceColumn
from survpkg.cohort.assembly.wildcards import drop_constant_covariates
from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError, quoted
from survpkg.reading.frames import with_distinct_names
from survpkg.reading.table import repeated_names

# A step returns its argument itself if it has nothing to do. A patient's rows may come to fill each other's
# gaps only once `where` has chosen among them, so they are merged twice.
STEPS = (
    join_tables,
    merge_rows,
    derive_columns,
    choose_patients,
    merge_chosen_rows,
    shape_follow_up,
    order_levels,
    drop_constant_covariates,
)


def assemble(
    frame: pd.DataFrame, spec: DesignSpec, is_held_out: bool = False, sources: tuple[SourceColumn, ...] = ()
) -> Assembled:
    """Apply a data set's keys from `join` to `levels` to its table.

    For held-out patients, `sources` says how the fit read the columns of its expressions.
    """
    frame = with_distinct_names(frame)
    if spec.covariates is None and not is_held_out and (repeated := repeated_names(frame.columns.tolist())):
        raise InputError(
            f"more than one column is named {quoted(repeated)}. Give each its own name, or list the columns "
            "to use under covariates."
        )
    table = raw = Assembled.of(frame, spec, is_held_out).noting(sources=sources)
    for step in STEPS:
        table = step(table)
    if table.frame is raw.frame and replace(table.record, doubts=()) == raw.record:
        return table
    return table.noting(rows_read=len(frame), patients_read=raw.patient_count(), ordered=tuple(spec.levels))
