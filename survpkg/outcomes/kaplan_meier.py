"""Kaplan-Meier curves and the log-rank test, under weights, strata and delayed entry.

With dₖ events among Yₖ at risk at the event time tₖ, and over the times tₖ ≤ t,

    S(t) = Πₖ (Yₖ − dₖ) / Yₖ        var log S(t) = Σₖ dₖ / (Yₖ (Yₖ − dₖ))    (Greenwood's formula)
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.quantiles import normal_quantile
from survpkg.outcomes.risk_sets import build_risk_sets

if TYPE_CHECKING:
    from survpkg.outcomes.right_censored import RightCensored


def product_limit(at_risk: Floats, left: Floats, starts: Flags | None = None) -> Floats:
    """Survival just after each time, along the last axis, from the weight at risk and that left afterwards.

    A time with nobody at risk changes nothing. `starts` marks the first time of each of several curves that
    lie end to end in one vector.
    """
    passing = np.divide(left, at_risk, out=np.ones(left.shape), where=at_risk > 0).clip(0)
    if starts is None:
        return passing.cumprod(axis=-1)
    from survpkg.numerics.steps import running_sums  # brings in numba

    return np.exp(running_sums(np.log(passing)[:, None].copy(), starts)[:, 0])


@dataclass(frozen=True)
class KaplanMeier:
    """An observed survival curve, with an element for each event time."""

    time: Floats
    at_risk: Floats
    survival: Floats
    greenwood: Floats  # the variance of log survival
    since: Floats | None = None  # where a step ends a stretch in which the curve isn't determined, its start

    @classmethod
    def of(cls, outcome: RightCensored, weights: Floats) -> Self:
        """The Kaplan-Meier curve over all strata together."""
        risk = build_risk_sets(outcome.unstratified())
        at_risk, events = risk.weight_at_risk(weights[risk.rows]), risk.event_weights(weights[risk.rows])
        left = (at_risk - events).clip(0)
        with np.errstate(divide="ignore"):
            greenwood = np.cumsum(events / (at_risk * left))
        return cls(risk.time, at_risk, product_limit(at_risk, left), greenwood)

    def at(self, time: Floats | float) -> tuple[Floats, Floats]:
        """Survival at these times, and the variance of its log."""
        step = self.time.searchsorted(time, side="right")
        return np.r_[1, self.survival][step], np.r_[0, self.greenwood][step]


def log_rank(outcome: RightCensored, weights: Floats, group: Integers) -> tuple[float, int]:
    """The log-rank χ² and its df, for the groups 0, 1 and so on, within strata. Weights count patients."""
    risk = build_risk_sets(outcome)
    members = weights[risk.rows] * (group[risk.rows] == np.arange(group.max() + 1)[:, None])
    at_risk = np.array([risk.weight_at_risk(member) for member in members])
    total, events = at_risk.sum(axis=0), risk.event_weights(weights[risk.rows])
    shares = at_risk / total
    excess = members @ risk.event - shares @ events
    spread = events * ((total - events) / np.maximum(total - 1, 1e-9)).clip(0, 1)
    variance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    return chi_square(excess, variance)


def chi_square(excess: Floats, variance: Floats) -> tuple[float, int]:
    """The χ² of the groups' excess events, and its df. It is NaN if no two are ever at risk together."""
    if not np.trace(variance) > 1e-9:
        return np.nan, 1
    inverse = np.linalg.pinv(variance, rtol=1e-10, hermitian=True)
    return float(excess @ inverse @ excess), round(np.trace(inverse @ variance))


def log_log_interval(survival: Floats, variance: Floats, level: float) -> Floats:
    """The ends of survival's interval, given the variance of its log. NaN where survival is 0 or 1."""
    survival = np.where((survival > 0) & (survival < 1), survival, np.nan)
    margin = np.minimum(normal_quantile(level) * np.sqrt(variance) / -np.log(survival), 500)
    return np.array([survival ** np.exp(margin), survival ** np.exp(-margin)])
