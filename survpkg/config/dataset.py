"""The keys of a data set: which column plays which role."""

import codecs
from numbers import Real
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from survpkg.config.base import Columns, Spec, by_shape, mistake, one_of
from survpkg.text import tidy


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


class Event(Spec):
    """The column that says whether a time is an event, and the codes that mean yes."""

    column: str
    values: tuple[Level, ...] | None = None


def _as_event(value: object) -> object:
    return {"column": value} if isinstance(value, str | int) else value


class Period(Spec):
    """A time as the days between two columns of dates, which are written in `format` if it is given."""

    start: str
    end: str
    format: str | None = None


def _as_name(value: object) -> object:
    return str(value) if type(value) is int else value


Time = Annotated[str | Period | None, by_shape(Annotated[str | None, BeforeValidator(_as_name)], Period)]


class DesignSpec(Spec):
    """How a table becomes a design."""

    time: Time = None
    response: str | None = None
    event: Annotated[Event | None, BeforeValidator(_as_event, json_schema_input_type=str | Event | None)] = (
        None
    )
    covariates: Columns | None = None
    categorical: dict[str, Level] = Field(default_factory=dict)
    missing: Annotated[Literal["error", "drop", "model"], one_of("error", "drop", "model")] = "error"
    case_weights: str | None = None
    strata: str | None = None
    entry: str | None = None
    cluster: str | None = None

    @property
    def roles(self) -> dict[str, str]:
        """The column of each role that is filled, other than the covariates."""
        columns = {
            "time": self.time.end if isinstance(self.time, Period) else self.time,
            "start": self.time.start if isinstance(self.time, Period) else None,
            "response": self.response,
            "event": None if self.event is None else self.event.column,
            "case_weights": self.case_weights,
            "strata": self.strata,
            "entry": self.entry,
            "cluster": self.cluster,
        }
        return {role: column for role, column in columns.items() if column is not None}

    @model_validator(mode="after")
    def _require_one_outcome(self) -> Self:
        if self.time is None and self.response is None:
            raise mistake("is required, or else response for a linear regression.", at="time")
        if self.time is not None and self.response is not None:
            raise mistake("has no meaning beside time. Keep one of the two.", at="response")
        if self.time is not None and self.event is None:
            raise mistake("is required with time.", at="event")
        return self

    @model_validator(mode="after")
    def _give_each_column_one_role(self) -> Self:
        role_of: dict[str, str] = {}
        for role, column in [*self.roles.items(), *(("covariates", name) for name in self.covariates or ())]:
            first_role = role_of.setdefault(column, role)
            if first_role != role and (first_role, role) != ("strata", "cluster"):
                raise mistake(f"{column!r} is already the {first_role} column.", at=role)
        return self


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise mistake(f"{name!r} is not an encoding. Name one such as windows-1251 or gbk.") from None


class FileSpec(Spec):
    """What a file can't say of itself."""

    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Annotated[Literal["point", "comma"], one_of("point", "comma")] | None = None


class Dataset(FileSpec, DesignSpec):
    """An entry of `datasets`."""

    path: str | None = None
    survset: str | None = None

    @model_validator(mode="after")
    def _require_one_source(self) -> Self:
        if self.path is None and self.survset is None:
            raise mistake("is required.", at="path")
        if self.path is not None and self.survset is not None:
            raise mistake("has no meaning beside path. Keep one of the two.", at="survset")
        return self
