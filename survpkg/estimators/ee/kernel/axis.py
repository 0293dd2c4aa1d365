"""Placing the nodes and sizing the windows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from survpkg.estimators.ee.kernel.widening import reach_of_events, reach_of_patients
from survpkg.estimators.ee.kernel.windows import Pairs, Windows
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats

# Not a round number, so that rounding never decides which of equally spaced values is the next node.
NODES_PER_BANDWIDTH = 2.718


@dataclass(frozen=True)
class Kernel:
    """Each is scaled to a standard deviation of 1, so that a bandwidth means the same in all."""

    radius: float
    shape: Callable[[Floats], Floats]  # of (distance / radius)², falling to 0 at 1


KERNELS = {
    "gaussian": Kernel(4.0, lambda square: np.exp(-8 * square) - np.exp(-8)),
    "epanechnikov": Kernel(np.sqrt(5), lambda square: 1 - square),
    "biweight": Kernel(np.sqrt(7), lambda square: (1 - square) ** 2),
}


class Axis:
    """The values of X, and all that their windows depend on. A replicate keeps it as it is."""

    def __init__(self, sample: Sample, values: Floats, kernel: str):
        self._kernel, self.subjects = KERNELS[kernel], values[sample.risk.rows]
        self._order = np.argsort(self.subjects, kind="stable")
        self._sorted, self._rank = self.subjects[self._order], np.argsort(self._order)
        self._distinct, position = np.unique(values, return_inverse=True)
        weights = sample.design.covariate_weights
        self._shares = np.bincount(position, weights) / weights.sum()

        event, patients = sample.risk.event, sample.case_weights / sample.one_patient
        reach = np.maximum(
            reach_of_events(self._distinct, self.subjects[event], patients[event]),
            reach_of_patients(self._distinct, self._shares),
        )
        self._least_bandwidths = 2 * reach / self._kernel.radius
        self._kept: dict[float, Windows] = {}

    @property
    def spread(self) -> float:
        """The range of X if it is uniform, as in the paper. Outliers and heavy ties leave it alone."""
        return 2 * float(np.ptp(np.quantile(self._distinct, [0.25, 0.75])))

    def windows(self, bandwidth: float) -> Windows:
        """Those of a fit, which are kept for its replicates."""
        if bandwidth not in self._kept:
            self._kept[bandwidth] = self.place(bandwidth, NODES_PER_BANDWIDTH)
        return self._kept[bandwidth]

    def place(self, bandwidth: float, density: float) -> Windows:
        """Windows with about `density` nodes to a bandwidth."""
        chosen = self._choose_nodes(bandwidth, density)
        return self.around(self._distinct[chosen], self._least_bandwidths[chosen].clip(bandwidth))

    def around(self, nodes: Floats, bandwidths: Floats) -> Windows:
        radii = self._kernel.radius * bandwidths
        extents = np.minimum(radii, nodes[-1] - nodes[0])

        first, stop = self._sorted.searchsorted([nodes - radii, nodes + radii])
        bounds = np.r_[0, np.cumsum(stop - first)]
        weights = np.empty(bounds[-1])
        for g, node in enumerate(nodes):
            distances = (self._sorted[first[g] : stop[g]] - node) / radii[g]
            weights[bounds[g] : bounds[g + 1]] = np.maximum(self._kernel.shape(distances**2), 0)
        return Windows(
            Pairs(self._sorted, nodes, extents, first, bounds, weights),
            bandwidths,
            self._order,
            self._rank,
            _interpolation(nodes, self._sorted),
            average=self._shares @ _interpolation(nodes, self._distinct),
        )

    def _choose_nodes(self, bandwidth: float, density: float) -> list[int]:
        values, chosen = self._distinct, [0]
        while (last := chosen[-1]) < len(values) - 1:
            stride = max(bandwidth, self._least_bandwidths[last]) / density
            chosen.append(max(last + 1, int(values.searchsorted(values[last] + stride, side="right")) - 1))
        return chosen


def _interpolation(nodes: Floats, values: Floats) -> csr_array:
    """The matrix that takes a curve from the nodes to the values."""
    left = (nodes.searchsorted(values, side="right") - 1).clip(0, len(nodes) - 2)
    share = (values - nodes[left]) / np.diff(nodes)[left]
    entries, columns = np.column_stack([1 - share, share]).ravel(), np.column_stack([left, left + 1]).ravel()
    return csr_array((entries, columns, 2 * np.arange(len(values) + 1)), shape=(len(values), len(nodes)))
