"""Tied event times, and Efron's (1977) rule for them.

A time with d tied events becomes d steps. In step j, from 0, each of those subjects counts 1 − j/d in the
risk set and has 1/d of its event. So the steps are as many as the events, as they would be with no ties.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.risk_sets import RiskSets, Stretch

# In a large risk set, neighbouring steps are joined at their mean fraction, while they hold less than this
# share of it. That moves a coefficient by about the square of the share, as a part of itself.
STEP_SHARE = 2e-4
# Weights can count far more events than there are rows, so there is a limit to the steps in all.
MOST_STEPS = 1_000_000
# Breslow's rule shrinks an effect by about half the tied share. Below the first share that can't matter, and
# above the second it does in most cohorts.
FEW_TIES, MANY_TIES = 0.02, 0.05


@dataclass(frozen=True)
class EfronSteps:
    """The risk sets under Efron's rule. Among those who leave at one time, the events come first."""

    by_time: RiskSets  # with one step for each event time
    counts: Integers  # how many steps each event time takes
    events: Floats  # d

    @classmethod
    def of(cls, risk: RiskSets, patients: Floats) -> Self | None:
        """The steps, or None if no events are tied. Each row of the design stands for so many `patients`."""
        events = np.rint(risk.event_weights(patients[risk.rows])).clip(1)
        if not (events > 1).any():
            return None
        counts = np.minimum(events, np.ceil(events / risk.weight_at_risk(patients[risk.rows]) / STEP_SHARE))
        counts = np.ceil(counts * min(1, max(MOST_STEPS, len(risk.rows)) / counts.sum()))
        order = np.argsort(2 * risk.stop - risk.event, kind="stable")
        first = risk.first[order]
        entering = np.argsort(first, kind="stable")
        ordered = risk._replace(
            rows=risk.rows[order], first=first, event=risk.event[order], entering=entering
        )
        return cls(ordered, counts.astype(np.int64), events)

    @cached_property
    def starts(self) -> Integers:
        """The first step of each event time, and then the number of steps."""
        return np.r_[0, self.counts.cumsum()]

    @cached_property
    def risk(self) -> RiskSets:
        """The risk sets by step, with everyone counted in full up to the last step of their time."""
        risk, starts = self.by_time, self.starts
        opens = np.zeros(starts[-1], bool)
        opens[starts[:-1]] = risk.opens
        time, stratum = self.repeated(risk.time), self.repeated(risk.stratum)
        return risk._replace(
            first=starts[risk.first], stop=starts[risk.stop], time=time, stratum=stratum, opens=opens
        )

    @cached_property
    def factors(self) -> Floats:
        """−j/d for each step j: Efron's rule adds this many of each tied subject to the step's risk set."""
        before = np.arange(self.starts[-1]) - self.repeated(self.starts[:-1])
        return self.repeated(0.5 / self.events) - (before + 0.5) / self.repeated(self.counts)

    @cached_property
    def stretch(self) -> Stretch:
        """What Efron's rule takes away from `risk`, as time at risk with negative factors."""
        times, starts = self.by_time.stop - 1, self.starts
        tied = np.flatnonzero(self.by_time.event & (self.events[times] > 1))
        risk = self.risk.of_some(tied, starts[times[tied]], starts[times[tied] + 1])
        return Stretch(risk, np.ones(len(tied)), self.factors)

    def repeated(self, by_time: np.ndarray) -> np.ndarray:
        """An array with each event time's row repeated for each of its steps."""
        return by_time.repeat(self.counts, axis=0)

    def totals(self, by_step: Floats) -> Floats:
        """The sums over the steps of each event time."""
        return np.add.reduceat(by_step, self.starts[:-1])

    def means(self, by_step: Floats) -> Floats:
        """A matrix with each step's row replaced by the mean over the steps of its time."""
        return self.repeated(self.totals(by_step) / self.counts[:, None])

    def event_weights(self, weights: Floats) -> Floats:
        """The weighted number of events in each step."""
        return self.repeated(self.by_time.event_weights(weights) / self.counts)
