"""The keys `endpoint` and `time_varying`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from survpkg.basics.text import folded
from survpkg.config.base import Spec, as_list, as_named_entries, mistake
from survpkg.config.reader import (
    BetweenDates,
    EventColumn,
    OtherTable,
    SomeColumns,
    Time,
    TimeOrEnds,
    TwoEnds,
)


def columns_of_time(time: TimeOrEnds) -> dict[str, tuple[str, ...]]:
    """The columns of a time, under the role `time`, and for dates under `start` too."""
    if isinstance(time, TwoEnds):
        return {"time": (time.left, time.right)} | ({} if time.start is None else {"start": (time.start,)})
    if isinstance(time, BetweenDates):
        return {"time": time.end, "start": (time.start,)}
    return {} if time is None else {"time": time}


class EndpointPart(Spec):
    """One kind of event in an endpoint, with its own time."""

    time: Time
    event: EventColumn

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        assert self.event is not None
        return columns_of_time(self.time) | {"event": (self.event.column,)}

    @model_validator(mode="after")
    def _require_both(self) -> Self:
        for key in ("time", "event"):
            if getattr(self, key) is None:
                raise mistake("is required.", at=key)
        return self


Parts = Annotated[tuple[EndpointPart, ...], BeforeValidator(as_list, EndpointPart | list[EndpointPart])]


class Endpoint(Spec):
    """The first of several events, and the events that compete with them."""

    first_of: Annotated[Parts, Field(min_length=1)]
    competing: Parts = ()

    @property
    def parts(self) -> dict[str, EndpointPart]:
        """Every part under its key, such as `first_of.0`, with those of `first_of` first."""
        lists = {"first_of": self.first_of, "competing": self.competing}
        return {f"{key}.{k}": part for key, parts in lists.items() for k, part in enumerate(parts)}

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The columns of all the parts, by role."""
        columns: dict[str, tuple[str, ...]] = {}
        for part in self.parts.values():
            for role, names in part.columns.items():
                columns[role] = tuple(dict.fromkeys([*columns.get(role, ()), *names]))
        return columns

    @property
    def roles(self) -> dict[str, str]:
        """The columns of the event, and of any competing events, each as one phrase."""
        with_codes = [part for part in self.first_of if part.event and part.event.competing]
        parts = {"event": self.first_of, "competing": (*with_codes, *self.competing)}
        columns = {role: [part.columns["event"][0] for part in some] for role, some in parts.items() if some}
        return {role: " or ".join(dict.fromkeys(names)) for role, names in columns.items()}

    @model_validator(mode="after")
    def _require_one_clock_and_distinct_parts(self) -> Self:
        if len(starts := self.columns.get("start", ())) > 1:
            raise mistake(f"counts from both {starts[0]!r} and {starts[1]!r}. Give every part one start.")
        first_key: dict[EndpointPart, str] = {}
        for key, part in self.parts.items():
            if first_key.setdefault(part, key) != key:
                raise mistake(f"is the same as {first_key[part]}. List each event once.", at=key)
        return self


class Changing(OtherTable):
    """One entry of `time_varying`: a flag that turns on, or a table of measurements."""

    model_config = ConfigDict(serialize_by_alias=True)

    after: str | None = Field(None, alias="from")  # which Python keeps as a word of its own
    by: SomeColumns | dict[str, str] | None = None
    time: str | None = None
    columns: SomeColumns | None = None

    @model_validator(mode="after")
    def _require_one_kind(self) -> Self:
        if self.after is None and self.time is None:
            raise mistake("needs from, for a flag, or else path and time, for measurements.")
        for key in type(self).model_fields if self.after is not None else ():
            value = getattr(self, key)
            if key not in ("name", "after") and (value is not None if key == "table" else value):
                raise mistake("belongs to measurements, and has no meaning beside from.", at=key)
        if self.time is not None and folded(self.time) in map(folded, self.columns or ()):
            raise mistake(f"{self.time!r} is already the time of the measurements.", at="columns")
        return self


ChangingCovariates = Annotated[
    tuple[Changing, ...], BeforeValidator(as_named_entries(), dict[str, Changing] | list[Changing])
]
