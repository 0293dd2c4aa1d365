"""Reading files whose columns already have types: Parquet, Stata, SPSS and SAS."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from survpkg.basics import limits
from survpkg.basics.text import folded
from survpkg.config.reader import FileSpec, level_name
from survpkg.errors import InputError, listing
from survpkg.reading.date_formats import as_displayed
from survpkg.reading.frames import from_arrow
from survpkg.reading.table import Table, require_rows, require_size, unreadable_as

PACKAGES = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
# The record that opens each data set of a SAS transport file.
MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")


def read_parquet(content: bytes, spec: FileSpec) -> Table:
    with unreadable_as("a Parquet file"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        metadata = file.metadata
        require_size(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.FILE_BYTES.enforce(sum(group.total_byte_size for group in groups), "unpacked, the file")
        frame = from_arrow(file.read())
    # pandas keeps its index in the file. The index becomes a column, unless it has no name or repeats one.
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return _numbered(frame.reset_index(named).rename(columns=str), ["a Parquet file"], spec)


def read_package(kind: str, content: bytes, spec: FileSpec) -> Table:
    """The table in a file that pyreadstat's `read_<kind>` reads, with its declared missing values empty."""
    import pyreadstat

    read, described = getattr(pyreadstat, f"read_{kind}"), f"a file from {PACKAGES[kind]}"
    options = {} if spec.encoding is None or kind == "por" else {"encoding": spec.encoding}
    if kind == "xport" and (members := len(MEMBER.findall(content))) > 1:
        raise InputError(f"the file holds {members} data sets. Export the one that you need by itself.")
    with unreadable_as(described):
        metadata = read(io.BytesIO(content), metadataonly=True, **options)[1]
        require_size(metadata.number_rows or 0, metadata.number_columns)
        frame, metadata = read(io.BytesIO(content), disable_datetime_conversion=True, **options)
    for name, form in metadata.original_variable_types.items():
        if frame[name].dtype.kind in "iuf":
            frame[name] = as_displayed(frame[name], PACKAGES[kind], form or "")
    labels = metadata.variable_value_labels
    frame = frame.assign(**{name: _labelled(frame[name], labels[name]) for name in labels if name in frame})
    source = [described, "value labels as levels"] if labels else [described]
    titles = {name: text for name, text in metadata.column_names_to_labels.items() if text}
    return replace(_numbered(frame, source, spec), labels=titles)


def _numbered(frame: pd.DataFrame, source: list[str], spec: FileSpec) -> Table:
    if spec.header_row is not None:
        raise InputError("header_row: this file keeps its column names apart from its rows. Remove the key.")
    require_rows(spec.skip_rows, last=len(frame))
    rows = pd.RangeIndex(1, len(frame) + 1)
    if spec.skip_rows:
        frame, rows = frame[~rows.isin(spec.skip_rows)], rows.drop(list(spec.skip_rows))
        source = [*source, f"rows skipped: {listing(spec.skip_rows)}"]
    return Table.numbered(frame, rows, source)


def _labelled(column: pd.Series, labels: Mapping[object, str]) -> pd.Series:
    """A column with its value labels in place of its codes, as levels in the order of the codes.

    If some values have no label, the column is text that holds both labels and numbers.
    """
    codes = sorted(column.dropna().unique().tolist())
    if not any(code in labels for code in codes):
        return column
    names = {code: labels.get(code, level_name(code)) for code in codes}
    text = column.map(names).astype("str")
    levels = list(dict.fromkeys(names.values()))
    differ_by_case = len(set(map(folded, levels))) < len(levels)  # as text, two labels would be merged
    is_factor = differ_by_case or all(code in labels for code in codes)
    return text.astype(pd.CategoricalDtype(levels)) if is_factor else text
