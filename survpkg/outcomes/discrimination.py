"""How well predicted risks rank the patients up to a time: Uno's concordance, and the AUC.

Both are shares of weighted pairs, of a patient who had the event and one who had not yet had it or had a
competing one. Pairs stay within `blocks`. Each function also returns every row's share of the error.
"""

from dataclasses import replace

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.concordance import pair_counts, share_of_pairs
from survpkg.outcomes.right_censored import SurvivalTimes
from survpkg.outcomes.status import KnownStatus


def area_under_curve(status: KnownStatus, risk: Floats, blocks: Integers) -> tuple[float, Floats]:
    """The chance that a patient with the event by then has a higher risk than one without."""
    ranks = np.unique(risk, return_inverse=True)[1]
    keys, key = np.unique(blocks * (ranks.max() + 1) + ranks, return_inverse=True)
    first, end = (keys.searchsorted((blocks + shift) * (ranks.max() + 1)) for shift in (0, 1))
    cases, controls = status.weights * status.had_event, status.weights * ~status.had_event

    def below_and_whole(weights: Floats) -> tuple[Floats, Floats]:
        sums = np.r_[0, np.bincount(key, weights).cumsum()]
        return (sums[key] + sums[key + 1]) / 2 - sums[first], sums[end] - sums[first]

    (lower, all_controls), (not_higher, all_cases) = below_and_whole(controls), below_and_whole(cases)
    agreeing = cases * lower + controls * (all_cases - not_higher)
    value, direct = share_of_pairs(np.array([agreeing, cases * all_controls + controls * all_cases]), 0.0)
    return value, status.shares(direct)


def uno_concordance(status: KnownStatus, risk: Floats, blocks: Integers) -> tuple[float, Floats]:
    """Harrell's pairs up to the time, each weighted by the inverse chance that both were still uncensored.

    The weights are taken as known, as in R's `concordance` (Uno and others, 2011; Wolbers and others, 2014).
    """
    outcome, counts = status.outcome, np.zeros((2, len(risk)))
    if np.isnan(status.weights).any():
        return np.nan, counts[0] * np.nan
    rows = SurvivalTimes(outcome.time, status.had_event, None, blocks)
    for group, curve in zip(status.groups, status.curves, strict=True):
        as_control = np.zeros(len(risk))
        as_control[group.rows] = status.case_weights[group.rows]
        as_event = status.weights / curve[group.times.searchsorted(status.exits)].clip(1e-300)
        counts += pair_counts(rows, risk, as_event * status.had_event, as_control)
    # A patient with a competing event is compared with the later events too, and needs no more follow-up.
    if (competes := outcome.of_any_cause().event & ~outcome.event).any():
        rank = np.unique(outcome.time, return_inverse=True)[1] + 1.0
        rows = replace(rows, time=np.where(competes, rank.max() + 1, rank), entry=rank - 0.5 * ~competes)
        as_control = status.weights * competes * status.case_weights.sum()
        counts += pair_counts(rows, risk, status.weights * status.had_event, as_control)
    return share_of_pairs(counts, 0.0)
