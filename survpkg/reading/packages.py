"""Files whose columns have types of their own: Parquet, and those of Stata, SPSS and SAS."""

import io
from collections.abc import Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from survpkg import limits
from survpkg.config.dataset import FileSpec, level_name
from survpkg.reading.table import Table, require_distinct, require_size, unreadable_as

PACKAGES = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}


def read_parquet(content: bytes, _: FileSpec) -> Table:
    with unreadable_as("a Parquet file"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        metadata = file.metadata
        require_size(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.FILE_BYTES.enforce(sum(group.total_byte_size for group in groups), "unpacked, the file")
        require_distinct(file.schema_arrow.names, "column")
        frame: pd.DataFrame = file.read().to_pandas(date_as_object=False)
    frame = frame.reset_index(drop=frame.index.names == [None]).rename(columns=str)
    return Table.numbered(frame, range(1, len(frame) + 1), ["a Parquet file"])


def read_package(kind: str, content: bytes, spec: FileSpec) -> Table:
    """A file of the kind that pyreadstat's `read_<kind>` takes. Values declared missing in it are missing."""
    import pyreadstat

    read, described = getattr(pyreadstat, f"read_{kind}"), f"a file from {PACKAGES[kind]}"
    options = {} if spec.encoding is None or kind == "por" else {"encoding": spec.encoding}
    with unreadable_as(described):
        metadata = read(io.BytesIO(content), metadataonly=True, **options)[1]
        require_size(metadata.number_rows or 0, metadata.number_columns)
        frame, metadata = read(io.BytesIO(content), dates_as_pandas_datetime=True, **options)
    labels = metadata.variable_value_labels
    frame = frame.assign(**{name: _labelled(frame[name], labels[name]) for name in labels if name in frame})
    source = [described, "value labels as levels"] if labels else [described]
    return Table.numbered(frame, range(1, len(frame) + 1), source)


def _labelled(column: pd.Series, labels: Mapping[object, str]) -> pd.Series:
    """Levels, in the order of their codes. If some values have no label, it is text that holds both."""
    codes = sorted(column.dropna().unique().tolist())
    if not any(code in labels for code in codes):
        return column
    names = {code: labels.get(code, level_name(code)) for code in codes}
    text = column.map(names).astype("str")
    is_whole = all(code in labels for code in codes)
    return text.astype(pd.CategoricalDtype(list(dict.fromkeys(names.values())))) if is_whole else text
