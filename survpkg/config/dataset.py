"""The keys of a data set: which column plays which role."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from survpkg.config.base import Ascending, Columns, Number, Spec, mistake, one_of
from survpkg.config.derived import Derivations, LevelOrders, RowRules
from survpkg.config.follow_up import ChangingCovariates, Endpoint, columns_of_time
from survpkg.config.joins import Joins
from survpkg.config.reader import (
    EventColumn,
    FileSpec,
    Level,
    MissingValues,
    SomeColumns,
    TimeOrEnds,
    TwoEnds,
)

Label = Annotated[str, Field(min_length=1, max_length=200)]


class Presentation(Spec):
    """How the report names columns and levels, and which change in a covariate a ratio refers to."""

    labels: dict[str, Label] = Field(default_factory=dict)
    per: dict[str, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)
    time_unit: Label | None = None


PRESENTATION_KEYS = set(Presentation.model_fields)
FOLLOW_UP_KEYS = ("endpoint", "landmark", "censor_at", "time_varying")


class DesignSpec(Spec):
    """The keys that give a table's columns their roles, and say how their cells are read."""

    time: TimeOrEnds = None
    response: str | None = None
    event: EventColumn = None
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
    # These assemble the table, in this order, before its columns get their roles.
    join: Joins = ()
    derive: Derivations = ()
    where: RowRules = ()
    endpoint: Endpoint | None = None
    landmark: Annotated[Number, Field(gt=0)] | None = None
    censor_at: Annotated[Number, Field(gt=0)] | None = None
    time_varying: ChangingCovariates = ()
    levels: LevelOrders = Field(default_factory=dict)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The columns of each role that is filled, other than the covariates."""
        outcome = columns_of_time(self.time) if self.endpoint is None else self.endpoint.columns
        columns = {
            "time": outcome.get("time"),
            "start": outcome.get("start"),
            "response": self.response,
            "event": outcome.get("event") if self.event is None else self.event.column,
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
        """Each filled role's columns as one phrase.

        With competing events `competing` is a role too, and so is `time_varying` if it cuts the rows. A time
        with two ends has the role `interval`, and its right end tells of the event.
        """
        roles = {role: (" or " if role == "time" else " and ").join(c) for role, c in self.columns.items()}
        if isinstance(self.time, TwoEnds):
            roles |= dict.fromkeys(["time", "interval"], f"{self.time.left} to {self.time.right}")
            roles["event"] = self.time.right
        if self.endpoint is not None:
            roles |= self.endpoint.roles
        if self.event is not None and self.event.competing:
            roles["competing"] = self.event.column
        if self.cuts_rows:
            roles["time_varying"] = " and ".join(entry.name for entry in self.time_varying)
        return roles

    @property
    def shapes_follow_up(self) -> bool:
        """Whether the times and the events that are analysed are made from those in the table."""
        return any(getattr(self, key) for key in FOLLOW_UP_KEYS)

    @property
    def cuts_rows(self) -> bool:
        """Whether each row is cut into pieces where a covariate changes. Under a landmark none changes."""
        return bool(self.time_varying) and self.landmark is None

    @property
    def other_files(self) -> dict[str, str]:
        """The path of each file that is joined or gives measurements, by the key that names it."""
        entries = {"join": self.join, "time_varying": self.time_varying}
        return {f"{key}.{each.name}": each.path for key in entries for each in entries[key] if each.path}

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        """The columns of times and events, with those that hold the time at which a flag turns on."""
        columns = [
            name for role in ("time", "start", "event", "entry") for name in self.columns.get(role, ())
        ]
        return *columns, *(entry.after for entry in self.time_varying if entry.after is not None)

    def require_unused(self, columns: Iterable[str], roles: Iterable[str], at: str) -> None:
        """For a validator: raise a `mistake` at the key `at` if one of the columns has one of these roles."""
        for role in roles:
            for column in set(self.columns.get(role, ())).intersection(columns):
                raise mistake(f"{column!r} is already the {role} column.", at=at)

    @model_validator(mode="after")
    def _require_one_outcome(self) -> Self:
        for key in FOLLOW_UP_KEYS:
            if self.response is not None and getattr(self, key):
                raise mistake("needs a time, and has no meaning beside response.", at=key)
        for key in ("event", "entry", *FOLLOW_UP_KEYS) if isinstance(self.time, TwoEnds) else ():
            if getattr(self, key):
                why = ", where an empty right end means no event" if key == "event" else ""
                raise mistake(f"can't go with a time that has two ends{why}. Remove it.", at=key)
        if self.endpoint is not None:
            for key in ("time", "event"):
                if getattr(self, key) is not None:
                    raise mistake("has no meaning beside endpoint, whose parts have their own.", at=key)
            return self
        if self.time is None and self.response is None:
            raise mistake("is required, or else response for a linear regression.", at="time")
        if self.time is not None and self.response is not None:
            raise mistake("has no meaning beside time. Keep one of the two.", at="response")
        if self.time is None and "competing" in self.roles:
            raise mistake("needs a time, and has no meaning beside response.", at="event.competing")
        if self.time is not None and "event" not in self.roles:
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

    @model_validator(mode="after")
    def _check_changing_covariates(self) -> Self:
        if self.time_varying and self.id is None:
            raise mistake(
                "is required with time_varying. Name the column that identifies a patient.", at="id"
            )
        for entry in self.time_varying:
            if entry.after in (self.covariates or ()):
                raise mistake(
                    f"{entry.after!r} is the time at which time_varying.{entry.name} turns on, which isn't "
                    f"known at the start. List {entry.name!r} in its place.",
                    at="covariates",
                )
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
