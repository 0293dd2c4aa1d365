"""The groups in which the patients are described: those of `group_by`, or else those of an exposure.

The column `group_by` is read apart from the design, so that a new one refits nothing.
"""

import numpy as np

from survpkg.basics.level_order import shown_order
from survpkg.cohort.exposure import ExposureLevels
from survpkg.cohort.patients import Patients
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.other_tables import column_of_rows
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
        column = column_of_rows(chain, spec.group_by)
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
