"""Tables in memory, and Parquet files, whose columns have Arrow's types."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from survpkg import InputError, read_table
from survpkg.reading.frames import as_frame

ARROW = pa.table(
    {
        "dose": pa.array([1.5, float("nan"), None]),
        "nodes": pa.array([1, None, 3]),
        "arm": pa.array(["b", None, "a"], pa.string_view()),
        "seen": pa.array([date(2020, 1, 2), None, date(2021, 3, 4)]),
        "patient": [1, 2, 3],
    }
)


class Stream:
    """A table of another library, which offers nothing but Arrow's interface."""

    def __init__(self, table: pa.Table) -> None:
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def assert_plain(frame: pd.DataFrame) -> None:
    np.testing.assert_array_equal(frame[["dose", "nodes"]], [[1.5, 1], [np.nan, np.nan], [np.nan, 3]])
    assert frame.isna().sum().tolist() == [2, 1, 1, 1, 0]
    assert frame["arm"].str.upper().dropna().tolist() == ["B", "A"]
    assert frame["seen"].dt.year.dropna().tolist() == [2020, 2021]


@pytest.mark.parametrize("table", [ARROW, Stream(ARROW), ARROW.to_pandas(types_mapper=pd.ArrowDtype)])
def test_arrows_nan_is_an_empty_cell_and_its_views_are_text(table: object) -> None:
    assert_plain(as_frame(table))


@pytest.mark.parametrize("through_pandas", [False, True])
def test_a_parquet_file_with_those_types_is_read(tmp_path: Path, through_pandas: bool) -> None:
    table = pa.Table.from_pandas(ARROW.to_pandas(types_mapper=pd.ArrowDtype)) if through_pandas else ARROW
    pyarrow.parquet.write_table(table, tmp_path / "data.parquet")
    assert_plain(read_table(tmp_path / "data.parquet"))


def test_an_enum_keeps_its_order_and_a_polars_categorical_is_text() -> None:
    stage = pa.DictionaryArray.from_arrays(
        pa.array([0, 1], pa.uint8()), pa.array(["z", "a"], pa.string_view())
    )
    fields = [pa.field("enum", stage.type), pa.field("free", stage.type, metadata={"_PL_CATEGORICAL2": ""})]
    frame = as_frame(Stream(pa.table([stage, stage], pa.schema(fields))))
    assert frame["enum"].cat.categories.tolist() == ["z", "a"]
    assert frame["free"].dtype == "str"


def test_a_frame_keeps_its_index_and_its_long_identifiers() -> None:
    frame = as_frame(
        pd.DataFrame({"id": [2**60 + 1, None]}, ["x", "y"], dtype=object).astype("int64[pyarrow]")
    )
    assert frame.loc["x", "id"] == 2**60 + 1
    assert as_frame(frame) is frame


@pytest.mark.parametrize("other", [[1, 2], "data.csv", pa.chunked_array([[1]]), pd.Series([1])])
def test_anything_else_is_refused(other: object) -> None:
    with pytest.raises(InputError, match="the new patients must be a pandas DataFrame"):
        as_frame(other, "the new patients")
