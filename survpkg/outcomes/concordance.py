"""Harrell's concordance: how often an event has a higher score than a subject who outlasts it.

Pairs are within strata and weigh wᵢwⱼ. A tie in the scores counts a half. The standard error is the
infinitesimal jackknife's.
"""

from typing import TYPE_CHECKING

import numpy as np

from survpkg.numerics.arrays import ZERO, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets

if TYPE_CHECKING:
    from survpkg.outcomes.right_censored import RightCensored


def pair_counts(outcome: RightCensored, score: Floats, as_event: Floats, as_control: Floats) -> Floats:
    """For each row, the weight of its agreeing pairs, and of all its pairs.

    A pair weighs `as_event` of the row with the event, times `as_control` of the row that outlasts it.
    """
    risk, totals = build_risk_sets(outcome), np.zeros((2, len(score)))
    ranks = np.unique(score[risk.rows], return_inverse=True)[1] + 1
    counts, (present, past) = np.zeros((2, len(ranks))), np.zeros((2, len(ranks) + 1))
    _count_pairs(risk, as_event[risk.rows], as_control[risk.rows], ranks, present, past, counts)
    totals[:, risk.rows] = counts
    return totals


def share_of_pairs(counts: Floats, least: float) -> tuple[float, Floats]:
    """The share of the pairs that agree, and each row's share of its error. NaN up to the `least` weight."""
    agreeing, compared = counts
    if not (pairs := compared.sum() / 2) > max(least, 1e-12 * np.abs(compared).max()):
        return np.nan, agreeing * np.nan
    estimate = agreeing.sum() / 2 / pairs
    return float(estimate), (agreeing - estimate * compared) / pairs


@compiled_bare
def _count_pairs(
    risk: RiskSets,
    as_event: Floats,
    weights: Floats,
    ranks: Integers,
    present: Floats,
    past: Floats,
    counts: Floats,
) -> None:
    """Add to `counts`, for each subject, the weight of its agreeing pairs, and of all its pairs.

    `present` and `past` start at 0. They are Fenwick trees over the ranks: of those at risk, and of the
    events so far. A subject outlasts the events that are past at its exit, less those past at its entry.
    """
    subjects, entered, left = len(weights), ZERO, ZERO
    trees = weights, ranks, present, past, counts
    for k in range(len(risk.time)):
        while entered < subjects and risk.first[risk.entering[entered]] == k:
            _move(risk.entering[entered], 1.0, *trees)
            entered += 1
        first = left
        while left < subjects and risk.stop[left] == k + 1:
            if risk.event[left]:  # events at one time make no pair
                _move(left, -1.0, *trees)
            left += 1
        for subject in range(first, left):
            if risk.event[subject]:
                below, whole = _below_and_whole(present, ranks[subject])
                counts[0, subject] += as_event[subject] * below
                counts[1, subject] += as_event[subject] * whole
                _add(past, ranks[subject], as_event[subject])
        for subject in range(first, left):
            if not risk.event[subject]:
                _move(subject, -1.0, *trees)


@compiled_inline
def _move(
    subject: int, sign: float, weights: Floats, ranks: Integers, present: Floats, past: Floats, counts: Floats
) -> None:
    """Let a subject enter (sign 1) or leave (sign −1)."""
    _add(present, ranks[subject], sign * weights[subject])
    below, whole = _below_and_whole(past, ranks[subject])
    counts[0, subject] -= sign * weights[subject] * (whole - below)
    counts[1, subject] -= sign * weights[subject] * whole


@compiled_inline
def _add(tree: Floats, rank: int, weight: float) -> None:
    while rank < len(tree):
        tree[rank] += weight
        rank += rank & -rank


@compiled_inline
def _below_and_whole(tree: Floats, rank: int) -> tuple[float, float]:
    """A tree's weight below a rank, with half of the weight at that rank; and the tree's whole weight."""
    return (_up_to(tree, rank - 1) + _up_to(tree, rank)) / 2, _up_to(tree, len(tree) - 1)


@compiled_inline
def _up_to(tree: Floats, rank: int) -> float:
    total = 0.0
    while rank > 0:
        total += tree[rank]
        rank -= rank & -rank
    return total
