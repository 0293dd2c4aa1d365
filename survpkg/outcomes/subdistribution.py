"""The risk sets of Fine and Gray (1999), in which a subject stays on after a competing event.

At a later event time t it counts b(t) / b(T) times, where b is the chance of observation.py. That is a factor
for the time by a factor for the subject, so each such subject needs one `tail` row and no more. Under
`censoring_by` each group has its own b, which is 0 after the group's last time, as in R's `crr`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.steps import add_by_step, running_sums
from survpkg.outcomes.competing_risks import FINE_AND_GRAY, CompetingRisks
from survpkg.outcomes.observation import Clock, Observation
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.risk_sets import TIE_TOLERANCE, RiskSets, Stretch, rank_times


@dataclass(frozen=True)
class SubdistributionRisk:
    """Who stays at risk after a competing event, and where each subject lies on the curves b.

    The subjects are those of the risk sets, in order, and then those who are followed at no event time.
    """

    rows: Integers  # each subject's row in the design
    tails: tuple[RiskSets, ...]  # after a competing event, by group; their `rows` are among the subjects
    clock: Clock
    event_ticks: Integers  # for each tail, the first tick at or after each event time; −1 if there is none

    @classmethod
    def of(cls, outcome: Outcome, hazard: str | None, risk: RiskSets) -> Self | None:
        """The tails of these risk sets. None for another `hazard`, or if no row has a competing event."""
        if not isinstance(outcome, CompetingRisks) or outcome.censoring_weights(hazard) is not FINE_AND_GRAY:
            return None
        unfollowed = np.ones(len(outcome.time), bool)
        unfollowed[risk.rows] = False
        rows, curve = np.r_[risk.rows, np.flatnonzero(unfollowed)], FINE_AND_GRAY.curves(outcome)
        outcome, curve = outcome.take(rows), curve[rows]
        staying, first, stop = _spans(outcome, risk)
        clock, keys, times = _clock(outcome, curve)
        if clock.has_late_entry:
            _require_survivors(clock, staying, times[keys % len(times)])

        stratum, tails, event_ticks = outcome.stratum, [], []
        group = np.zeros_like(rows) if outcome.censoring_group is None else outcome.censoring_group
        for code in np.unique(group[staying]):
            is_member = group[staying] == code
            members = staying[is_member]
            tails.append(risk.of_some(members, first[is_member], stop[is_member]))
            curve_of_stratum = np.zeros(stratum.max() + 1, np.int64)
            curve_of_stratum[stratum[members]] = curve[members]
            wanted = curve_of_stratum[risk.stratum]
            ticks = keys.searchsorted(
                wanted * len(times) + times.searchsorted(risk.time * (1 - TIE_TOLERANCE))
            )
            event_ticks.append(np.where(np.r_[keys // len(times), -1][ticks] == wanted, ticks, -1))
        return cls(rows, tuple(tails), clock, np.array(event_ticks, np.int64))


def _spans(subjects: CompetingRisks, risk: RiskSets) -> tuple[Integers, Integers, Integers]:
    """The subjects that have a tail, with the `first` and the `stop` of each, in order of `stop`."""
    staying, start, end = subjects.stays()
    limits = np.array([start, end.clip(max=np.finfo(float).max / 2)]) * (1 + TIE_TOLERANCE)
    steps: np.ndarray = risk.time
    if subjects.stratum.any():  # complex numbers sort by their real part first
        steps, limits = risk.stratum + 1j * steps, subjects.stratum[staying] + 1j * limits
    first, stop = steps.searchsorted(limits, side="right")
    order = np.flatnonzero(first < stop)
    order = order[np.argsort(stop[order], kind="stable")]
    return staying[order], first[order], stop[order]


def _clock(subjects: CompetingRisks, curve: Integers) -> tuple[Clock, Integers, Floats]:
    """The clock, the key curve × times + rank of each of its ticks, and the distinct times."""
    ends = subjects.time if subjects.entry is None else np.r_[subjects.time, subjects.entry]
    _, tick, times = rank_times(ends, nearly_sorted=True)
    keys = np.arange(len(times))
    if curve.any():
        keys, tick = np.unique(np.resize(curve, len(ends)) * len(times) + tick, return_inverse=True)
    censored, starts = ~subjects.of_any_cause().event, np.diff(keys // len(times), prepend=-1) > 0
    if subjects.entry is None:
        return Clock(tick, None, censored, starts, False), keys, times
    leaving, entering = np.split(tick, 2)
    surplus = np.bincount(entering, minlength=len(keys)) - np.bincount(leaving[censored], minlength=len(keys))
    return Clock(leaving, entering, censored, starts, bool((surplus[~starts] > 0).any())), keys, times


def _require_survivors(clock: Clock, staying: Integers, times: Floats) -> None:
    """Refuse tails whose weights are infinite, as all who were at risk failed before others entered."""
    at_risk, survivors, _ = clock.counts(np.ones(len(clock.exit)))
    begun = np.bincount(clock.exit[staying], minlength=len(times)).astype(np.float64)
    has_tails: Flags = running_sums(begun[:, None], clock.starts)[:, 0] > 0
    if (emptied := (at_risk > 0) & (survivors == 0) & has_tails & ~np.roll(clock.starts, -1)).any():
        time = times[emptied].max()
        raise InputError(
            f"every patient at risk at time {time:g} had an event then, before the others entered, so the "
            f"cumulative incidence can't be estimated. Start the analysis after time {time:g}, or use "
            "hazard: cause_specific."
        )


class Censoring:
    """The tails with their weights, under some weights of the subjects."""

    def __init__(self, sets: SubdistributionRisk, weights: Floats):
        self.sets, self._curves = sets, Observation(sets.clock, weights)
        at_exit, at_events = self._curves.chance[sets.clock.exit], np.r_[self._curves.watched_chance, 0.0]
        self.tails = [
            Stretch(tail, 1 / at_exit[tail.rows], at_events[ticks])
            for tail, ticks in zip(sets.tails, sets.event_ticks, strict=True)
        ]

    def add_influence(self, totals: Iterable[tuple[Floats, Floats]], rows: Floats) -> None:
        """Add −∂/∂w through b of a sum over tail rows and event times, given each tail's totals by either."""
        sets, spanning = self.sets, np.zeros((len(self.sets.clock.starts), rows.shape[1]))
        for tail, ticks, (by_subject, by_time) in zip(sets.tails, sets.event_ticks, totals, strict=True):
            add_by_step(by_subject, np.ones(len(by_subject)), sets.clock.exit[tail.rows] + 1, spanning)
            add_by_step(by_time, -1.0 * (ticks >= 0), ticks + 1, spanning)
        # This gives the sum over the pairs whose weight holds each tick's factor.
        self._curves.add_influence(running_sums(spanning, sets.clock.starts), rows)
