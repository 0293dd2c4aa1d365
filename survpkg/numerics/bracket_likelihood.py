"""The likelihood of rows whose error is known to lie between two of some rising levels θ.

    ℓ = Σᵢ wᵢ log{S(θ[lowerᵢ] + ηᵢ) − S(θ[upperᵢ] + ηᵢ)}        S = exp(−Λ)

If a row's two arguments move by u and v, minus its second derivative is a u² + b v² + c (u − v)². The link c
is huge for a narrow bracket, and this form keeps it from swamping the anchors a and b.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.linked_system import LinkedSystem

# From some points to Λ and its first two derivatives. It may overwrite the points.
Hazards = Callable[[Floats], tuple[Floats, Floats, Floats]]
# Λ² doesn't overflow up to this argument.
LARGEST = 300.0


@dataclass(frozen=True)
class Brackets:
    """Each row's two levels. The position after the last level stands for −∞ below, and for ∞ above."""

    lower: Integers
    upper: Integers
    is_first: Flags  # for each level, whether it begins a stratum, and so may be below the one before


class BracketLikelihood:
    """The likelihood at some levels, given by their jumps. Levels with no jump between them are one run."""

    def __init__(
        self, brackets: Brackets, hazards: Hazards, weights: Floats, predictor: Floats, jumps: Floats
    ):
        self.brackets, self.weights, self.jumps, self.levels = brackets, weights, jumps, jumps.cumsum()
        levels, is_bounded = np.concatenate([self.levels, [-np.inf]]), brackets.upper < len(jumps)
        with np.errstate(all="ignore"):  # an empty bracket has the value −∞, which rejects the step
            below, low, low_slope = hazards((levels[brackets.lower] + predictor).clip(max=LARGEST))
            above, high, high_slope = hazards((levels[brackets.upper] + predictor).clip(max=LARGEST))
            width = np.where(is_bounded, above - below, np.inf)
            chance = -np.expm1(-width)
            self.row_values = np.log(chance) - below
            odds = np.exp(-width) / chance
            # The derivatives of a row's own term in its two arguments.
            self.of_lower, self.of_upper = -low / chance, high * odds
            spread = (high - low) * odds / chance
            self.lower_anchor = weights * (low_slope / chance - low * spread)
            self.upper_anchor = weights * (high * spread - high_slope * odds)
            self.link = -weights * self.of_lower * self.of_upper
            self.value = float(weights @ self.row_values)
        self._below, self._width = below, width

    @property
    def residuals(self) -> Floats:
        """The derivative of the value in η."""
        return self.weights * (self.of_lower + self.of_upper)

    def martingale(self) -> Floats:
        """Each row's expected martingale residual, 1 − Λ at its event, given its bracket."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._width / np.expm1(self._width)) - self._below

    @cached_property
    def opens(self) -> Flags:
        """The levels that begin a run."""
        return self.brackets.is_first | (self.jumps > 0)

    @cached_property
    def runs(self) -> Runs:
        return Runs(self, self.opens)

    def pushed(self, at_lower: Floats, at_upper: Floats) -> tuple[Floats, Floats]:
        """How far the rows' two derivatives fall if their arguments move so much. Rows are the last axis."""
        pull = self.link * (at_upper - at_lower)
        return self.lower_anchor * at_lower - pull, self.upper_anchor * at_upper + pull

    def shifted(self, columns: Floats) -> Scores:
        """The scores of further terms in η."""
        return self.scores(columns, columns)

    def scores(self, at_lower: Floats, at_upper: Floats) -> Scores:
        """The scores of parameters that move the rows' two arguments by these columns."""
        if at_lower is at_upper:
            falls = self.lower_anchor[:, None] * at_lower, self.upper_anchor[:, None] * at_upper
        else:
            low, high = self.pushed(at_lower.T, at_upper.T)
            falls = low.T, high.T
        cross = self.runs.totals(*falls)
        return Scores(self, (at_lower, at_upper), falls, cross, -self.runs.system.solve(cross))

    def influence(self, loads: Floats) -> Floats:
        """The derivatives of some sums of the runs' levels in each row's weight, with η held fixed."""
        solved, runs = self.runs.system.solve(loads), self.runs
        return self.of_lower[:, None] * solved[runs.lower] + self.of_upper[:, None] * solved[runs.upper]


class Runs:
    """The likelihood's curvature when the levels move in runs. One last run stands for −∞ and ∞."""

    def __init__(self, likelihood: BracketLikelihood, opens: Flags):
        self.of_level = np.concatenate([opens, [True]]).cumsum() - 1
        self.lower, self.upper = (
            self.of_level[ends] for ends in (likelihood.brackets.lower, likelihood.brackets.upper)
        )
        self.count = int(self.of_level[-1]) + 1
        anchors = self.totals(likelihood.lower_anchor, likelihood.upper_anchor)
        anchors[-1] = 1
        self.system = LinkedSystem(anchors, self.lower, self.upper, likelihood.link)

    def totals(self, at_lower: Floats, at_upper: Floats) -> Floats:
        """For each run, the sum of what the rows give to their lower and their upper end."""
        if at_lower.ndim == 1:
            return np.bincount(self.lower, at_lower, self.count) + np.bincount(
                self.upper, at_upper, self.count
            )
        ones, starts = np.ones(len(at_lower)), np.arange(len(at_lower) + 1)
        lower, upper = (
            csc_array((ones, run, starts), (self.count, len(ones))) for run in (self.lower, self.upper)
        )
        return lower @ at_lower + upper @ at_upper


@dataclass(frozen=True)
class Scores:
    """The scores of some parameters, with the levels profiled out."""

    likelihood: BracketLikelihood
    moves: tuple[Floats, Floats]
    falls: tuple[Floats, Floats]
    cross: Floats
    response: Floats  # how each run's level moves with each parameter

    @property
    def score(self) -> Floats:
        at = self.likelihood
        return (at.weights * at.of_lower) @ self.moves[0] + (at.weights * at.of_upper) @ self.moves[1]

    @cached_property
    def slope(self) -> Floats:
        """The information."""
        whole = (
            self.moves[0].T @ self.falls[0] + self.moves[1].T @ self.falls[1] + self.cross.T @ self.response
        )
        return (whole + whole.T) / 2

    def influence(self) -> Floats:
        """Each row's efficient score, which is the score's derivative in its weight."""
        at, runs = self.likelihood, self.likelihood.runs
        rows = at.of_lower[:, None] * (self.moves[0] + self.response[runs.lower])
        return rows + at.of_upper[:, None] * (self.moves[1] + self.response[runs.upper])
