"""The keys of an analysis, grouped by the stage that reads them.

A stage's signature names the narrowest class that it needs, and its rule is given those keys alone.
That is why a new criterion leaves the initial fit and the path in the cache.
"""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from survpkg.config.base import Columns, Integer, Number, Spec, mistake, one_of
from survpkg.config.dataset import DesignSpec

Seed = Annotated[Integer, Field(ge=0)]
DEFAULT_SEED = 1


class OddsRate(Spec):
    """The error family with Λ(x) = log(1 + r eˣ) / r."""

    odds_rate: Annotated[Number, Field(ge=0)]


ErrorFamily = Literal["ph", "po", "probit"] | OddsRate
_NAMED_RATES = {0.0: "ph", 1.0: "po"}
_check_family_name = one_of("ph", "po", "probit", hint=" Any other odds rate is written {odds_rate: r}.").func


def _as_family(value: object, _: ValidatorFunctionWrapHandler) -> object:
    if not isinstance(value, Mapping):
        return _check_family_name(value)  # type: ignore[call-arg]
    family = OddsRate.model_validate(value)
    return _NAMED_RATES.get(family.odds_rate, family)


class Penalty(Spec):
    """A penalty and its parameters."""

    name: Annotated[Literal["alasso", "lasso", "none"], one_of("alasso", "lasso", "none")] = "alasso"


def _as_penalty(value: object) -> object:
    return value if isinstance(value, Mapping) else {"name": value}


def _largest_first(lambdas: tuple[float, ...]) -> tuple[float, ...]:
    if not lambdas:
        raise mistake("is empty. Leave the key out for an automatic path.")
    return tuple(sorted(set(lambdas), reverse=True))


Lambdas = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], AfterValidator(_largest_first)]


class Resampling(Spec):
    """How many replicates to draw, and how intervals are made of them."""

    replicates: Annotated[Integer, Field(ge=0)] = 0
    per_job: Annotated[Integer, Field(ge=1)] = 250
    method: Annotated[Literal["perturbation"], one_of("perturbation")] = "perturbation"
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    interval: Annotated[Literal["percentile", "normal"], one_of("percentile", "normal")] = "percentile"

    @model_validator(mode="after")
    def _refuse_one_replicate(self) -> Self:
        if self.replicates == 1:
            raise mistake("one replicate has no spread. Use 0, or a few hundred.", at="replicates")
        return self


class ModelSpec(Spec):
    """What the initial fit depends on."""

    estimator: Annotated[Literal["ee"], one_of("ee")] = "ee"
    error: Annotated[ErrorFamily, WrapValidator(_as_family)] = "ph"
    variance: Annotated[Literal["model", "robust"], one_of("model", "robust")] = "model"


class WeightsSpec(Spec):
    """What the penalty's weights depend on."""

    penalty: Annotated[Penalty, BeforeValidator(_as_penalty, json_schema_input_type=str | Penalty)] = Field(
        default_factory=Penalty
    )
    unpenalized: Annotated[Columns, AfterValidator(lambda names: tuple(sorted(names)))] = ()


class PathSpec(ModelSpec):
    """What the path depends on, besides the weights."""

    solver: Annotated[Literal["one_step", "iterated"], one_of("one_step", "iterated")] = "one_step"
    lambdas: Lambdas | None = None


class SelectSpec(Spec):
    """What the choice of λ depends on."""

    criterion: Annotated[Literal["bic", "gcv"], one_of("bic", "gcv")] = "bic"


class ChainSpec(SelectSpec, WeightsSpec, PathSpec):
    """Everything from the initial fit to the choice of λ, which is what a replicate repeats."""

    @model_validator(mode="after")
    def _refuse_tuning_without_a_penalty(self) -> Self:
        if self.penalty.name == "none":
            for key in ("lambdas", "criterion", "solver"):
                if getattr(self, key) != ChainSpec.model_fields[key].default:
                    raise mistake("has no meaning with penalty: none. Remove one of the two.", at=key)
        return self


class AnalysisSpec(ChainSpec):
    """The keys of an analysis, without the name of its data set."""

    resampling: Resampling = Field(default_factory=Resampling)

    def with_defaults_for(self, design: DesignSpec) -> Self:
        """Fill in the defaults that depend on the data set."""
        if design.cluster is not None and "variance" not in self.model_fields_set:
            return self.model_copy(update={"variance": "robust"})
        return self


class Analysis(AnalysisSpec):
    """An entry of `analyses`."""

    dataset: str
