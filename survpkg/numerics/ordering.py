"""The order of rows by several keys, without sorting by the keys that no tie needs."""

from collections.abc import Sequence

import numpy as np

from survpkg.numerics.arrays import Integers


def order_by_keys(keys: Sequence[np.ndarray]) -> Integers:
    """The same order as `np.lexsort` gives: the last key counts most, and rows that tie keep their order.

    Each key sorts only the rows that the keys before it have left tied.
    """
    rows = np.arange(len(keys[0]))
    order, tied, group = rows.copy(), rows, np.zeros(len(rows), np.int64)
    for key in [*keys[::-1], rows]:
        if not len(tied):
            break
        values = key[order[tied]]
        if (values == values[0]).all():
            continue
        within = np.argsort(values) if group[0] == group[-1] else np.lexsort([values, group])
        order[tied], values = order[tied[within]], values[within]
        # NaN sorts last, so whatever follows a NaN in its group is another, and ties with it.
        is_same = (values[1:] == values[:-1]) | (values[:-1] != values[:-1])
        continues = np.r_[False, is_same & (group[1:] == group[:-1])]
        is_tied = continues | np.roll(continues, -1)
        tied, group = tied[is_tied], (~continues).cumsum()[is_tied]
    return order
