"""Times to an event that other events may forestall. `event` marks the event of interest alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.events import competing_causes
from survpkg.outcomes.kaplan_meier import KaplanMeier, weight_at_risk
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets
from survpkg.outcomes.survival_times import SurvivalTimes


@dataclass(frozen=True)
class CompetingRisks(SurvivalTimes):
    competing: Integers  # 0, or which of the competing codes ended the row, from 1

    @classmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        assert spec.event is not None
        times = SurvivalTimes.read(rows, spec, event)
        return cls(**vars(times), competing=competing_causes(rows, spec.event))

    def of_cause(self, cause: int) -> SurvivalTimes:
        """With every other cause censored. Cause 0 is the event of interest."""
        return self._with_events(self.competing == cause if cause else self.event)

    # These score predictions of 1 − the cumulative incidence, and so does the Brier score.

    def concordance(
        self, weights: Floats, risk: Floats, units: Integers | None = None
    ) -> tuple[float, float]:
        """A subject with a competing event outlasts all the others (Wolbers and others, 2009)."""
        time = np.where(self.competing > 0, 2 * self.time.max() + 1, self.time)
        return replace(self.of_cause(0), time=time).concordance(weights, risk, units)

    def incidence(self, weights: Floats, cause: int, times: Floats) -> Floats:
        """Aalen and Johansen's estimate, over all strata together. Rows of weight 0 play no part."""
        _, _, before, own = self._steps(weights, cause)
        return np.r_[0, np.cumsum(before * own)][self._at_risk.time.searchsorted(times, side="right")].clip(
            max=1
        )

    def observed_curve(self, weights: Floats) -> KaplanMeier:
        """1 − the incidence of the event, with the delta method's variance."""
        at_risk, events, before, own = self._steps(weights, 0)
        incidence, left = np.cumsum(before * own).clip(max=1), at_risk - events
        # The variance is Σₖ aₖ (F − Fₖ)² − 2 bₖ (F − Fₖ) + cₖ, with the powers of F taken out of the sums.
        a, b = events / at_risk / np.where(left > 1e-9 * at_risk, left, np.inf), before * own / at_risk
        variance = incidence**2 * a.cumsum() - 2 * incidence * (a * incidence + b).cumsum()
        variance += (a * incidence**2 + 2 * b * incidence + b * before * (1 - own)).cumsum()
        return KaplanMeier(
            self._at_risk.time, at_risk, 1 - incidence, variance.clip(0) / (1 - incidence).clip(1e-100) ** 2
        )

    def _steps(self, weights: Floats, cause: int) -> tuple[Floats, Floats, Floats, Floats]:
        """At each event of any cause: those at risk, the events, survival before it, and the hazard."""
        risk = self._at_risk
        weights, is_own = weights.take(risk.rows), self.of_cause(cause).event.take(risk.rows)
        at_risk, events = weight_at_risk(risk, weights).clip(1e-300), risk.event_weights(weights)
        before = np.r_[1, np.cumprod((1 - events / at_risk).clip(0))][:-1]
        return at_risk, events, before, risk.event_weights(weights * is_own) / at_risk

    @cached_property
    def _at_risk(self) -> RiskSets:
        return build_risk_sets(replace(self.of_any_cause(), stratum=np.zeros_like(self.stratum)))

    def of_any_cause(self) -> SurvivalTimes:
        return self._with_events(self.event | (self.competing > 0))

    def _with_events(self, event: Flags) -> SurvivalTimes:
        return SurvivalTimes(self.time, event, self.entry, self.stratum, censoring_group=self.censoring_group)
