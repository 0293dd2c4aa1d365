"""The groups in which the patients are described: those of `group_by`, or else those of an exposure.

The column `group_by` is read apart from the design, so that a new one refits nothing.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from survpkg.basics.level_order import shown_order
from survpkg.cohort.assembly.steps import assemble
from survpkg.cohort.exposure import ExposureLevels
from survpkg.cohort.groups import grouping_column
from survpkg.cohort.patients import Patients
from survpkg.config.dataset import Dataset
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.reading.factors import as_factor

MOST_GROUPS = 8


def groups_of_rows(chain: Chain) -> dict[str, Flags]:
    """The rows of each level, among the user's rows that are used. An empty cell is in no group."""
    spec, design = chain.dataset, chain[PREPARE]
    if (exposure := chain.spec.exposure) and (spec and spec.group_by) in (None, design.encoder.exposure):
        patients = Patients.of(design, chain.spec.variance)
        exposed = ExposureLevels.of(design, patients, exposure)
        return exposed.grouping.rows(patients.rows.values[exposed.column])
    if spec is None or spec.group_by is None:
        return {}
    with located("group_by"):
        table = _table(chain)
        if len(table) <= design.table_rows.max() or (
            not spec.cuts_rows and len(table) != design.overview.rows_read
        ):
            raise InputError("the data has changed during the run. Run the workflow again.")
        column = grouping_column(table, design.table_rows, spec.group_by, spec)
        present = column.notna().to_numpy()
        factor = as_factor(column[present])
        if not 1 < len(factor.levels) <= MOST_GROUPS:
            raise InputError(
                f"column {column.name!r} has {len(factor.levels)} different values in the rows used. "
                f"Choose a column that has from 2 to {MOST_GROUPS}."
            )
    codes = np.full(len(column), -1)
    codes[present] = factor.codes
    levels = shown_order(factor.levels, spec.group_by, spec.levels)
    return {level: codes == factor.levels.index(level) for level in levels}


def _table(chain: Chain) -> pd.DataFrame:
    """The assembled table, which a job reads again, once."""
    if chain.table is not None:
        return chain.table
    from survpkg.reading.files import read_file  # slow to import, and only this key needs it in a job
    from survpkg.reading.survset import read_survset

    spec = chain.dataset
    assert isinstance(spec, Dataset)
    table = read_file(Path(spec.path), spec) if spec.path else read_survset(str(spec.survset))
    chain.table = assemble(table.frame, spec).frame
    return chain.table
