"""The keys of `exposure`: the treatment or exposure whose effect is the question of an analysis."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from survpkg.config.base import Ascending, Columns, Number, Spec, as_list, as_named_entries, mistake
from survpkg.config.penalty import OneOrMoreNumbers

# In the table `contrasts`, the `adjustment` of the rows that come from no model, and from the full model.
OBSERVED, ADJUSTED = "observed", "adjusted"
MOST_TIMES = MOST_VALUES = 20

SomeNames = Annotated[Columns, BeforeValidator(as_list, str | list[str])]
Horizons = Annotated[
    tuple[Annotated[Number, Field(gt=0)], ...],
    Field(min_length=1, max_length=MOST_TIMES),
    OneOrMoreNumbers,
    Ascending,
]


class SmallerModel(Spec):
    """An entry of `adjust`: a model of the exposure and only some of the covariates."""

    name: Annotated[str, Field(min_length=1, max_length=100)]
    covariates: SomeNames


class Exposure(Spec):
    """A column, and the times, values, subgroups and smaller models for which its effect is wanted."""

    column: str
    times: Horizons | None = None
    values: Annotated[tuple[Number, ...], Field(min_length=2, max_length=MOST_VALUES)] | None = None
    subgroups: SomeNames = ()
    adjust: Annotated[
        tuple[SmallerModel, ...], BeforeValidator(as_named_entries("covariates"), dict[str, list[str]])
    ] = ()

    @model_validator(mode="after")
    def _refuse_what_has_no_meaning(self) -> Self:
        if self.values is not None and len(set(self.values)) < len(self.values):
            raise mistake("lists a value more than once.", at="values")
        if self.column in self.subgroups:
            raise mistake(f"{self.column!r} is the exposure itself.", at="subgroups")
        for model in self.adjust:
            if model.name in (OBSERVED, ADJUSTED):
                raise mistake(
                    "is the name of rows that every analysis has. Rename it.", f"adjust.{model.name}"
                )
        return self


def _as_keys(value: object) -> object:
    """Read `exposure: rx` as `exposure: {column: rx}`."""
    if isinstance(value, list | tuple):
        raise mistake("must be one column. Give each exposure an analysis of its own.")
    return value if value is None or isinstance(value, Mapping | BaseModel) else {"column": value}


ExposureKey = Annotated[Exposure | None, BeforeValidator(_as_keys, Exposure | str | None)]
