"""The smooth term that has no basis: the curve of Lu and Zhang (2010), which the model fits locally."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survpkg.config.smooth import Smooth
from survpkg.data.curves import KernelCurve, rug_of
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.columns import as_numbers

FEWEST_VALUES = 5
# Events at two values pin down a line, and a third leaves something to smooth.
FEWEST_EVENT_VALUES = 3


def encode_kernel(
    rows: pd.DataFrame, smooth: Sequence[Smooth], event: Flags
) -> tuple[KernelCurve, Floats] | tuple[None, None]:
    """The kernel term and its column, if there is one."""
    for position, spec in enumerate(smooth):
        if spec.basis == "kernel":
            with located(f"smooth.{position}"):
                values = as_numbers(rows[spec.of])
                _require_distinct_values(spec.of, values, FEWEST_VALUES, "")
                _require_distinct_values(spec.of, values[event], FEWEST_EVENT_VALUES, " among the events")
            rug = rug_of(values)
            return KernelCurve(spec.of, spec.kernel, spec.bandwidth, spec.curve_bandwidth, rug), values
    return None, None


def _require_distinct_values(column: str, values: Floats, needed: int, where: str) -> None:
    if (count := len(np.unique(values))) < needed:
        raise InputError(
            f"column {column!r} has {count} distinct value{'s' * (count != 1)}{where}, and a kernel needs "
            f"{needed}. Use basis: spline with a low degree and knots: 0, or use the column as a linear or "
            "categorical covariate."
        )
