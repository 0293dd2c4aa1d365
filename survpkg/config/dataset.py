"""The keys of a data set: which column plays which role."""

import codecs
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from survpkg.basics.text import tidy
from survpkg.config.base import Ascending, Columns, Integer, Number, Spec, as_list, by_shape, mistake, one_of
from survpkg.errors import quoted

Label = Annotated[str, Field(min_length=1, max_length=200)]


class Presentation(Spec):
    """How the report names columns and levels, and which change in a covariate a ratio refers to."""

    labels: dict[str, Label] = Field(default_factory=dict)
    per: dict[str, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)
    time_unit: Label | None = None


PRESENTATION_KEYS = set(Presentation.model_fields)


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


Time = Annotated[SomeColumns | BetweenDates | None, by_shape(SomeColumns | None, BetweenDates, Mapping)]


class DesignSpec(Spec):
    """The keys that give a table's columns their roles, and say how their cells are read."""

    time: Time = None
    response: str | None = None
    event: Annotated[Event | None, BeforeValidator(_as_event, str | Event | None)] = None
    covariates: Columns | None = None
    categorical: dict[str, Level] = Field(default_factory=dict)
    exact_levels: Annotated[Columns, Ascending] = ()
    missing: Annotated[
        Literal["error", "drop", "impute", "model"], one_of("error", "drop", "impute", "model")
    ] = "error"
    missing_values: MissingValues = ()
    case_weights: str | None = None
    strata: SomeColumns | None = None
    entry: str | None = None
    cluster: str | None = None
    id: str | None = None
    group_by: str | None = None  # for Table 1 and the observed curves alone

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The columns of each role that is filled, other than the covariates."""
        columns = {
            "time": self.time.end if isinstance(self.time, BetweenDates) else self.time,
            "start": self.time.start if isinstance(self.time, BetweenDates) else None,
            "response": self.response,
            "event": None if self.event is None else self.event.column,
            "case_weights": self.case_weights,
            "strata": self.strata,
            "entry": self.entry,
            "cluster": self.cluster,
            "id": self.id,
        }
        filled = {role: names for role, names in columns.items() if names is not None}
        return {role: (names,) if isinstance(names, str) else names for role, names in filled.items()}

    @property
    def roles(self) -> dict[str, str]:
        """Each filled role's columns as one phrase. With competing codes, `competing` is a role too."""
        roles = {role: (" or " if role == "time" else " and ").join(c) for role, c in self.columns.items()}
        return roles | ({"competing": self.event.column} if self.event and self.event.competing else {})

    def require_unused(self, columns: Iterable[str], roles: Iterable[str], at: str) -> None:
        """For a validator: raise a `mistake` at the key `at` if one of the columns has one of these roles."""
        for role in roles:
            for column in set(self.columns.get(role, ())).intersection(columns):
                raise mistake(f"{column!r} is already the {role} column.", at=at)

    @model_validator(mode="after")
    def _require_one_outcome(self) -> Self:
        if self.time is None and self.response is None:
            raise mistake("is required, or else response for a linear regression.", at="time")
        if self.time is not None and self.response is not None:
            raise mistake("has no meaning beside time. Keep one of the two.", at="response")
        if self.time is None and "competing" in self.roles:
            raise mistake("needs a time, and has no meaning beside response.", at="event.competing")
        if self.time is not None and self.event is None:
            raise mistake("is required with time.", at="event")
        return self

    @model_validator(mode="after")
    def _give_each_column_one_role(self) -> Self:
        role_of: dict[str, str] = {}
        for role, columns in (self.columns | {"covariates": self.covariates or ()}).items():
            for column in columns:
                first_role = role_of.setdefault(column, role)
                if first_role != role and not {first_role, role} <= {"strata", "cluster", "id"}:
                    raise mistake(f"{column!r} is already the {first_role} column.", at=role)
        return self


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, ValueError):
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


class Dataset(Presentation, FileSpec, DesignSpec):
    """A data set, with its source and its columns' roles: an entry of `datasets`."""

    path: str | None = None
    survset: str | None = None

    @model_validator(mode="after")
    def _require_one_source(self) -> Self:
        if self.path is None and self.survset is None:
            raise mistake("is required.", at="path")
        if self.path is not None and self.survset is not None:
            raise mistake("has no meaning beside path. Keep one of the two.", at="survset")
        return self
