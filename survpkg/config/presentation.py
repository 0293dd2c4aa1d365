"""The keys of a data set that only change how its results are shown."""

from typing import Annotated

from pydantic import Field

from survpkg.config.base import Number, Spec

Label = Annotated[str, Field(min_length=1, max_length=200)]


class Presentation(Spec):
    """How the report names columns and levels, and which change in a covariate a ratio refers to."""

    labels: dict[str, Label] = Field(default_factory=dict)
    per: dict[str, Annotated[Number, Field(gt=0)]] = Field(default_factory=dict)
    time_unit: Label | None = None


PRESENTATION_KEYS = set(Presentation.model_fields)
