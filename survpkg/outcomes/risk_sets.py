"""Who is at risk at each event time.

The risk set at the time tₖ of a stratum holds that stratum's rows with entry < tₖ ≤ time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from survpkg.outcomes.right_censored import RightCensored

# Times closer than this, relatively, differ by rounding alone (0.1 + 0.2 and 0.3) and are tied.
TIE_TOLERANCE = 1e-14


class RiskSets(NamedTuple):
    """Event times are numbered k = 0 … K − 1, by stratum and then by time.

    Subject i is at risk for first[i] ≤ k < stop[i], and has its event, if any, at stop[i] − 1. Subjects
    are sorted by `stop`, and those who are never at risk are left out. A named tuple, so that compiled
    code can take it whole.
    """

    rows: Integers  # (n,) each subject's row in the design
    first: Integers  # (n,)
    stop: Integers  # (n,)
    event: Flags  # (n,)
    entering: Integers  # (n,) the subjects in order of `first`
    time: Floats  # (K,)
    stratum: Integers  # (K,)
    opens: Flags  # (K,) whether k is the first event time of its stratum
    nested: bool  # whether everyone is at risk from the start of their stratum

    def event_weights(self, weights: Floats) -> Floats:
        """dₖ, the weighted number of events at each event time."""
        return np.asarray(np.bincount(self.stop, weights * self.event, len(self.time) + 1)[1:], np.float64)

    def weight_at_risk(self, weights: Floats) -> Floats:
        """Yₖ, the weighted number at risk at each event time."""
        size = len(self.time) + 1
        changes = np.bincount(self.stop, weights, size)
        if self.first.any():
            changes -= np.bincount(self.first, weights, size)
        return np.cumsum(changes[::-1])[::-1][1:]

    def at_exit_and_entry(self, transformation: Floats) -> tuple[Floats, Floats]:
        """H when each subject leaves, and just before it enters, which is −∞ at the start of a stratum."""
        if self.nested:
            return transformation[self.stop - 1], np.full(len(self.stop), -np.inf)
        at_entry = np.where(self.opens[self.first], -np.inf, transformation[self.first - 1])
        return transformation[self.stop - 1], at_entry

    def of_some(self, subjects: Integers, first: Integers, stop: Integers) -> RiskSets:
        """Further time at risk for some subjects, at the same event times. Its `rows` are those subjects."""
        entering, no_event = np.argsort(first, kind="stable"), np.zeros(len(subjects), bool)
        return self._replace(
            rows=subjects, first=first, stop=stop, event=no_event, entering=entering, nested=False
        )

    def merged(self, others: Sequence[RiskSets]) -> tuple[RiskSets, Integers]:
        """These subjects and then those of `others` as one set, and the order that sorts them by `stop`."""
        subjects = np.concatenate([np.arange(len(self.rows)), *(each.rows for each in others)])
        first, stop = (
            np.concatenate(ends) for ends in zip(*(each[1:3] for each in (self, *others)), strict=True)
        )
        order = np.argsort(stop, kind="stable")
        event = np.concatenate([each.event for each in (self, *others)])
        return self.of_some(subjects[order], first[order], stop[order])._replace(event=event[order]), order


@dataclass(frozen=True)
class Stretch:
    """Further time at risk for some subjects, in which each counts its share times the step's factor.

    A negative factor takes time at risk away, as Efron's rule does from tied events.
    """

    risk: RiskSets  # its `rows` are positions among the subjects
    shares: Floats  # by row
    factors: Floats  # by step


def build_risk_sets(outcome: RightCensored) -> RiskSets:
    """The risk sets at the times of the event of interest, within strata."""
    count = len(outcome.time)
    times = outcome.time if outcome.entry is None else np.concatenate([outcome.time, outcome.entry])
    order, ranks, distinct = rank_times(times)

    # One integer clock runs through the strata in turn; tick 0 of a stratum is before all its times.
    ticks, rows = len(distinct) + 1, order if outcome.entry is None else order[order < count]
    if outcome.stratum.any():
        rows = rows[np.argsort(outcome.stratum[rows], kind="stable")]
    origin, event = outcome.stratum[rows] * ticks, outcome.event[rows]
    exit_tick = origin + ranks[rows] + 1
    entry_tick = origin if outcome.entry is None else origin + ranks[count + rows] + 1

    event_ticks = exit_tick[event]
    event_ticks = event_ticks[np.diff(event_ticks, prepend=-1) > 0]
    if outcome.stratum.any():
        first, stop = (event_ticks.searchsorted(each, side="right") for each in (entry_tick, exit_tick))
    else:  # one short clock, on which counting is quicker than searching
        passed = np.bincount(event_ticks, minlength=ticks).cumsum()
        first, stop = passed[entry_tick], passed[exit_tick]
    if not (at_risk := first < stop).all():
        rows, first, stop, event = rows[at_risk], first[at_risk], stop[at_risk], event[at_risk]
    stratum, tick = np.divmod(event_ticks, ticks)
    opens = np.diff(stratum, prepend=-1) > 0
    entering = np.argsort(first, kind="stable")
    nested = bool(opens[first].all())
    return RiskSets(rows, first, stop, event, entering, distinct[tick - 1], stratum, opens, nested)


def rank_times(times: Floats, nearly_sorted: bool = False) -> tuple[Integers, Integers, Floats]:
    """The order of the times, each one's position among the distinct times, and those times."""
    order = np.argsort(times, kind="stable" if nearly_sorted else None)
    ordered = times[order]
    is_new = np.diff(ordered, prepend=-np.inf) > TIE_TOLERANCE * np.abs(ordered)
    ranks = np.empty(len(times), np.int64)
    ranks[order] = np.cumsum(is_new) - 1
    return order, ranks, ordered[is_new]
