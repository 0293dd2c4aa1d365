"""How the follow-up of one patient's rows lies in time, where a patient has several."""

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.assembly.followed import UNKNOWN, Followed, is_later
from survpkg.cohort.groups import grouping_column
from survpkg.errors import located
from survpkg.numerics.arrays import Flags, Integers
from survpkg.outcomes.delayed_entry import continued_rows
from survpkg.reading.columns import refuse_rows


def unit_column(followed: Followed, role: str) -> pd.Series:
    """The column of `id` or of `cluster`, with each missing value as an empty cell."""
    table = followed.table
    with located(role):
        return grouping_column(
            table.frame, np.arange(len(table.frame)), getattr(table.spec, role), table.spec
        )


def _successive_rows(followed: Followed, units: pd.Series) -> tuple[Integers, Integers]:
    """Each pair of a unit's rows that are next to each other by entry, unless their times are the same."""
    codes = pd.factorize(units)[0]
    is_repeated = np.bincount(codes + 1)[codes + 1] > 1
    rows = np.flatnonzero(is_repeated & (codes >= 0) & (followed.status != UNKNOWN))
    rows = rows[np.lexsort([followed.time[rows], followed.entry[rows], codes[rows]])]
    differs = (np.diff(followed.entry[rows]) != 0) | (np.diff(followed.time[rows]) != 0)
    follows = (np.diff(codes[rows]) == 0) & differs
    return rows[:-1][follows], rows[1:][follows]


def are_start_stop_rows(followed: Followed) -> bool:
    """Whether some patient's follow-up goes on in a further row, as far as the table shows."""
    spec, known = followed.table.spec, followed.status != UNKNOWN
    if spec.entry is None:
        return False
    if spec.id is None and spec.cluster is None:
        return continued_rows(followed.entry[known], followed.time[known]) > 0
    earlier, later = _successive_rows(followed, unit_column(followed, "id" if spec.id else "cluster"))
    overlaps = is_later(followed.time[earlier], followed.entry[later])
    if spec.id is not None:
        return bool((~overlaps).any())
    # A cluster may hold many patients, among whom one enters by chance just as another leaves.
    touches = ~overlaps & ~is_later(followed.entry[later], followed.time[earlier])
    return bool(touches.any() and not overlaps.any()) or bool(touches.sum() > len(touches) / 4)


def require_one_row_at_a_time(followed: Followed) -> None:
    """Refuse rows that can't be cut into the pieces of one patient's follow-up."""
    spec, ids = followed.table.spec, unit_column(followed, "id")
    earlier, later = _successive_rows(followed, ids)

    def among(pairs: Flags | slice) -> Flags:
        return np.isin(np.arange(len(ids)), [earlier[pairs], later[pairs]])

    overlapping = among(is_later(followed.time[earlier], followed.entry[later]))
    remedy = (
        "Keep one row for each patient. Rows that are at risk side by side, as two eyes are, need an id each."
    )
    refuse_rows(ids, overlapping, "has a patient with several rows at one time", remedy)
    if spec.cluster is None:
        remedy = f"If the rows are a patient's separate periods, add cluster: {as_yaml(str(spec.id))}."
        refuse_rows(ids, among(slice(None)), "has a patient with several rows", remedy)
    remedy = (
        "Follow-up of no length can't be cut. Give those rows a short time, or leave them out with where."
    )
    refuse_rows(ids.rename(spec.roles["time"]), followed.time == 0, "gives a time of 0", remedy)
