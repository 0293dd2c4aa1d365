"""Whether each patient had the event by a time, with weights that make up for those censored before it.

A patient whose status is known has the weight ω = w / (G ΣW), where G is the chance of not being censored
until it became known. Whoever is censored exactly at the time has survived it. A weighted mean has an error
from its own terms and one from G, which makes it smaller.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.kaplan_meier import product_limit
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.right_censored import right_censored

# For the risks of nested groups, neighbouring times make one step if there are more than this many.
MOST_STEPS = 2000


class _Group(NamedTuple):
    """The rows that share a curve G, and the number of each one's time among the group's distinct times."""

    rows: Integers | slice
    times: Floats
    step: Integers


class KnownStatus:
    """The status of some rows at one time. `weights` are NaN if some group isn't followed for so long."""

    def __init__(self, outcome: Outcome, weights: Floats, time: float):
        self.outcome = rows = right_censored(outcome)
        self.time, self.had_event = time, rows.event & (rows.time <= time)
        self._ended = rows.of_any_cause().event & (rows.time <= time)
        self._censored, self.exits = ~self._ended & (rows.time < time), rows.time.clip(max=time)
        codes = rows.censoring_group
        members = (
            [slice(None)] if codes is None else [np.flatnonzero(codes == each) for each in np.unique(codes)]
        )
        self.groups = [_Group(each, *np.unique(self.exits[each], return_inverse=True)) for each in members]
        self._weigh(weights)

    def _weigh(self, weights: Floats) -> None:
        self.case_weights, self.uncensored, self._hazards = weights, np.empty(len(weights)), []
        self.curves: list[Floats] = []  # for each group, G before each of its times and after the last
        for rows, _, step in self.groups:
            censored = np.bincount(step, weights[rows] * self._censored[rows])
            later = _after(np.bincount(step, weights[rows]))  # at a tie the events come first
            self.curves.append(np.r_[1, product_limit(later + censored, later)])
            self.uncensored[rows] = self.curves[-1][step] if self.curves[-1][-1] > 0 else np.nan
            self._hazards.append((censored / (later + censored).clip(1e-300), later.clip(1e-300)))
        self.weights = weights * ~self._censored / self.uncensored / weights.sum()

    def among(self, rows: Flags) -> Self:
        """The status of these rows alone, with a curve G of their own. The others get no weight."""
        other = copy(self)
        other._weigh(self.case_weights * rows)
        return other

    def mean(self, values: Floats | Flags) -> tuple[float, Floats]:
        """The weighted mean of some values, and each row's share of its error."""
        mean = float(self.weights @ values)
        return mean, self.shares(self.weights * (values - mean))

    def shares(self, direct: Floats) -> Floats:
        """Each row's share of a statistic's error, from its `direct` share, which is proportional to ω."""
        shares = direct.copy()
        for (rows, _, step), (hazard, later) in zip(self.groups, self._hazards, strict=True):
            slope = _after(np.bincount(step, direct[rows])) / later
            expected = np.r_[0, np.cumsum(slope * hazard)]
            of_curve = self._censored[rows] * (slope * (1 - hazard))[step] - expected[step]
            shares[rows] += self.case_weights[rows] * of_curve
        return shares

    def events_among_highest(self, rank: Integers, count: int) -> Floats:
        """For each k below `count`, the share of all patients who have a `rank` above k and the event.

        Each set of patients has a Kaplan-Meier or an Aalen-Johansen curve of its own.
        """
        events = np.zeros(count)
        for rows, times, step in self.groups:
            steps = min(len(times), MOST_STEPS)
            cell, weights = rank[rows] * steps + step * steps // len(times), self.case_weights[rows]
            leaving, ended, wanted = (
                np.bincount(cell, each, (count + 1) * steps).reshape(-1, steps)[:0:-1].cumsum(axis=0)[::-1]
                for each in (weights, weights * self._ended[rows], weights * self.had_event[rows])
            )
            at_risk = leaving[:, ::-1].cumsum(axis=1)[:, ::-1]
            before = np.c_[np.ones(count), product_limit(at_risk, at_risk - ended)[:, :-1]]
            events += at_risk[:, 0] * (before * wanted / at_risk.clip(1e-300)).sum(axis=1)
        return events / self.case_weights.sum()


def _after(values: Floats) -> Floats:
    """For each position, the sum of the values after it."""
    return np.r_[np.cumsum(values[::-1])[::-1][1:], 0]
