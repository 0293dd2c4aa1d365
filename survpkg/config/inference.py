"""The keys of the effects and their tests."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from survpkg.basics import limits
from survpkg.config.base import Integer, Number, Spec, one_of

Method = Literal["auto", "full", "double_selection", "none"]


class Inference(Spec):
    """How each term's adjusted effect is estimated, and the false discovery rate of the terms marked."""

    method: Annotated[Method, one_of(*get_args(Method))] = "auto"
    fdr: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    jobs: Annotated[Integer, Field(ge=1, le=limits.BATCHES)] | None = None
