"""Reading a user's file into a table."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from survpkg.errors import InputError, quoted

MISSING = ["", "NA", "N/A", "NaN", "nan", ".", "#N/A"]

# The name of an index that holds row numbers as the user's editor shows them.
ROW = "row"


def read_rows(path: Path) -> pd.DataFrame:
    """A CSV or Parquet file, indexed by row number so that messages can point into the file."""
    try:
        with path.open("rb") as file:
            is_parquet = file.read(4) == b"PAR1"
        frame = _read_parquet(path) if is_parquet else _read_csv(path)
    except FileNotFoundError:
        raise InputError("the file does not exist.") from None
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"the file can't be read: {error}") from None
    return frame.rename_axis(ROW)


def require_distinct(names: Iterable[str], kind: str) -> None:
    """Refuse two columns, or two terms, of one name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"more than one {kind} is named {quoted(repeated)}. Give each its own name.")


def _read_parquet(path: Path) -> pd.DataFrame:
    table = pyarrow.parquet.ParquetFile(path).read()
    require_distinct(table.column_names, "column")
    frame: pd.DataFrame = table.to_pandas()
    frame = frame.reset_index(drop=frame.index.names == [None])
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _read_csv(path: Path) -> pd.DataFrame:
    ragged = []

    def stop_at_ragged_row(row: pyarrow.csv.InvalidRow) -> str:
        ragged.append(row)
        return "error"

    content = path.read_bytes()
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        raise InputError("the file is not UTF-8 text. Save it as 'CSV UTF-8' or as Parquet.") from None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            # Only a single thread knows the number of a ragged row.
            read_options=pyarrow.csv.ReadOptions(use_threads=False),
            parse_options=pyarrow.csv.ParseOptions(
                newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=stop_at_ragged_row
            ),
            convert_options=pyarrow.csv.ConvertOptions(null_values=MISSING, strings_can_be_null=True),
        )
    except pa.ArrowInvalid:
        if not ragged:
            raise
        raise InputError(
            f"row {ragged[0].number} has {ragged[0].actual_columns} cells, but the header has "
            f"{ragged[0].expected_columns}. The file must be comma-separated, with the header in row 1."
        ) from None
    require_distinct(table.column_names, "column")
    frame: pd.DataFrame = table.to_pandas()
    return frame.set_axis(pd.RangeIndex(2, len(frame) + 2)).dropna(how="all")
