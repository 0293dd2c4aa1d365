"""Bringing the tables of earlier formats up to date. So far each format has only added to the last."""

import numpy as np
import pandas as pd

# The columns that a table of an earlier format lacks, and what they hold then.
ADDED_COLUMNS: dict[str, dict[str, float]] = {
    "curves": dict.fromkeys(
        ["simultaneous_lower", "simultaneous_upper", "bandwidth", "curve_bandwidth"], np.nan
    ),
    "path": {"cycle": 1},
    "selection": {"cycle": 1},
}


def upgraded(kind: str, table: pd.DataFrame) -> pd.DataFrame:
    added = ADDED_COLUMNS.get(kind, {})
    return table.assign(**{column: value for column, value in added.items() if column not in table})
