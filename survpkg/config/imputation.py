"""The keys of multiple imputation."""

from typing import Annotated

from pydantic import Field

from survpkg.basics import limits
from survpkg.config.base import Ascending, Columns, Integer, Spec


class Imputing(Spec):
    """How empty cells are filled under `missing: impute`. None leaves a number to the data."""

    count: Annotated[Integer, Field(ge=2, le=1000)] | None = None
    auxiliary: Annotated[Columns, Ascending] = ()
    sweeps: Annotated[Integer, Field(ge=1, le=1000)] | None = None
    jobs: Annotated[Integer, Field(ge=1, le=limits.BATCHES)] = 2
