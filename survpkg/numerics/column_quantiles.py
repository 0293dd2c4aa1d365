"""The quantiles of many standardised columns, without sorting a long table.

One pass counts the patients in narrow bins. Only the values of the bins that hold a quantile are then sorted,
and every other bin stands in as one value with its count. So the quantiles are exact.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import WORTH_COMPILING, compiled_bare
from survpkg.numerics.quantiles import interpolated_quantiles, neighbouring_ranks

# The bins lie evenly on both sides of 0, and the two at the ends take in all that is beyond.
BINS, BINS_PER_UNIT = 1024, 128


def column_quantiles(matrix: Floats, columns: Integers, counts: Floats, shares: Sequence[float]) -> Floats:
    """`interpolated_quantiles` of each of these columns, with shape (columns, shares)."""
    found = np.empty((len(columns), len(shares)))
    if len(matrix) < WORTH_COMPILING:
        for k, column in enumerate(columns):
            found[k] = interpolated_quantiles(matrix[:, column], counts, shares)
        return found
    bins, totals = np.empty((len(columns), len(matrix)), np.uint16), np.zeros((len(columns), BINS))
    _count(matrix, columns, counts, bins, totals)
    middles = (np.arange(BINS) + 0.5 - BINS / 2) / BINS_PER_UNIT
    ranks = neighbouring_ranks(counts.sum(), shares)[0]
    for k, column in enumerate(columns):
        is_wanted = np.zeros(BINS, bool)
        is_wanted[totals[k].cumsum().searchsorted(ranks, "right").clip(max=BINS - 1)] = True
        rows, others = np.flatnonzero(is_wanted.take(bins[k])), ~is_wanted & (totals[k] > 0)
        values = np.concatenate([matrix[rows, column], middles[others]])
        found[k] = interpolated_quantiles(values, np.concatenate([counts[rows], totals[k, others]]), shares)
    return found


@compiled_bare
def _count(
    matrix: Floats, columns: Integers, counts: Floats, bins: NDArray[np.uint16], totals: Floats
) -> None:
    """Fill `bins` with the bin of each value, and `totals` with the patients in each bin."""
    for i in range(len(matrix)):
        for k in range(len(columns)):
            place = matrix[i, np.uint64(columns[k])] * BINS_PER_UNIT + BINS / 2
            bins[k, i] = number = np.uint16(np.int32(min(BINS - 1.0, max(0.0, place))))
            totals[k, number] += counts[i]
