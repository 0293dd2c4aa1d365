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
from survpkg.outcomes.competing_risks import CompetingRisks
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.risk_sets import RiskSets, Stretch, rank_times

# Each stratum has its own G, unless the strata are smaller than this on average (Zhou and others, 2011).
ROWS_PER_STRATUM = 20


def has_subdistribution(outcome: Outcome, hazard: str | None) -> bool:
    return (
        hazard == "subdistribution" and isinstance(outcome, CompetingRisks) and bool(outcome.competing.any())
    )


@dataclass(frozen=True)
class SubdistributionRisk:
    """The subjects are those of the risk sets, in order, and then those who leave before any event."""

    rows: Integers  # each subject's row in the design
    tails: tuple[RiskSets, ...]  # after a competing event, by group; their `rows` are among the subjects
    censored: Flags
    # A clock with a tick for each distinct time of each censoring curve.
    tick: Integers  # of each subject's exit
    event_ticks: Integers  # for each tail, the first tick at or after each event time; −1 if there is none
    starts: Flags  # whether a tick is the first of its curve

    @classmethod
    def of(cls, outcome: Outcome, risk: RiskSets) -> Self:
        assert isinstance(outcome, CompetingRisks)
        early = np.ones(len(outcome.time), bool)
        early[risk.rows] = False
        rows = np.r_[risk.rows, np.flatnonzero(early)]
        stratum, competing = outcome.stratum[rows], outcome.competing[rows] > 0
        first = np.r_[risk.stop, risk.stratum.searchsorted(outcome.stratum[early])]
        stop = risk.stratum.searchsorted(stratum, side="right")
        staying = np.flatnonzero(competing & (first < stop))
        staying = staying[np.argsort(stop[staying], kind="stable")]

        group = np.zeros_like(rows) if outcome.censoring_group is None else outcome.censoring_group[rows]
        curve = censoring_curves(outcome)[rows]
        _, tick, times = rank_times(outcome.time[rows], nearly_sorted=True)
        keys = np.arange(len(times))
        if curve.any():
            keys, tick = np.unique(curve * len(times) + tick, return_inverse=True)
        tails, event_ticks = [], []
        for code in np.unique(group[staying]):
            own = staying[group[staying] == code]
            tails.append(risk.of_some(own, first[own], stop[own]))
            curve_of_stratum = np.zeros(stratum.max() + 1, np.int64)
            curve_of_stratum[stratum[own]] = curve[own]
            wanted = curve_of_stratum[risk.stratum]
            ticks = keys.searchsorted(wanted * len(times) + times.searchsorted(risk.time))
            event_ticks.append(np.where(np.r_[keys // len(times), -1][ticks] == wanted, ticks, -1))
        censored, starts = ~(competing | outcome.event[rows]), np.diff(keys // len(times), prepend=-1) > 0
        return cls(rows, tuple(tails), censored, tick, np.array(event_ticks, np.int64), starts)


def censoring_curves(outcome: Outcome) -> Integers:
    """The number of each row's curve G."""
    stratum, group = outcome.stratum, outcome.censoring_group
    if stratum.any() and len(stratum) < ROWS_PER_STRATUM * len(np.unique(stratum)):
        stratum = np.zeros_like(stratum)
    return stratum if group is None else stratum * (group.max() + 1) + group


class Censoring:
    """G under some weights of the subjects. Everyone whose time is s is at risk of being censored at s."""

    def __init__(self, sets: SubdistributionRisk, weights: Floats):
        self.sets, self._ends = sets, np.roll(sets.starts, -1)
        leaving, censored = np.bincount(sets.tick, weights), np.bincount(sets.tick, weights * sets.censored)
        at_risk = running_sums(leaving[::-1, None].astype(np.float64), self._ends[::-1].copy())[::-1, 0]
        # Nothing comes after a curve's last tick, so what happens there doesn't matter.
        self._left = np.where(self._ends, np.inf, np.roll(at_risk, -1) + leaving - censored)
        self._hazard, steps = censored / at_risk, -np.log1p(censored / self._left)
        before = np.exp(running_sums(steps[:, None].copy(), sets.starts)[:, 0] - steps)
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
        running_sums(
            spanning, sets.starts
        )  # now the sum over the pairs whose weight holds this tick's factor
        spanning /= self._left[:, None]
        rows = np.zeros((len(sets.tick), width))
        add_at_exit(spanning, sets.censored.astype(np.float64), sets.tick + 1, rows)
        spanning *= self._hazard[:, None]
        add_at_exit(running_sums(spanning, sets.starts), -np.ones(len(rows)), sets.tick + 1, rows)
        return rows
