"""The keys of the resampling."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from survpkg.basics import limits
from survpkg.config.base import Integer, Number, Spec, mistake, one_of

Method = Literal["perturbation", "influence"]
Interval = Literal["combined", "percentile", "normal"]


class Resampling(Spec):
    """How many replicates to draw, and how intervals are made of them."""

    replicates: Annotated[Integer, Field(ge=0, le=limits.REPLICATES)] = 0
    per_job: Annotated[Integer, Field(ge=1)] = 250
    method: Annotated[Method, one_of(*get_args(Method))] = "perturbation"
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    interval: Annotated[Interval, one_of(*get_args(Interval))] = "combined"

    @model_validator(mode="after")
    def _refuse_one_replicate(self) -> Self:
        if self.replicates == 1:
            raise mistake("one replicate has no spread. Use 0, or a few hundred.", at="replicates")
        if self.replicates > limits.BATCHES * self.per_job:
            raise mistake(f"would make over {limits.BATCHES:,} jobs. Raise it.", at="per_job")
        return self
