"""Sorting residuals, which is most of the work of a Buckley-James step."""

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled

BUCKETS_PER_VALUE = 2
MOST_MOVES_PER_VALUE = 16


def order_of(values: Floats) -> Integers:
    """As `argsort`, and about three times as fast unless an outlier crowds the rest into a few buckets."""
    order = np.empty(len(values), np.int64)
    return order if _bucket_sort(values, values.min(), values.max(), order) else values.argsort()


@compiled
def _bucket_sort(values: Floats, low: float, high: float, order: Integers) -> bool:
    """Deal the values into buckets of equal width and finish by insertion, unless that takes too long."""
    count = len(values)
    density = BUCKETS_PER_VALUE * count / (high - low)
    if not 0 < density < np.inf:
        return False
    bucket, ends = np.empty(count, np.uint32), np.zeros(BUCKETS_PER_VALUE * count + 2, np.uint32)
    for i in range(count):
        bucket[i] = int((values[i] - low) * density)
        ends[bucket[i] + 1] += 1
    for b in range(1, len(ends)):
        ends[b] += ends[b - 1]
    keys = np.empty(count)
    for i in range(count):
        order[ends[bucket[i]]], keys[ends[bucket[i]]] = i, values[i]
        ends[bucket[i]] += 1

    moves_left = MOST_MOVES_PER_VALUE * count
    for k in range(1, count):
        row, key, place = order[k], keys[k], k
        while place > 0 and keys[place - 1] > key:
            order[place], keys[place] = order[place - 1], keys[place - 1]
            place -= 1
        order[place], keys[place] = row, key
        moves_left -= k - place
        if moves_left < 0:
            return False
    return True
