"""The key `join`: other files whose columns are added to a data set."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from survpkg.config.base import as_named_entries, mistake, one_of
from survpkg.config.reader import By, OtherTable, SomeColumns


class Join(OtherTable):
    """One entry of `join`."""

    by: By
    columns: SomeColumns | None = None
    transpose: bool = False
    unmatched: Annotated[Literal["keep", "drop"], one_of("keep", "drop")] = "keep"

    @model_validator(mode="after")
    def _require_a_table_and_its_key(self) -> Self:
        if self.path is None and self.table is None:
            raise mistake("is required, or in Python a DataFrame as table.", at="path")
        if self.transpose and len(self.by) > 1:
            raise mistake("must be one column under transpose, since the header is the only key.", at="by")
        return self


def _refuse_repeated_names(joins: tuple[Join, ...]) -> tuple[Join, ...]:
    if len({join.name for join in joins}) < len(joins):
        raise mistake("has two entries of one name.")
    return joins


def _as_joins(value: object) -> object:
    if isinstance(value, Mapping) and isinstance(value.get("path"), str):
        raise mistake("needs a name for each table, as in join: {genes: {path: expr.tsv, by: sample}}.")
    return as_named_entries()(value)


Joins = Annotated[tuple[Join, ...], BeforeValidator(_as_joins), AfterValidator(_refuse_repeated_names)]
