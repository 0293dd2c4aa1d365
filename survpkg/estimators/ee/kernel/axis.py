"""Places the nodes along X, and sizes the kernel's window at each node.

A window with no event has no finite root. So a window is widened until its inner half holds ten events at
three distinct values, and a hundredth of the patients. See "Windows" in docs/methods.md.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from survpkg.estimators.ee.kernel.windows import Pairs, Windows
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Flags, Floats, Integers

# Not a round number, so that rounding never decides which of equally spaced values is the next node.
NODES_PER_BANDWIDTH = 2.718
FEWEST_EVENTS, FEWEST_VALUES, LEAST_SHARE = 10, 3, 0.01


@dataclass(frozen=True)
class Kernel:
    """A smoothing kernel, scaled to a standard deviation of 1 so that a bandwidth means the same in all."""

    radius: float
    shape: Callable[[Floats], Floats]  # of (distance / radius)², falling to 0 at 1


KERNELS = {
    "gaussian": Kernel(4.0, lambda square: np.exp(-8 * square) - np.exp(-8)),
    "epanechnikov": Kernel(np.sqrt(5), lambda square: 1 - square),
    "biweight": Kernel(np.sqrt(7), lambda square: (1 - square) ** 2),
}


class Axis:
    """The values of X, and the least bandwidth at each. Replicates share the axis of the data."""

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
        """Twice the interquartile range of the distinct values of X.

        For a uniform X this is the range, which the paper uses. Outliers and heavy ties hardly change it.
        """
        return 2 * float(np.ptp(np.quantile(self._distinct, [0.25, 0.75])))

    def windows(self, bandwidth: float) -> Windows:
        """The windows of a fit with this bandwidth. They are cached for the replicates."""
        if bandwidth not in self._kept:
            self._kept[bandwidth] = self.place(bandwidth, NODES_PER_BANDWIDTH)
        return self._kept[bandwidth]

    def place(self, bandwidth: float, density: float) -> Windows:
        """Windows with about `density` nodes to a bandwidth."""
        chosen = self._choose_nodes(bandwidth, density)
        return self.around(self._distinct[chosen], self._least_bandwidths[chosen].clip(bandwidth))

    def around(self, nodes: Floats, bandwidths: Floats) -> Windows:
        """Windows at the given nodes, with the given bandwidth at each."""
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
        """The positions of the nodes among the distinct values of X."""
        values, chosen = self._distinct, [0]
        while (last := chosen[-1]) < len(values) - 1:
            stride = max(bandwidth, self._least_bandwidths[last]) / density
            chosen.append(max(last + 1, int(values.searchsorted(values[last] + stride, side="right")) - 1))
        return chosen


def _interpolation(nodes: Floats, values: Floats) -> csr_array:
    """The matrix that interpolates a curve linearly from the nodes to the values."""
    left = (nodes.searchsorted(values, side="right") - 1).clip(0, len(nodes) - 2)
    share = (values - nodes[left]) / np.diff(nodes)[left]
    entries, columns = np.column_stack([1 - share, share]).ravel(), np.column_stack([left, left + 1]).ravel()
    return csr_array((entries, columns, 2 * np.arange(len(values) + 1)), shape=(len(values), len(nodes)))


def reach_of_patients(values: Floats, shares: Floats) -> Floats:
    """The distance from each sorted value that takes in a hundredth of the patients, on one side.

    Windows at least this wide put a cap on the number of nodes.
    """
    padded, above = np.r_[-np.inf, values, np.inf], np.r_[0, np.cumsum(shares)]
    share = LEAST_SHARE * (1 - 1e-6)  # clear of the rounding in sums of equal shares
    right, left = above.searchsorted([above[:-1] + share, above[1:] - share])
    return np.minimum(padded[right] - values, values - padded[left])


def reach_of_events(values: Floats, at_events: Floats, patients: Floats) -> Floats:
    """The distance from each sorted value that takes in enough events for a stable local fit.

    `at_events` and `patients` hold X and the number of patients, for each row that is an event.
    """
    events, position = np.unique(at_events, return_inverse=True)
    counts, stretch = np.bincount(position, patients).astype(float), events.searchsorted(values)
    distances, enough = _nearest(values, events, counts, stretch)
    reach = distances[np.arange(len(values)), enough.argmax(axis=1).clip(FEWEST_VALUES - 1)]

    # All windows between two events get the same reach. Otherwise the widest would put a bump in f there.
    between = (stretch > 0) & (stretch < len(events)) & (distances[:, 0] > 0)
    widest = np.zeros(len(events))
    np.maximum.at(widest, stretch[between], reach[between])
    reach[between] = widest[stretch[between]]

    # A tied value that has enough events itself needs only one other value, at the edge of its window, to
    # give its line a slope. Any more smoothing would leave a bias that doesn't shrink with n.
    has_enough = enough[:, 0] & (distances[:, 0] == 0)
    return np.where(has_enough, 0.505 * distances[:, 1], reach)


def _nearest(values: Floats, events: Floats, counts: Floats, stretch: Integers) -> tuple[Floats, Flags]:
    """Each value's sorted distances to the nearest values with events, and which reach enough events."""
    near = stretch[:, None] + np.arange(-FEWEST_EVENTS, FEWEST_EVENTS)
    exists, near = (near >= 0) & (near < len(events)), near.clip(0, len(events) - 1)
    distances = np.where(exists, np.abs(events[near] - values[:, None]), np.inf)
    order = distances.argsort(axis=1)
    total = np.take_along_axis(counts[near] * exists, order, axis=1).cumsum(axis=1)
    return np.take_along_axis(distances, order, axis=1), total >= total[:, -1:].clip(max=FEWEST_EVENTS)
