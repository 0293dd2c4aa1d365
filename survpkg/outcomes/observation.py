"""The chance b(t) of being under observation, by which Fine and Gray's model weighs its tails.

A subject whose competing event came at T counts b(t) / b(T) times at a later t. At each time s, let Y be at
risk, of whom d have an event and c are censored, and let e enter. Then b changes by the factor

    (Y − κd − c + e) / (Y − κd).

With no late entry κ = 0, and b is the Kaplan-Meier curve of censoring as in R's `crr`. With late entry κ = 1,
and b is the product of the curves of censoring and of truncation (Geskus, 2011), as in R's `finegray`. A row
that is cut in two is censored and enters at one time, which changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.steps import add_at_exit, running_sums


@dataclass(frozen=True)
class Clock:
    """Where the subjects lie on a clock with a tick for each distinct time of each curve b."""

    exit: Integers
    entry: Integers | None
    censored: Flags
    starts: Flags  # whether a tick is the first of its curve
    has_late_entry: bool

    def counts(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """At each tick: Y, and the denominator and the numerator of the factor."""
        size, ends = len(self.starts), np.roll(self.starts, -1)
        leaving, censored = (
            np.bincount(self.exit, each, size) for each in (weights, weights * self.censored)
        )
        entering = np.zeros(size) if self.entry is None else np.bincount(self.entry, weights, size)
        at_risk = running_sums((leaving - entering)[::-1, None], ends[::-1].copy())[::-1, 0]
        after = np.roll(at_risk, -1) * ~ends + (leaving - censored) * (not self.has_late_entry)
        return at_risk, after + censored - entering, after


class Observation:
    """The curves b under some weights of the subjects."""

    def __init__(self, clock: Clock, weights: Floats):
        self._clock, (_, before, after) = clock, clock.counts(weights)
        # Where nobody is left b is 0, and it comes back with the next to enter. So each 0 counts as a 1.
        is_watched, has_before, has_after = (each > 0 for each in clock.counts(np.ones(len(weights))))
        before, after = np.where(has_before, before, 1), np.where(has_after, after, 1)
        self._of_before, self._of_after = has_before / before, has_after / after
        steps = np.where(clock.starts, 0, np.roll(np.log(after / before), 1))
        self.chance = np.exp(running_sums(steps[:, None], clock.starts)[:, 0])  # just before each tick
        self.watched_chance = self.chance * is_watched

    def add_influence(self, spanning: Floats, rows: Floats) -> None:
        """Add −∂/∂wᵢ of a sum to `rows`, given for each tick the part of the sum that holds its factor."""
        clock, drift = self._clock, self._of_before - self._of_after
        at_exit = np.where(clock.censored, self._of_after[clock.exit], 0.0)
        if clock.has_late_entry:
            at_exit -= drift[clock.exit] * ~clock.censored
        add_at_exit(spanning, at_exit, clock.exit + 1, rows)
        drifted = running_sums(spanning * drift[:, None], clock.starts)
        add_at_exit(drifted, np.ones(len(rows)), clock.exit + 1, rows)
        if clock.entry is not None:
            add_at_exit(drifted, -np.ones(len(rows)), clock.entry + 1, rows)
            add_at_exit(spanning, -self._of_after[clock.entry], clock.entry + 1, rows)
