"""Gray's (1988) test that some groups have the same cumulative incidence, with his weight ρ = 0.

In group k, with Y at risk, the overall survival S and the incidence F, let h = Y / S(t−) and R = h (1 −
F(t−)). The score of a group is its events less the share R / ΣR of all the events. Its variance allows for
the error in every group's curves.
"""

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.kaplan_meier import chi_square, product_limit
from survpkg.outcomes.right_censored import RightCensored
from survpkg.outcomes.risk_sets import build_risk_sets


def gray_test(outcome: RightCensored, weights: Floats, group: Integers) -> tuple[float, int]:
    """Gray's χ² and its df, for the groups 0, 1 and so on, within strata. Weights count patients."""
    members = weights * (group == np.arange(group.max() + 1)[:, None])
    score, variance = np.zeros(len(members)), np.zeros((len(members),) * 2)
    for rows in (outcome.stratum == each for each in np.unique(outcome.stratum[outcome.event])):
        excess, spread = _in_stratum(outcome.take(rows).unstratified(), members[:, rows])
        score, variance = score + excess, variance + spread
    return chi_square(score, variance)


def _in_stratum(outcome: RightCensored, members: Floats) -> tuple[Floats, Floats]:
    """The groups' scores in one stratum, and their variance.

    Arrays have a row for each group, and a column for each time with an event of any cause.
    """
    risk = build_risk_sets(outcome.of_any_cause())
    members, is_event = members[:, risk.rows], outcome.event[risk.rows]
    at_risk = np.array([risk.weight_at_risk(group) for group in members])
    events, others = (
        np.array([risk.event_weights(group * kind) for group in members]) for kind in (is_event, ~is_event)
    )
    survival = product_limit(at_risk, at_risk - events - others)
    before, all_events = np.pad(survival[:, :-1], ((0, 0), (1, 0)), constant_values=1), events.sum(axis=0)
    sizes = _ratio(at_risk, before)
    rises, size = _ratio(events, sizes), sizes.sum(axis=0)
    staying = sizes * (1 - (rises.cumsum(axis=1) - rises))
    score = (events - all_events * _ratio(staying, staying.sum(axis=0))).sum(axis=1)

    pooled_rises = _ratio(all_events, size)
    pooled = pooled_rises.cumsum()
    # By the group of the score, the group of the events, and time.
    direct = sizes[:, None] * (np.eye(len(sizes))[:, :, None] - _ratio(sizes, size))
    steps = direct * _ratio(pooled_rises, 1 - (pooled - pooled_rises))
    later, odds = steps.sum(axis=2, keepdims=True) - steps.cumsum(axis=2), _ratio(1 - pooled, survival)
    of_events, of_others = direct + (1 - odds) * later, odds * later
    event_spread = _ratio(pooled_rises, sizes) * (1 - _ratio((all_events - 1).clip(0), size * before - 1))
    other_spread = _ratio(others, sizes**2) * (1 - _ratio((others - 1).clip(0), at_risk - 1))
    variance = np.einsum("ikt,jkt,kt->ij", of_events, of_events, event_spread)
    return score, variance + np.einsum("ikt,jkt,kt->ij", of_others, of_others, other_spread)


def _ratio(above: Floats, below: Floats) -> Floats:
    """The quotient, or 0 where there is nothing to divide by."""
    return np.where(np.abs(below) > 1e-12, above / np.where(np.abs(below) > 1e-12, below, 1), 0.0)
