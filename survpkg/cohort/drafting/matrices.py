"""The draft for a matrix that has a gene in each row and a sample in each column, and so has no outcome."""

import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.drafting.lines import named_like, noted
from survpkg.cohort.drafting.outcome import EVENT_NAME, TIME_NAME
from survpkg.config.base import UNDECIDED
from survpkg.errors import quoted
from survpkg.reading.columns import holds_numbers

FEWEST_GENES, FEWEST_SAMPLES = 20, 5
# A column with no more values than this could be an event.
FEW_VALUES = 5


def has_genes_in_rows(frame: pd.DataFrame) -> bool:
    """Whether a column of names is followed by measurements alone, of which none could be an outcome."""
    is_number = [dtype.kind in "iuf" for dtype in frame.dtypes.tolist()]
    if len(frame) < FEWEST_GENES or sum(is_number) < FEWEST_SAMPLES or not all(is_number[2:]):
        return False
    names, numbers = frame.iloc[:, 0], frame.iloc[:, 1:].select_dtypes("number")
    if names.dtype.kind == "f" or names.nunique() < 0.9 * len(frame):
        return False
    if named_like(TIME_NAME, numbers.columns) or named_like(EVENT_NAME, numbers.columns):
        return False
    is_long = len(frame) > numbers.shape[1]
    return (is_long or not holds_numbers(names)) and bool(numbers.nunique().min() > FEW_VALUES)


def lines_to_join(frame: pd.DataFrame, file_lines: list[str]) -> list[str]:
    """The data set's lines, which join the matrix to a file of patients. `file_lines` read the matrix."""
    samples = frame.select_dtypes("number").columns.drop(frame.columns[0], errors="ignore")
    size = f"{len(frame):,} rows, such as {as_yaml(str(frame.iloc[0, 0]))}, for {len(samples):,} samples"
    return [
        noted("", f"The file seems to have a gene in each row ({size}), and no outcome."),
        noted(f"path: {UNDECIDED}", "the file that has a row for each patient, with their time and event"),
        "join:",
        "  genes:",
        *(f"    {line}" for line in file_lines),
        noted("    transpose: true", "each of its columns becomes a row"),
        noted(f"    by: {UNDECIDED}", f"the patients' column that holds {quoted(samples, limit=3)}"),
        noted("    unmatched: drop", "the patients who have no column in it"),
        noted(f"time: {UNDECIDED}", "the column of times to the event or to censoring"),
        noted(f"event: {{column: {UNDECIDED}, values: [{UNDECIDED}]}}", "and its codes that mean an event"),
        noted("covariates: [genes.*]", "every gene; add any columns of the patients' file"),
    ]
