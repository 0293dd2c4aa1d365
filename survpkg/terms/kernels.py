"""The kernel term: the curve f in H(T) = −β′Z − f(X) + ε, of Lu and Zhang (2010).

The curve has no basis and adds no column to the design, because the estimator fits it by local lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from survpkg.config.smooth import Smooth
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Floats
from survpkg.terms.term import SourceValues, rug_of

FEWEST_VALUES = 5
# Events at two values pin down a line, and a third leaves something to smooth.
FEWEST_EVENT_VALUES = 3


@dataclass(frozen=True)
class KernelCurve:
    """The settings of a kernel curve of the column `of`. A bandwidth of None is left to the estimator."""

    of: str
    kernel: str
    bandwidth: float | Literal["cv"] | None
    curve_bandwidth: float | None
    rug: tuple[float, ...]

    @property
    def name(self) -> str:
        return self.of


def learn_kernel(smooth: Sequence[Smooth], values: SourceValues, event: Flags) -> KernelCurve | None:
    """The kernel curve among the smooth terms, or None. A column with too few values is refused."""
    for position, spec in enumerate(smooth):
        if spec.basis == "kernel":
            with located(f"smooth.{position}"):
                x = values[spec.of]
                _require_distinct_values(spec.of, x, FEWEST_VALUES, "")
                _require_distinct_values(spec.of, x[event], FEWEST_EVENT_VALUES, " among the events")
            return KernelCurve(spec.of, spec.kernel, spec.bandwidth, spec.curve_bandwidth, rug_of(x))
    return None


def _require_distinct_values(column: str, values: Floats, needed: int, where: str) -> None:
    if (count := len(np.unique(values))) < needed:
        raise InputError(
            f"column {column!r} has {count} distinct value{'s' * (count != 1)}{where}, and a kernel needs "
            f"{needed}. Use basis: spline with a low degree and knots: 0, or use the column as a linear or "
            "categorical covariate."
        )
