"""The risk sets of Fine and Gray (1999), in which a subject stays on after a competing event.

At a later event time t it counts G(t−) / G(T−) times, where G is the Kaplan-Meier curve of censoring. That
is a factor for the time by a factor for the subject, so each such subject needs one `tail` row and no more.
Under `censoring_by` each group has its own G, which is 0 after the group's last time, as in R's `crr`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.steps import add_at_exit, add_by_step, running_sums
from survpkg.outcomes.competing_risks import FINE_AND_GRAY, CompetingRisks
from survpkg.outcomes.kaplan_meier import product_limit
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.risk_sets import RiskSets, Stretch, rank_times


@dataclass(frozen=True)
class SubdistributionRisk:
    """Who stays at risk after a competing event, and where each subject lies on the censoring curves.

    The subjects are those of the risk sets, in order, and then those who leave before any event.
    """

    rows: Integers  # each subject's row in the design
    tails: tuple[RiskSets, ...]  # after a competing event, by group; their `rows` are among the subjects
    censored: Flags
    # A clock with a tick for each distinct time of each censoring curve.
    tick: Integers  # of each subject's exit
    event_ticks: Integers  # for each tail, the first tick at or after each event time; −1 if there is none
    starts: Flags  # whether a tick is the first of its curve

    @classmethod
    def of(cls, outcome: Outcome, hazard: str | None, risk: RiskSets) -> Self | None:
        """The tails of these risk sets. None for another `hazard`, or if no row has a competing event."""
        if not isinstance(outcome, CompetingRisks) or outcome.censoring_weights(hazard) is not FINE_AND_GRAY:
            return None
        early = np.ones(len(outcome.time), bool)
        early[risk.rows] = False
        rows = np.r_[risk.rows, np.flatnonzero(early)]
        stratum, competing = outcome.stratum[rows], outcome.competing[rows] > 0
        first = np.r_[risk.stop, risk.stratum.searchsorted(outcome.stratum[early])]
        stop = risk.stratum.searchsorted(stratum, side="right")
        staying = np.flatnonzero(competing & (first < stop))
        staying = staying[np.argsort(stop[staying], kind="stable")]

        group = np.zeros_like(rows) if outcome.censoring_group is None else outcome.censoring_group[rows]
        curve = FINE_AND_GRAY.curves(outcome)[rows]
        _, tick, times = rank_times(outcome.time[rows], nearly_sorted=True)
        keys = np.arange(len(times))
        if curve.any():
            keys, tick = np.unique(curve * len(times) + tick, return_inverse=True)
        tails, event_ticks = [], []
        for code in np.unique(group[staying]):
            members = staying[group[staying] == code]
            tails.append(risk.of_some(members, first[members], stop[members]))
            curve_of_stratum = np.zeros(stratum.max() + 1, np.int64)
            curve_of_stratum[stratum[members]] = curve[members]
            wanted = curve_of_stratum[risk.stratum]
            ticks = keys.searchsorted(wanted * len(times) + times.searchsorted(risk.time))
            event_ticks.append(np.where(np.r_[keys // len(times), -1][ticks] == wanted, ticks, -1))
        censored, starts = ~(competing | outcome.event[rows]), np.diff(keys // len(times), prepend=-1) > 0
        return cls(rows, tuple(tails), censored, tick, np.array(event_ticks, np.int64), starts)


class Censoring:
    """The censoring curves G under some weights. Everyone whose time is s is at risk of censoring at s."""

    def __init__(self, sets: SubdistributionRisk, weights: Floats):
        self.sets, self._ends = sets, np.roll(sets.starts, -1)
        leaving, censored = np.bincount(sets.tick, weights), np.bincount(sets.tick, weights * sets.censored)
        at_risk = running_sums(leaving[::-1, None].astype(np.float64), self._ends[::-1].copy())[::-1, 0]
        left = np.roll(at_risk, -1) + leaving - censored
        # Nothing comes after a curve's last tick, so what happens there doesn't matter.
        self._left, self._hazard = np.where(self._ends, np.inf, left), censored / at_risk
        before = np.where(sets.starts, 1.0, np.roll(product_limit(left + censored, left, sets.starts), 1))
        self.tails = [
            Stretch(tail, 1 / before[sets.tick[tail.rows]], np.r_[before, 0.0][ticks])
            for tail, ticks in zip(sets.tails, sets.event_ticks, strict=True)
        ]

    def influence(self, totals: Iterable[tuple[Floats, Floats]], width: int) -> Floats:
        """−∂/∂w through G of a sum over tail rows and event times, given each tail's totals by either."""
        sets, spanning = self.sets, np.zeros((len(self._left), width))
        for tail, ticks, (by_subject, by_time) in zip(sets.tails, sets.event_ticks, totals, strict=True):
            add_by_step(by_subject, np.ones(len(by_subject)), sets.tick[tail.rows] + 1, spanning)
            add_by_step(by_time, -1.0 * (ticks >= 0), ticks + 1, spanning)
        # This gives the sum over the pairs whose weight holds each tick's factor.
        running_sums(spanning, sets.starts)
        spanning /= self._left[:, None]
        rows = np.zeros((len(sets.tick), width))
        add_at_exit(spanning, sets.censored.astype(np.float64), sets.tick + 1, rows)
        spanning *= self._hazard[:, None]
        add_at_exit(running_sums(spanning, sets.starts), -np.ones(len(rows)), sets.tick + 1, rows)
        return rows
