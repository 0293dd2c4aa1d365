"""The keys of a penalty."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_serializer, model_validator

from survpkg.basics import limits
from survpkg.config.base import Number, Spec, as_list, mistake, one_of

Name = Literal["alasso", "lasso", "scad", "hard", "elastic_net", "log", "none"]

# The penalty that each parameter belongs to.
OWNERS = {"exponent": "alasso", "a": "scad", "lambda2": "elastic_net"}


def _largest_first(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values:
        raise mistake("is empty. Leave the key out for automatic values.")
    if len(values) > limits.STRENGTHS:
        raise mistake(f"has over {limits.STRENGTHS:,} values, which is the limit. A hundred are plenty.")
    return tuple(sorted(set(values), reverse=True))


Strength = Annotated[Number, Field(ge=0)]
OneOrMoreNumbers = BeforeValidator(as_list, float | list[float])
Strengths = Annotated[tuple[Strength, ...], OneOrMoreNumbers, AfterValidator(_largest_first)]


class Penalty(Spec):
    """A penalty and its parameters."""

    name: Annotated[Name, one_of(*get_args(Name))] = "alasso"
    exponent: Annotated[Number, Field(gt=0, le=10)] = 1.0
    a: Annotated[Number, Field(gt=2)] = 3.7
    lambda2: Strengths = (1.0, 0.1, 0.01, 0.001)

    @property
    def needs_initial(self) -> bool:
        """Whether the penalty is built on the initial fit, whichever estimator is used."""
        return self.name in ("alasso", "log", "none")

    @property
    def is_plain_alasso(self) -> bool:
        return (self.name, self.exponent) == ("alasso", 1)

    @model_validator(mode="after")
    def _refuse_parameters_of_other_penalties(self) -> Self:
        for key, owner in OWNERS.items():
            if key in self.model_fields_set and self.name != owner:
                raise mistake(f"belongs to {owner}, and has no meaning with {self.name}.", at=key)
        return self

    @model_serializer
    def _dump_parameters_in_use(self) -> dict[str, object]:
        parameters = (key for key, owner in OWNERS.items() if owner == self.name)
        return {key: getattr(self, key) for key in ("name", *parameters)}


def _as_mapping(value: object) -> object:
    return value if isinstance(value, Mapping) else {"name": value}


PenaltyKey = Annotated[Penalty, BeforeValidator(_as_mapping, json_schema_input_type=Name | Penalty)]
