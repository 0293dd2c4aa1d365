"""The Brier score under censoring: the mean squared error of predicted survival, inversely weighted."""

from typing import TYPE_CHECKING

import numpy as np

from survpkg.numerics.arrays import Flags, Floats

if TYPE_CHECKING:
    from survpkg.outcomes.outcome import Outcome


def brier_weights(outcome: "Outcome", weights: Floats, time: float) -> Floats:
    """Each row's weight over its chance of not being censored before its status at `time` is known.

    Whoever is censored exactly at `time` has survived it. The weights add up to 1, or are NaN if someone may
    be alive at that time and nobody of their censoring group is followed to it.
    """
    shares, groups = np.empty(len(weights)), outcome.censoring_group
    for rows in [slice(None)] if groups is None else (groups == code for code in np.unique(groups)):
        shares[rows] = _inverse_chances(outcome.time[rows], outcome.event[rows], weights[rows], time)
    return weights * shares / weights.sum()


def _inverse_chances(exits: Floats, event: Flags, weights: Floats, time: float) -> Floats:
    times, own = np.unique(exits, return_inverse=True)
    leaving, censored = np.bincount(own, weights), np.bincount(own, weights * ~event)
    later = np.r_[np.cumsum(leaving[::-1])[::-1][1:], 0]
    # At a tie the events come first, and so are not at risk of being censored.
    uncensored = np.r_[1, np.cumprod(1 - censored / np.where(censored > 0, later + censored, 1))]
    before_time = uncensored[times.searchsorted(time)]
    if before_time == 0:
        return np.full(len(weights), np.nan)
    return np.where(exits >= time, 1 / before_time, event / uncensored[own])


def brier_terms(outcome: "Outcome", weights: Floats, survival: Floats | float, time: float) -> Floats:
    """Each row's share of the score. `survival` is the predicted chance of not having had the event."""
    spared = ~outcome.event | (outcome.time > time)
    return brier_weights(outcome.of_any_cause(), weights, time) * (spared - survival) ** 2
