"""The `Table` that every reader returns, and the checks that the readers share."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from survpkg.basics import limits
from survpkg.errors import InputError, quoted

# Past this, a float would merge whole numbers such as identifiers.
LARGEST_WHOLE = 2**53
# The name of an index that holds row numbers as the user's editor shows them.
ROW = "row"
# The column of the names that R's `write.table` puts before the rows. It is no covariate unless it is listed.
ROW_NAMES = "row.names"
# The text that is put in a workbook's cell whose formula has never been calculated.
UNCALCULATED = "#UNCALCULATED!"
# The key of `DataFrame.attrs` that holds the labels that a file gives its columns.
LABELS = "labels"
# The name of a column that has none: blank, or the `Unnamed: k` that pandas gives it too.
UNNAMED = re.compile(r"\s*|Unnamed: \d+")
# The name that `distinct_names` gives to one of several columns of the same name.
REPEAT = re.compile(r"(.*) \(column \d+\)", re.DOTALL)
# The text that is put in a cell of a merged row, if the patient's rows had different values there.
CONFLICT = "(differs between rows)"


@dataclass(frozen=True)
class Table:
    """The data of a file, with an account of how it was read."""

    frame: pd.DataFrame
    source: tuple[str, ...] = ()  # how its file was read, in phrases for the log and the report
    labels: Mapping[str, str] = field(default_factory=dict)  # the labels that the file gives its columns

    @classmethod
    def numbered(cls, frame: pd.DataFrame, rows: range | pd.Index, source: Iterable[str]) -> Table:
        """The table indexed by these row numbers, without empty rows or empty columns that have no name."""
        frame = frame.set_axis(pd.Index(rows, name=ROW))
        blank = [name for name in frame.columns if UNNAMED.fullmatch(name) and frame[name].isna().all()]
        frame, facts = frame.drop(columns=blank), list(source)
        if not frame.empty and frame.iloc[:, 0].hasnans and not (kept := frame.notna().any(axis=1)).all():
            frame = frame[kept].apply(_whole_again)
            facts.append(f"empty rows skipped: {len(kept) - len(frame)}")
        if frame.empty:
            raise InputError("the table has no rows of data.")
        return cls(frame, tuple(facts))


def _whole_again(column: pd.Series) -> pd.Series:
    """Turn a column back into integers, if only the gaps of the empty rows had made it floats."""
    is_whole = column.dtype.kind == "f" and (column.abs() < LARGEST_WHOLE).all() and (column % 1 == 0).all()
    return column.astype("int64") if is_whole else column


@contextmanager
def unreadable_as(kind: str) -> Iterator[None]:
    """Turn an error in the block into an `InputError` that says the file can't be read as `kind`.

    The libraries that read these formats raise nearly anything on a damaged file.
    """
    try:
        yield
    except InputError, MemoryError:
        raise
    except Exception as error:
        raise InputError(f"the file can't be read as {kind} ({error}). Save or export it again.") from None


def require_size(rows: int, columns: int) -> None:
    """Refuse a table that is over the limit of rows, columns or cells."""
    limits.ROWS.enforce(rows, "the table")
    limits.COLUMNS.enforce(columns, "the table")
    limits.CELLS.enforce(rows * columns, "the table")


def require_rows(skipped: Iterable[int], last: int) -> None:
    """Refuse `skip_rows` that lie beyond the table's last row."""
    if beyond := [number for number in skipped if number > last]:
        raise InputError(f"skip_rows: the table ends before row {beyond[0]}.")


def distinct_names(names: Sequence[str]) -> list[str]:
    """The names, with the column's number after each that is repeated, as in `Complete? (column 9)`."""
    counts = Counter(names)
    return [f"{name} (column {k})" if counts[name] > 1 else name for k, name in enumerate(names, 1)]


def repeated_names(columns: Iterable[object]) -> dict[str, list[str]]:
    """Each name that several columns had, with the names that `distinct_names` gave them."""
    found: dict[str, list[str]] = {}
    for name in columns:
        if isinstance(name, str) and name.endswith(")") and (repeat := REPEAT.fullmatch(name)):
            found.setdefault(repeat[1], []).append(name)
    return {name: given for name, given in found.items() if len(given) > 1}


def require_distinct(names: Iterable[str], kind: str) -> None:
    """Refuse two columns, or two terms, of one name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"more than one {kind} is named {quoted(repeated)}. Give each its own name.")
