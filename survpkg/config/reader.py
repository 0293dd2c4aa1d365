"""The keys that say how to read a file, its cells, and the columns of a time and an event."""

import codecs
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from survpkg.basics.text import tidy
from survpkg.config.base import Ascending, Columns, Integer, Spec, as_list, by_shape, mistake, one_of
from survpkg.errors import quoted


def level_name(value: object) -> str:
    """The text that stands for a cell or a config value, so that 2, 2.0 and "2" are one level."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real) and float(value).is_integer():
        return str(int(value))  # type: ignore[call-overload]
    return tidy(str(value))


def _as_level(value: object) -> str:
    if value is None or isinstance(value, list | tuple | dict):
        raise mistake(f"must be one value of the column (found {value!r}). Write a level null in quotes.")
    return level_name(value)


Level = Annotated[str, BeforeValidator(_as_level, json_schema_input_type=str | float | bool)]


Levels = Annotated[tuple[Level, ...], BeforeValidator(as_list, json_schema_input_type=Level | list[Level])]
# One column, or a list of them.
SomeColumns = Annotated[Columns, Field(min_length=1), BeforeValidator(as_list, str | list[str])]
RowNumber = Annotated[Integer, Field(ge=1)]


# The codes that mean missing: one list for all columns, or a list for each column.
MissingValues = Annotated[Levels | dict[str, Levels], by_shape(Levels, dict[str, Levels], Mapping)]


class Event(Spec):
    """The event column, and its codes for the event, for censoring and for competing events."""

    column: str
    values: tuple[Level, ...] | None = None
    censored: tuple[Level, ...] | None = None
    competing: tuple[Level, ...] = ()

    @model_validator(mode="after")
    def _keep_the_codes_apart(self) -> Self:
        earlier = list(self.values or ())
        for key, codes in {"censored": self.censored, "competing": self.competing or None}.items():
            if codes is not None and self.values is None:
                raise mistake(f"is required with {key}. List the codes that mean an event.", at="values")
            if both := [code for code in codes or () if code in earlier]:
                among = "the values" if both[0] in (self.values or ()) else "the censored codes"
                raise mistake(f"{quoted(both)} is among {among} too. List each code once.", at=key)
            earlier += codes or ()
        if len(set(self.competing)) < len(self.competing):
            raise mistake("repeats a code.", at="competing")
        return self


def _as_event(value: object) -> object:
    return {"column": value} if isinstance(value, str | int) else value


class BetweenDates(Spec):
    """A time as the days between two dates, which are written in `format` if it is given."""

    start: str
    end: SomeColumns
    format: str | None = None


class TwoEnds(Spec):
    """A time that lies in (left, right]. With `start`, the ends are dates, which `format` may describe."""

    left: str
    right: str
    start: str | None = None
    format: str | None = None

    @model_validator(mode="after")
    def _require_two_columns(self) -> Self:
        if self.left == self.right:
            raise mistake("is the same column as left.", at="right")
        if self.format is not None and self.start is None:
            raise mistake("is for dates, which need a start.", at="format")
        return self


def has_two_ends(time: object) -> bool:
    """Whether the key `time` gives two ends, before it is validated or after."""
    return isinstance(time, TwoEnds) or (isinstance(time, Mapping) and ("left" in time or "right" in time))


EventColumn = Annotated[Event | None, BeforeValidator(_as_event, str | Event | None)]
Time = Annotated[SomeColumns | BetweenDates | None, by_shape(SomeColumns | None, BetweenDates, Mapping)]
TimeOrEnds = Annotated[SomeColumns | BetweenDates | TwoEnds | None, by_shape(Time, TwoEnds, has_two_ends)]


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name.removesuffix("-sig")
    except LookupError, ValueError:
        raise mistake(f"{name!r} is not an encoding. Name one such as windows-1251 or gbk.") from None


class FileSpec(Spec):
    """The keys that say how to read a file, where the reader can't tell or guesses wrong."""

    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Annotated[Literal["point", "comma"], one_of("point", "comma")] | None = None
    header_row: RowNumber | None = None
    skip_rows: Annotated[tuple[RowNumber, ...], BeforeValidator(as_list, int | list[int]), Ascending] = ()
    missing_values: MissingValues = ()

    @model_validator(mode="after")
    def _keep_the_header(self) -> Self:
        if self.header_row in self.skip_rows:
            raise mistake(f"holds {self.header_row}, which is the header_row.", at="skip_rows")
        return self


def _as_pairs(by: Mapping[object, object]) -> dict[str, str]:
    """The pairs of key columns in a fixed order, since a stored mapping would lose the user's."""
    if not by or not all(isinstance(name, str | int) for pair in by.items() for name in pair):
        raise mistake("must be a column, a list of columns, or pairs of them as {ours: theirs}.")
    return dict(sorted((str(ours), str(theirs)) for ours, theirs in by.items()))


# The columns of a key: under the names that two tables share, or as {ours: theirs}.
By = Annotated[
    SomeColumns | dict[str, str],
    by_shape(SomeColumns, Annotated[dict[str, str], BeforeValidator(_as_pairs)], Mapping),
]


class OtherTable(FileSpec):
    """A second table of a data set: a file, or in Python a DataFrame."""

    name: str
    path: str | None = None
    table: SkipJsonSchema[Any] = Field(None, exclude=True, repr=False)

    @model_validator(mode="after")
    def _keep_to_one_source(self) -> Self:
        if self.table is None:
            return self
        if isinstance(self.table, str | Mapping | Sequence | Real):  # all that a config can hold
            raise mistake(
                "must be a DataFrame, which only Python can give. Name a file with path.", at="table"
            )
        if self.path is not None:
            raise mistake("has no meaning beside path. Keep one of the two.", at="table")
        for key in FileSpec.model_fields:
            if key != "missing_values" and getattr(self, key):
                raise mistake(
                    "concerns a file, and this table is already read. Give it to read_table.", at=key
                )
        return self
