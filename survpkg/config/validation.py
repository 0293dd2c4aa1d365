"""The keys of `validation`: the schemes by which predictions are scored, and what they are compared with."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from survpkg.config.base import Ascending, Integer, Number, Spec, mistake
from survpkg.config.penalty import OneOrMoreNumbers
from survpkg.config.reader import FileSpec

Times = Annotated[tuple[Number, ...], Field(min_length=1, max_length=100), OneOrMoreNumbers, Ascending]
Thresholds = Annotated[
    tuple[Annotated[Number, Field(gt=0, lt=1)], ...],
    Field(min_length=1, max_length=100),
    OneOrMoreNumbers,
    Ascending,
]
# The values of the column `scheme`, in the order of the tables.
APPARENT, BOOTSTRAP, FOLDS, HOLDOUT, BY, EXTERNAL = (
    "apparent",
    "bootstrap",
    "folds",
    "holdout",
    "by",
    "external",
)
SCHEMES = (APPARENT, BOOTSTRAP, FOLDS, HOLDOUT, BY, EXTERNAL)


class Other(Spec):
    """Another data set or analysis: its name in the config, or its keys, or both once the config is read."""

    name: str | None = None
    keys: dict[str, Any] | None = None
    table: SkipJsonSchema[Any] = Field(None, exclude=True, repr=False)  # in Python, a data set's DataFrame


def _as_other(value: object) -> object:
    """Read a name, a mapping of keys or a DataFrame as an `Other`."""
    if value is None or isinstance(value, BaseModel) or (isinstance(value, Mapping) and "keys" in value):
        return value
    if isinstance(value, str | int):
        return {"name": value}
    if isinstance(value, Mapping):
        return {"table": value.get("table"), "keys": {key: x for key, x in value.items() if key != "table"}}
    if isinstance(value, list | tuple | float):
        raise mistake("must be one name.")
    return {"table": value}


OtherKey = Annotated[Other | None, BeforeValidator(_as_other, str | None)]


class Validation(FileSpec):
    """Which patients are predicted by which fits, and the times and thresholds at which that is scored."""

    bootstrap: Annotated[Integer, Field(ge=2, le=5000)] | None = None
    folds: Annotated[Integer, Field(ge=2, le=100)] | None = None
    holdout: Annotated[Number, Field(gt=0)] | None = None
    by: str | None = None
    path: str | None = None
    external: OtherKey = None
    times: Times | None = None
    thresholds: Thresholds | None = None
    against: OtherKey = None

    @property
    def splits(self) -> list[str]:
        """The scheme of each job that fits and predicts. One job leaves out each centre in turn."""
        others = {HOLDOUT: self.holdout, EXTERNAL: self.path or self.external, BY: self.by}
        schemes = [scheme for scheme, key in (others | {APPARENT: self.bootstrap}).items() if key]
        return [FOLDS] * (self.folds or 0) + schemes

    @property
    def reads_tables(self) -> bool:
        """Whether its jobs need more of the user's tables than the analysis's design holds."""
        return any((self.path, self.external, self.by, self.against))

    @model_validator(mode="after")
    def _refuse_what_has_no_meaning(self) -> Self:
        if self.path is not None and self.external is not None:
            raise mistake("has no meaning beside path. Keep one of the two.", at="external")
        if self.against is not None and self.against.table is not None:
            raise mistake("must be an analysis's name, or in Python a mapping of its keys.", at="against")
        if self.holdout is not None and self.holdout >= 1 and not self.holdout.is_integer():
            raise mistake("must be a share below 1, or a whole number of patients.", at="holdout")
        for key in FileSpec.model_fields:
            if self.path is None and getattr(self, key):
                raise mistake("has no meaning without path.", at=key)
        return self
