"""The key `join`: other files whose columns are added to a data set."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from survpkg.config.base import Columns, as_named_entries
from survpkg.config.reader import OtherTable, SomeColumns


class Join(OtherTable):
    """One entry of `join`."""

    by: SomeColumns | dict[str, str]
    columns: Columns | None = None
    transpose: bool = False
    unmatched: Literal["keep", "drop"] = "keep"


Joins = Annotated[tuple[Join, ...], BeforeValidator(as_named_entries())]
