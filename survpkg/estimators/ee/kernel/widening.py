"""How wide a window must be. Each rule gives a reach, which the inner half of the window must cover."""

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers

FEWEST_EVENTS, FEWEST_VALUES = 10, 3
LEAST_SHARE = 0.01


def reach_of_patients(values: Floats, shares: Floats) -> Floats:
    """From each of the sorted `values` to a hundredth of the patients, which caps the number of nodes."""
    padded, above = np.r_[-np.inf, values, np.inf], np.r_[0, np.cumsum(shares)]
    share = LEAST_SHARE * (1 - 1e-6)  # clear of the rounding in sums of equal shares
    right, left = above.searchsorted([above[:-1] + share, above[1:] - share])
    return np.minimum(padded[right] - values, values - padded[left])


def reach_of_events(values: Floats, at_events: Floats, patients: Floats) -> Floats:
    """From each of the sorted `values` to enough events for a steady root. With none there is no finite one.

    `at_events` and `patients` are X and the number of patients, in each row that is an event.
    """
    events, position = np.unique(at_events, return_inverse=True)
    counts, stretch = np.bincount(position, patients).astype(float), events.searchsorted(values)
    distances, enough = _nearest(values, events, counts, stretch)
    reach = distances[np.arange(len(values)), enough.argmax(axis=1).clip(FEWEST_VALUES - 1)]

    # Between two events all windows are alike, or the widest, in the middle, would put a hump in the dip.
    between = (stretch > 0) & (stretch < len(events)) & (distances[:, 0] > 0)
    widest = np.zeros(len(events))
    np.maximum.at(widest, stretch[between], reach[between])
    reach[between] = widest[stretch[between]]

    # A value with enough events of its own needs only a glimpse of another, at the window's edge, to give
    # its line a slope. Smoothing it any further would leave a bias that no n removes.
    on_its_own = enough[:, 0] & (distances[:, 0] == 0)
    return np.where(on_its_own, 0.505 * distances[:, 1], reach)


def _nearest(values: Floats, events: Floats, counts: Floats, stretch: Integers) -> tuple[Floats, Flags]:
    """Each value's distances to the nearest values with events, in order, and if those so far suffice."""
    near = stretch[:, None] + np.arange(-FEWEST_EVENTS, FEWEST_EVENTS)
    exists, near = (near >= 0) & (near < len(events)), near.clip(0, len(events) - 1)
    distances = np.where(exists, np.abs(events[near] - values[:, None]), np.inf)
    order = distances.argsort(axis=1)
    total = np.take_along_axis(counts[near] * exists, order, axis=1).cumsum(axis=1)
    return np.take_along_axis(distances, order, axis=1), total >= total[:, -1:].clip(max=FEWEST_EVENTS)
