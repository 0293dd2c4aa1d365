"""Kaplan-Meier curves and the log-rank test, under weights, strata and delayed entry."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets

if TYPE_CHECKING:
    from survpkg.outcomes.outcome import Outcome


def weight_at_risk(risk: RiskSets, weights: Floats) -> Floats:
    size = len(risk.time) + 1
    changes = np.bincount(risk.stop, weights, size) - np.bincount(risk.first, weights, size)
    return np.cumsum(changes[::-1])[::-1][1:]


@dataclass(frozen=True)
class KaplanMeier:
    """At each event time, over all strata together."""

    time: Floats
    at_risk: Floats
    survival: Floats
    greenwood: Floats  # the variance of log survival

    @classmethod
    def of(cls, outcome: "Outcome", weights: Floats) -> Self:
        risk = build_risk_sets(replace(outcome, stratum=np.zeros_like(outcome.stratum)))
        at_risk, events = weight_at_risk(risk, weights[risk.rows]), risk.event_weights(weights[risk.rows])
        left = (at_risk - events).clip(0)
        with np.errstate(divide="ignore"):
            return cls(risk.time, at_risk, np.cumprod(left / at_risk), np.cumsum(events / (at_risk * left)))

    def at(self, time: float) -> tuple[float, float]:
        """Survival, and the variance of its log."""
        step = self.time.searchsorted(time, side="right")
        return np.r_[1, self.survival][step], np.r_[0, self.greenwood][step]


def log_rank(outcome: "Outcome", weights: Floats, group: Integers) -> tuple[float, int]:
    """χ² and its degrees of freedom, for the groups 0, 1 and so on, within strata. Weights count patients."""
    risk = build_risk_sets(outcome)
    members = weights[risk.rows] * (group[risk.rows] == np.arange(group.max() + 1)[:, None])
    at_risk = np.array([weight_at_risk(risk, own) for own in members])
    total, events = at_risk.sum(axis=0), risk.event_weights(weights[risk.rows])
    shares = at_risk / total
    excess = members @ risk.event - shares @ events
    spread = events * ((total - events) / np.maximum(total - 1, 1e-9)).clip(0, 1)
    variance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    return chi_square(excess, variance)


def chi_square(excess: Floats, variance: Floats) -> tuple[float, int]:
    """Of the groups' excess events, with its degrees of freedom. NaN if no two are ever at risk together."""
    if not np.trace(variance) > 1e-9:
        return np.nan, 1
    inverse = np.linalg.pinv(variance, rtol=1e-10, hermitian=True)
    return float(excess @ inverse @ excess), round(np.trace(inverse @ variance))


def log_log_interval(survival: Floats, variance: Floats, level: float) -> Floats:
    """The lower and upper ends, given the variance of log survival. They are NaN where survival is 0 or 1."""
    survival = np.where((survival > 0) & (survival < 1), survival, np.nan)
    margin = np.minimum(NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance) / -np.log(survival), 500)
    return np.array([survival ** np.exp(margin), survival ** np.exp(-margin)])
