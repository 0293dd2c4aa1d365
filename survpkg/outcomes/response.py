"""A number that a linear model explains as it is. With an `event` column, it may be right-censored."""

from typing import Self

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats
from survpkg.outcomes.outcome import Outcome
from survpkg.reading.columns import as_numbers


class Response(Outcome):
    """The response takes the place of the time."""

    roles = ("response",)

    @classmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        values = as_numbers(rows[spec.response])
        if np.ptp(values) == 0:
            raise InputError(f"column {spec.response!r} is constant, so there is nothing to explain.")
        return cls(values, event, None, np.zeros(len(rows), np.int64))

    def as_response(self) -> Floats:
        return self.time
