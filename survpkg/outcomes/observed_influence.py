"""Summaries of an observed curve, with their derivatives in each row's weight.

With hₖ the hazard of any event at tₖ, gₖ that of the event of interest, and Sₖ = Π (1 − h), the Kaplan-Meier
and the Aalen-Johansen curves both jump by ΔFₖ = Sₖ₋₁ gₖ. A summary Σₖ cₖ ΔFₖ has the slopes

    aₖ = cₖ Sₖ₋₁ in gₖ        bₖ = −Σⱼ₌ₖ₊₁ cⱼ ΔFⱼ / (1 − hₖ) in hₖ

and a row at risk moves each hazard by its event less the hazard, over the weight at risk. For independent
patients who enter together, the sum of these derivatives' squares is Greenwood's variance.
"""

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.outcomes.kaplan_meier import product_limit
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.right_censored import right_censored
from survpkg.outcomes.risk_sets import build_risk_sets


class ObservedSteps:
    """The jumps of the observed cumulative risk, over all strata together, at the events of any cause."""

    def __init__(self, outcome: Outcome, weights: Floats):
        self._risk = risk = build_risk_sets(right_censored(outcome).of_any_cause().unstratified())
        self._size, self._is_event, weights = len(weights), outcome.has_event[risk.rows], weights[risk.rows]
        self._at_risk, events = risk.weight_at_risk(weights), risk.event_weights(weights)
        self._any = events / self._at_risk
        self._hazard = risk.event_weights(weights * self._is_event) / self._at_risk
        self._before = np.r_[1, product_limit(self._at_risk, self._at_risk - events)][:-1]
        self.times = risk.time

    def summary(self, factors: Floats) -> tuple[float, Floats]:
        """The summary with these cₖ, and its derivative in the weight of each row of the outcome."""
        risk, parts, left = self._risk, factors * self._before * self._hazard, 1 - self._any
        later = np.r_[parts[::-1].cumsum()[::-1], 0.0][1:]
        of_event = factors * self._before / self._at_risk
        of_any = -later / np.where(left > 1e-12, left, np.inf) / self._at_risk
        expected = np.r_[0.0, np.cumsum(of_event * self._hazard + of_any * self._any)]
        own = self._is_event * of_event[risk.stop - 1] + risk.event * of_any[risk.stop - 1]
        derivatives = np.zeros(self._size)
        derivatives[risk.rows] = own - expected[risk.stop] + expected[risk.first]
        return float(parts.sum()), derivatives
