"""The keys `endpoint` and `time_varying`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from survpkg.config.base import Columns, Spec, as_named_entries
from survpkg.config.reader import EventColumn, OtherTable, SomeColumns, Time


class EndpointPart(Spec):
    """One kind of event in an endpoint, with its own time."""

    time: Time
    event: EventColumn


class Endpoint(Spec):
    """The first of several events, and the events that compete with them."""

    first_of: tuple[EndpointPart, ...]
    competing: tuple[EndpointPart, ...] = ()


class Changing(OtherTable):
    """One entry of `time_varying`: a flag that turns on, or a table of measurements."""

    name: str
    after: str | None = Field(None, alias="from")
    by: SomeColumns | dict[str, str] | None = None
    time: str | None = None
    columns: Columns | None = None


ChangingCovariates = Annotated[tuple[Changing, ...], BeforeValidator(as_named_entries())]
