"""Times to an event of interest, which a competing event may rule out.

With S the Kaplan-Meier curve of an event of any cause, and dₖ events of one cause among Yₖ at risk at tₖ,
Aalen and Johansen's estimate of that cause's cumulative incidence is F(t) = Σ S(tₖ−) dₖ / Yₖ over tₖ ≤ t.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.censoring import CensoringWeights
from survpkg.outcomes.events import competing_causes
from survpkg.outcomes.gray import gray_test
from survpkg.outcomes.kaplan_meier import KaplanMeier, product_limit
from survpkg.outcomes.outcome import GroupTest, OutcomeWords
from survpkg.outcomes.right_censored import LOG_RANK, SurvivalTimes
from survpkg.outcomes.risk_sets import TIE_TOLERANCE, RiskSets, build_risk_sets

GRAY = GroupTest("gray", "Gray's test", "{} (Gray, 1988)", "score test of Fine and Gray's model", gray_test)
FINE_AND_GRAY = CensoringWeights("the subdistribution model", "effects", within_strata=True)


@dataclass(frozen=True)
class CompetingRisks(SurvivalTimes):
    """`event` marks the event of interest alone. A survival that is scored is 1 − its incidence."""

    competing: Integers  # 0, or which of the competing codes ended the row, from 1
    # Under `periods` in Fine and Gray's model: the span in which a piece stays at risk after its exit.
    stay_start: Floats | None = field(default=None, kw_only=True)
    stay_end: Floats | None = field(default=None, kw_only=True)

    roles = (*SurvivalTimes.roles, "event")
    words = OutcomeWords(
        predicted="incidence",
        curve="Cumulative incidence",
        first_event_title="Cumulative incidence",
        first_event_axis="Cumulative incidence",
        method="Aalen-Johansen",
        estimated="Cumulative incidences{} were estimated",
        rises=True,
        tests=(LOG_RANK, GRAY),
        concordance="how often an event has a higher risk than a later or a competing one",
        null_hypothesis="the two risk groups have the same cause-specific hazard",
        other_event="competing event",
    )

    @classmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        assert spec.event is not None
        times = SurvivalTimes.read(rows, spec, event)
        return cls(**vars(times), competing=competing_causes(rows, spec.event))

    def of_cause(self, cause: int) -> SurvivalTimes:
        return self._with_events(self.competing == cause if cause else self.event)

    def of_any_cause(self) -> SurvivalTimes:
        return self._with_events(self.event | (self.competing > 0))

    @property
    def group_test(self) -> GroupTest:
        return GRAY if self.competing.any() else LOG_RANK

    def censoring_weights(self, hazard: str | None) -> CensoringWeights | None:
        return FINE_AND_GRAY if hazard == "subdistribution" and self.competing.any() else None

    def stays(self) -> tuple[Integers, Floats, Floats]:
        """The rows that stay at risk after a competing event, with the times between which they do."""
        if self.stay_start is None or self.stay_end is None:
            rows = np.flatnonzero(self.competing)
            return rows, self.time[rows], np.full(len(rows), np.inf)
        rows = np.flatnonzero(self.stay_start < self.stay_end)
        return rows, self.stay_start[rows], self.stay_end[rows]

    def cut_with_stays(self, times: Floats) -> tuple[Self, Integers, Floats]:
        """After a competing event, each later period gets a piece too, whose follow-up has no length."""
        pieces, rows, starts = super().cut_with_stays(times)
        period = times.searchsorted(pieces.time * (1 - TIE_TOLERANCE))
        copies = np.where(pieces.competing > 0, len(times) + 1 - period, 1)
        piece = np.repeat(np.arange(len(rows)), copies)
        later = np.arange(len(piece)) - piece.searchsorted(piece)
        pieces, period, is_added = pieces.take(piece), period[piece] + later, later > 0
        start = np.where(is_added, np.r_[0, times][period], pieces.time)
        end = np.where(pieces.competing > 0, np.r_[times, np.inf][period], start)
        entry = np.where(is_added, pieces.time, starts[piece])
        pieces = replace(pieces._censored_unless(~is_added), entry=entry, stay_start=start, stay_end=end)
        return pieces, rows[piece], np.where(is_added, start, entry)

    def without_stays(self) -> tuple[Self, Flags]:
        if self.stay_start is None:
            return super().without_stays()
        return replace(self, stay_start=None, stay_end=None), self.time != self.entry

    def concordance_shares(self, weights: Floats, risk: Floats) -> tuple[float, Floats]:
        """A subject with a competing event outlasts all the others (Wolbers and others, 2009)."""
        time = np.where(self.competing > 0, 2 * self.time.max() + 1, self.time)
        return replace(self.of_cause(0), time=time).concordance_shares(weights, risk)

    def incidence(self, weights: Floats, cause: int, times: Floats) -> Floats:
        """Aalen and Johansen's estimate, over all strata together. Rows of weight 0 play no part."""
        _, _, before, hazard = self._steps(weights, cause)
        step = self._at_risk.time.searchsorted(times, side="right")
        return np.r_[0, np.cumsum(before * hazard)][step].clip(max=1)

    def observed_curve(self, weights: Floats) -> KaplanMeier:
        """1 − the incidence of the event, with the delta method's variance."""
        at_risk, events, before, hazard = self._steps(weights, 0)
        incidence, left = np.cumsum(before * hazard).clip(max=1), at_risk - events
        # The variance is Σₖ aₖ (F − Fₖ)² − 2 bₖ (F − Fₖ) + cₖ, with the powers of F taken out of the sums.
        a, b = events / at_risk / np.where(left > 1e-9 * at_risk, left, np.inf), before * hazard / at_risk
        variance = incidence**2 * a.cumsum() - 2 * incidence * (a * incidence + b).cumsum()
        variance += (a * incidence**2 + 2 * b * incidence + b * before * (1 - hazard)).cumsum()
        return KaplanMeier(
            self._at_risk.time, at_risk, 1 - incidence, variance.clip(0) / (1 - incidence).clip(1e-100) ** 2
        )

    def _steps(self, weights: Floats, cause: int) -> tuple[Floats, Floats, Floats, Floats]:
        """At each event of any cause: those at risk, the events, S just before, and this cause's hazard."""
        risk = self._at_risk
        weights, is_cause = weights.take(risk.rows), self.of_cause(cause).event.take(risk.rows)
        at_risk, events = risk.weight_at_risk(weights).clip(1e-300), risk.event_weights(weights)
        before = np.r_[1, product_limit(at_risk, at_risk - events)][:-1]
        return at_risk, events, before, risk.event_weights(weights * is_cause) / at_risk

    @cached_property
    def _at_risk(self) -> RiskSets:
        return build_risk_sets(self.of_any_cause().unstratified())

    @property
    def _cause_key(self) -> Integers:
        return self.competing

    def _censored_unless(self, rows: Flags) -> Self:
        return replace(self, event=self.event & rows, competing=self.competing * rows)

    def _with_events(self, event: Flags) -> SurvivalTimes:
        return SurvivalTimes(self.time, event, self.entry, self.stratum, censoring_group=self.censoring_group)
