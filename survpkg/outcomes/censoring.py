"""Weights that make up for censoring: 1 / G, where G is the Kaplan-Meier curve of the time to censoring.

The Brier score at a time t is the mean of (1{no event by t} − predicted survival)² under these weights, with
G taken just before the row's status at t became known.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.kaplan_meier import product_limit

if TYPE_CHECKING:
    from survpkg.outcomes.right_censored import RightCensored

# Each stratum has its own G, unless the strata are smaller than this on average (Zhou and others, 2011).
ROWS_PER_STRATUM = 20


@dataclass(frozen=True)
class CensoringWeights:
    """One use of censoring weights, with its words for the warning that censoring depends on a covariate."""

    used_by: str
    biases: str  # what wrong weights would bias
    within_strata: bool  # whether each stratum has a G of its own, if the strata are large enough

    def curves(self, outcome: "RightCensored") -> Integers:
        """The number of each row's curve G."""
        stratum, group = outcome.stratum, outcome.censoring_group
        is_sparse = stratum.any() and len(stratum) < ROWS_PER_STRATUM * len(np.unique(stratum))
        if is_sparse or not self.within_strata:
            stratum = np.zeros_like(stratum)
        return stratum if group is None else stratum * (group.max() + 1) + group


BRIER = CensoringWeights("the Brier score", "that score", within_strata=False)


def brier_weights(outcome: "RightCensored", weights: Floats, time: float) -> Floats:
    """Each row's weight over its chance of not being censored before its status at `time` is known.

    Whoever is censored exactly at `time` has survived it. The weights add up to 1, or are NaN if someone may
    be alive at that time and nobody of their censoring group is followed to it.
    """
    shares, groups = np.empty(len(weights)), outcome.censoring_group
    for rows in [slice(None)] if groups is None else (groups == code for code in np.unique(groups)):
        shares[rows] = _inverse_chances(outcome.time[rows], outcome.event[rows], weights[rows], time)
    return weights * shares / weights.sum()


def _inverse_chances(exits: Floats, event: Flags, weights: Floats, time: float) -> Floats:
    """1 / G for the rows of one censoring group, and 0 for those censored before `time`."""
    times, step = np.unique(exits, return_inverse=True)
    leaving, censored = np.bincount(step, weights), np.bincount(step, weights * ~event)
    later = np.r_[np.cumsum(leaving[::-1])[::-1][1:], 0]
    # At a tie the events come first, and so are not at risk of being censored.
    uncensored = np.r_[1, product_limit(later + censored, later)]
    before_time = uncensored[times.searchsorted(time)]
    if before_time == 0:
        return np.full(len(weights), np.nan)
    return np.where(exits >= time, 1 / before_time, event / uncensored[step])
