"""Where a curve can fall, given rows whose events lie between two times: Turnbull's (1976) intervals.

Each runs from some row's left end to the next right end, with no other end between. H has a level after each
but the last of a stratum. The data don't say where in an interval the curve falls, so exp(H) is taken to rise
evenly over it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.bracket_likelihood import Brackets
from survpkg.outcomes.risk_sets import rank_times

# A curve is interpolated at round times, which part the follow-up into at least so many steps.
GRID_STEPS, FEWEST_GRID_STEPS, GRID_STEPS_IN_ALL = 200, 10, 4000
# How many of Turnbull's own iterations give the search its start.
ROUNDS = 5


class Steps(NamedTuple):
    """The steps of a curve, each with the interval that it is in and the share of that which has passed."""

    stratum: Integers
    time: Floats
    interval: Integers
    share: Floats


@dataclass(frozen=True)
class Support:
    """Turnbull's intervals, by stratum and then by time, and the first and last of them in each row's own."""

    stratum: Integers
    start: Floats
    end: Floats
    first: Integers
    last: Integers

    @classmethod
    def of(cls, left: Floats, right: Floats, stratum: Integers) -> Self:
        """Each row's event is in (left, right], or at their common value. `right` may be infinite."""
        is_bounded = np.isfinite(right)
        _, ranks, times = rank_times(np.r_[left, right[is_bounded]])
        # An even key is a time, and an odd one is just after it.
        width, highs = 2 * len(times) + 2, np.full(len(left), 2 * len(times))
        highs[is_bounded] = 2 * ranks[len(left) :]
        lows = np.minimum(2 * ranks[: len(left)] + 1, highs) + stratum * width
        highs += stratum * width
        starts, ends = np.sort(lows), np.unique(highs)
        starts = starts[starts.searchsorted(ends, "right") - 1]
        is_innermost = starts > np.r_[-1, ends[:-1]]
        starts, ends, times = starts[is_innermost], ends[is_innermost], np.r_[times.clip(0), np.inf]
        first, last = starts.searchsorted(lows), ends.searchsorted(highs, "right") - 1
        return cls(ends // width, times[starts % width // 2], times[ends % width // 2], first, last)

    @cached_property
    def _is_last(self) -> Flags:
        return np.diff(self.stratum, append=-1) != 0

    @cached_property
    def _level_after(self) -> Integers:
        """The position of the level after each interval, as `Brackets` numbers them."""
        return np.where(self._is_last, (~self._is_last).sum(), (~self._is_last).cumsum() - 1)

    @cached_property
    def brackets(self) -> Brackets:
        is_first = np.roll(self._is_last, 1)[~self._is_last]
        return Brackets(self._level_after[self.first - 1], self._level_after[self.last], is_first)

    @cached_property
    def rough_hazards(self) -> Floats:
        """A rough cumulative hazard at each level, with few jumps, under which every row is possible."""
        count, masses, chosen = len(self.end), np.zeros(len(self.end)), -1
        latest = np.full(count, -1)
        np.maximum.at(latest, self.last, self.first)
        for position, first in enumerate(latest.tolist()):
            if first > chosen:
                masses[chosen := position] = 1
        for _ in range(ROUNDS):
            totals = np.r_[0, masses.cumsum()]
            shares = 1 / (totals[self.last + 1] - totals[self.first])
            changes = np.bincount(self.first, shares, count + 1) - np.bincount(
                self.last + 1, shares, count + 1
            )
            masses *= changes.cumsum()[:-1]
            masses = np.where(masses > 0, masses.clip(0.1), 0)
        totals, stratum = masses.cumsum(), np.r_[0, self._is_last[:-1].cumsum()]
        ends = np.r_[0, totals[self._is_last]]
        return -np.log(((ends[stratum + 1] - totals) / np.diff(ends)[stratum])[~self._is_last])

    @cached_property
    def steps(self) -> Steps:
        """A step at the end of each bounded interval, and at round times inside any but a stratum's last."""
        bounded, inner = np.flatnonzero(np.isfinite(self.end)), np.flatnonzero(~self._is_last)
        wanted = np.clip(GRID_STEPS_IN_ALL / self._is_last.sum(), FEWEST_GRID_STEPS, GRID_STEPS)
        longest = (self.end[inner].max(initial=0) or 1) / wanted
        digits = -math.floor(math.log10(longest))
        step = max(each for each in (1, 2, 5) if each <= longest * 10.0**digits + 1e-9) / 10.0**digits
        firsts = np.floor(self.start[inner] / step).astype(np.int64)
        counts = np.ceil(self.end[inner] / step).astype(np.int64) - firsts
        interval = inner.repeat(counts)
        times = ((np.arange(counts.sum()) + (firsts - counts.cumsum() + counts).repeat(counts)) * step).round(
            digits
        )
        start, end = self.start[interval], self.end[interval]
        inside = (start + step * 1e-6 < times) & (times < end - step * 1e-6)
        shares = np.r_[(times - start)[inside] / (end - start)[inside], np.ones(len(bounded))]
        interval, times = np.r_[interval[inside], bounded], np.r_[times[inside], self.end[bounded]]
        order = np.lexsort([times, interval])
        return Steps(self.stratum[interval[order]], times[order], interval[order], shares[order])

    def at_steps(self, levels: Floats) -> Floats:
        """H at each step. It is infinite where a stratum's curve falls to 0."""
        before, after = self._around(levels)
        with np.errstate(invalid="ignore"):
            rise = np.log(self.steps.share + (1 - self.steps.share) * np.exp(before - after))
        return after + np.where(self.steps.share < 1, rise, 0)

    def on_levels(self, levels: Floats, steps: Integers) -> tuple[Integers, Floats]:
        """The two levels that H depends on at each of these steps, and its slopes in them."""
        interval, share, is_inner = self.steps.interval[steps], self.steps.share[steps], ~self._is_last
        before, after = (each[steps] for each in self._around(levels))
        later = share / (share + (1 - share) * np.exp(before - after))
        return self._level_after[[interval - 1, interval]], np.array([1 - later, later]) * is_inner[interval]

    def has_mass(self, levels: Floats) -> Flags:
        """Whether the curve falls in each step's interval."""
        before, after = self._around(levels)
        return before < after

    def _around(self, levels: Floats) -> tuple[Floats, Floats]:
        """H before and after each step's interval."""
        interval = self.steps.interval
        return np.r_[levels, -np.inf][self._level_after[interval - 1]], np.r_[levels, np.inf][
            self._level_after[interval]
        ]
