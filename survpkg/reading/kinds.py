"""What a column is meant to hold, even if stray text among its values made it a text column."""

import pandas as pd

from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import holds_numbers

PLAIN_NUMBER = r"[-+−]?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?"
# Text that is a number in some spelling: 12, 1,5, <5, 3e-2, 12 mg, 4%, $20.
NUMBER_LIKE = rf"[<>≤≥~=$€£]*\s*{PLAIN_NUMBER}\D*"
DATE_LIKE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T].*)?|\d{1,2}[- ]?[A-Za-z]{3}[- ]?\d{4}"


def holds_dates(column: pd.Series) -> bool:
    """Whether a column has a date type, or most of its cells look like dates."""
    if column.dtype.kind in "biufmM":
        return column.dtype.kind == "M"
    counts = column.value_counts()
    return bool(counts[counts.index.astype(str).str.fullmatch(DATE_LIKE)].sum() > counts.sum() / 2)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant as numbers rather than as levels, even if some cells are like `<5`."""
    if holds_numbers(column) or column.dtype.kind in "mM":
        return True
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    counts = column.value_counts()
    values = counts.index.astype(str).str
    like = counts[values.fullmatch(NUMBER_LIKE)]
    if len(like) > max(FEW_LEVELS, len(counts) / 2):
        return True
    return bool(like.sum() > counts.sum() / 2 and values.fullmatch(PLAIN_NUMBER).any())
