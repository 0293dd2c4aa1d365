"""Harrell's concordance: how often an event has a higher score than a subject who outlasts it.

Pairs are within strata and weigh wᵢwⱼ. A tie in the scores counts a half. The standard error is the
infinitesimal jackknife's.
"""

from typing import TYPE_CHECKING

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets

if TYPE_CHECKING:
    from survpkg.outcomes.right_censored import RightCensored


def concordance(
    outcome: "RightCensored", weights: Floats, score: Floats, units: Integers | None = None
) -> tuple[float, float]:
    """The concordance and its standard error, over the independent `units`. Both are NaN without a pair."""
    risk = build_risk_sets(outcome)
    ranks = np.unique(score[risk.rows], return_inverse=True)[1] + 1
    agreeing, compared = _count_pairs(risk, weights[risk.rows], ranks) * weights[risk.rows]
    if not (pairs := compared.sum() / 2) > 1e-9 * weights.min() ** 2:
        return np.nan, np.nan
    estimate = agreeing.sum() / 2 / pairs
    influence = np.bincount(risk.rows if units is None else units[risk.rows], agreeing - estimate * compared)
    return float(estimate), float(np.linalg.norm(influence) / pairs)


@compiled
def _count_pairs(risk: RiskSets, weights: Floats, ranks: Integers) -> Floats:
    """For each subject, the weight of those in agreeing pairs with it, and in any pair."""
    subjects = len(weights)
    counts = np.zeros((2, subjects))
    # Fenwick trees over the ranks: of those at risk, and of the events so far.
    present, past = np.zeros(subjects + 1), np.zeros(subjects + 1)

    def add(tree: Floats, subject: int, sign: float) -> None:
        node = ranks[subject]
        while node < len(tree):
            tree[node] += sign * weights[subject]
            node += node & -node

    def up_to(tree: Floats, rank: int) -> float:
        total = 0.0
        while rank > 0:
            total += tree[rank]
            rank -= rank & -rank
        return total

    def below(tree: Floats, subject: int) -> float:
        return (up_to(tree, ranks[subject] - 1) + up_to(tree, ranks[subject])) / 2

    def outlast(subject: int, sign: float) -> None:
        counts[0, subject] += sign * (up_to(past, subjects) - below(past, subject))
        counts[1, subject] += sign * up_to(past, subjects)

    entered = left = 0
    for k in range(len(risk.time)):
        while entered < subjects and risk.first[risk.entering[entered]] == k:
            add(present, risk.entering[entered], 1.0)
            outlast(risk.entering[entered], -1.0)
            entered += 1
        first = left
        while left < subjects and risk.stop[left] == k + 1:
            if risk.event[left]:  # events at one time make no pair
                add(present, left, -1.0)
                outlast(left, 1.0)
            left += 1
        for subject in range(first, left):
            if risk.event[subject]:
                counts[0, subject] += below(present, subject)
                counts[1, subject] += up_to(present, subjects)
                add(past, subject, 1.0)
        for subject in range(first, left):
            if not risk.event[subject]:
                add(present, subject, -1.0)
                outlast(subject, 1.0)
    return counts
