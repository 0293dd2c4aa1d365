"""Summaries of a curve of cumulative risk F: the risk by a time, and the time that is lost up to a time.

Both are sums over the curve's jumps, Σₖ cₖ ΔFₖ, among the jumps at times tₖ ≤ τ. For the risk cₖ is 1, and
for the time lost, which is the area under F, it is τ − tₖ. The restricted mean is the rest of the time to τ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survpkg.numerics.arrays import Floats


class Summary(NamedTuple):
    """One summary at each level of an exposure, with what each independent unit adds to its error."""

    estimates: Floats  # (levels,)
    shares: Floats  # (units, levels), whose cross-products are the estimates' covariance


@dataclass(frozen=True)
class Summaries:
    """The summaries that are wanted: the risk by each of `risk_times`, then the time lost up to others."""

    start: float | None  # under delayed entry, the time at which the patients are known to be free of events
    risk_times: Floats
    area_times: Floats

    @property
    def times(self) -> Floats:
        return np.r_[self.risk_times, self.area_times]

    def factors(self, ends: Floats, middles: Floats) -> Floats:
        """The cₖ of steps that end at these times, with a column for each summary.

        A step may gather several jumps, which then lie at its `middle` on average.
        """
        return np.column_stack(list(self.each_factor(ends, middles)))

    def each_factor(self, ends: Floats, middles: Floats) -> Iterator[Floats]:
        """The columns of `factors`, one at a time."""
        yield from ((ends <= time).astype(np.float64) for time in self.risk_times)
        yield from ((ends <= time) * (time - middles) for time in self.area_times)
