"""Turning a table that is already in memory into a pandas frame with plain types.

Arrow has types that pandas can't compute with, such as `string_view`, and it tells NaN from an empty cell.
"""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from survpkg.errors import InputError
from survpkg.reading.table import LARGEST_WHOLE, distinct_names


def as_frame(table: object, called: str = "the data") -> pd.DataFrame:
    """A pandas or polars DataFrame, or a pyarrow Table, as a pandas frame with plain types and names.

    A frame that is plain is returned itself. `called` names the table in the error for anything else.
    """
    if isinstance(table, pd.DataFrame):
        return _without_arrow_types(with_distinct_names(table))
    refusal = (
        f"{called} must be a pandas DataFrame, a polars one or a pyarrow Table, not {type(table).__name__}."
    )
    if not hasattr(table, "__arrow_c_stream__"):
        raise InputError(
            f"{refusal} {'Collect it first' if hasattr(table, 'collect') else 'See read_table'}."
        )
    try:
        arrow = pa.RecordBatchReader.from_stream(table).read_all()
    except pa.ArrowException:  # a single column has the same interface
        raise InputError(refusal) from None
    for position, field in enumerate(arrow.schema):
        # The categories of a polars Categorical stand in the order in which its process first met them.
        if any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or ()):
            text = _plain_array(arrow.column(position)).cast(pa.large_string())
            arrow = arrow.set_column(position, field.name, text)
    return from_arrow(arrow)


def with_distinct_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its repeated names numbered, as those of a file are."""
    if frame.columns.is_unique:
        return frame
    return frame.set_axis(distinct_names([str(name) for name in frame.columns.tolist()]), axis=1)


def from_arrow(table: pa.Table) -> pd.DataFrame:
    """An Arrow table as a pandas frame with plain types. Any index that pandas stored in it is restored."""
    if len(set(table.column_names)) < table.num_columns:
        table = table.rename_columns(distinct_names(table.column_names))
    for position, field in enumerate(table.schema):
        if _plain_type(field.type) != field.type:
            table = table.set_column(position, field.name, _plain_array(table.column(position)))
    try:
        frame = table.to_pandas(date_as_object=False)
    except TypeError, NotImplementedError:  # pandas can't rebuild every type whose name it stores
        frame = table.to_pandas(date_as_object=False, ignore_metadata=True)
        frame = frame.drop(columns=[name for name in frame if name.startswith("__index_level_")])
    return _without_arrow_types(frame)


def _without_arrow_types(frame: pd.DataFrame) -> pd.DataFrame:
    positions = [k for k, dtype in enumerate(frame.dtypes.tolist()) if isinstance(dtype, pd.ArrowDtype)]
    if not positions:
        return frame
    columns: dict[int, Any] = {k: column.array for k, (_, column) in enumerate(frame.items())}
    columns |= {k: _as_pandas(_plain_array(pa.chunked_array(pa.array(columns[k])))) for k in positions}
    plain = pd.DataFrame(columns).set_axis(frame.index).set_axis(frame.columns, axis=1)
    plain.attrs = frame.attrs
    return plain


def _as_pandas(column: pa.ChunkedArray) -> Any:
    """A column's values for pandas. Whole numbers with gaps become floats, unless that would round them."""
    if (
        pa.types.is_integer(column.type)
        and column.null_count
        and (pc.max(column).as_py() or 0) > LARGEST_WHOLE
    ):
        return pd.array(column.to_pylist())
    return column.to_pandas(date_as_object=False).array


def _plain_type(kind: pa.DataType) -> pa.DataType:
    """The type that holds the same values as `kind`, and that pandas can compute with."""
    if pa.types.is_dictionary(kind) and pa.types.is_string_view(kind.value_type):
        return pa.dictionary(pa.int32(), pa.large_string(), kind.ordered)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if "_view" in str(kind) and (pa.types.is_large_list(kind) or pa.types.is_list(kind)):
        return pa.large_list(_plain_type(kind.value_type))
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_plain_type(field.type)) for field in kind])
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    return pa.float32() if pa.types.is_float16(kind) else kind


def _plain_array(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = _plain_type(column.type)
    return column if kind == column.type else column.cast(kind)
