"""The rising levels that maximise a `BracketLikelihood`, by support reduction (Groeneboom and others, 2008).

Few levels have a jump at the maximum. Each step offers every run its most promising new jump, takes Newton's
step among the jumps, and drops those that it would make negative.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.bracket_likelihood import BracketLikelihood, Runs

# The search ends with a step that gains less than this for each unit of weight, which squares that error.
TOLERANCE, LEAST_WEIGHT = 1e-11, 1000
MOST_STEPS, MOST_HALVINGS, LONGEST_MOVE = 200, 30, 5.0


class _Step(NamedTuple):
    changes: Floats  # of the jumps
    stays: Flags  # the jumps that must not reach 0
    gain: float  # by the quadratic expansion
    opens: Flags


def maximise(at: Callable[[Floats], BracketLikelihood], jumps: Floats) -> BracketLikelihood | None:
    """The likelihood at its maximum, from a start at which it is finite. None if the search fails."""
    current = at(jumps)
    tolerance = TOLERANCE * max(current.weights.sum(), LEAST_WEIGHT)
    try:
        for _ in range(MOST_STEPS if np.isfinite(current.value) else 0):
            opens = current.opens | _candidates(current)
            step = _newton_step(current, opens, one_by_one=False)
            if step.gain < 0 or (following := _search(at, current, step, tolerance)) is None:
                step = _newton_step(current, opens, one_by_one=True)
                if (following := _search(at, current, step, tolerance)) is None:
                    return None
            is_settled, current = np.array_equal(step.opens, current.opens), following
            if step.gain < tolerance * (1 if is_settled else 1e-4):
                return current
    except np.linalg.LinAlgError:
        return None
    return None


def differences(totals: np.ndarray) -> np.ndarray:
    """The values whose running sums are these totals."""
    values = totals.copy()
    values[1:] -= totals[:-1]
    return values


def _candidates(at: BracketLikelihood) -> Flags:
    """In each run, the level before which a jump would gain most, if any would gain."""
    size, firsts = len(at.jumps), np.flatnonzero(at.opens)
    if len(firsts) == size:
        return at.opens
    slopes = np.bincount(at.brackets.lower, at.weights * at.of_lower, size + 1)
    slopes += np.bincount(at.brackets.upper, at.weights * at.of_upper, size + 1)
    later, run = np.concatenate([slopes[-2::-1].cumsum()[::-1], [0.0]]), at.opens.cumsum() - 1
    ends = later[np.concatenate([firsts, [size]])]
    gains = np.where(at.opens, 0, later[:-1] - (ends[:-1] + ends[1:])[run] / 2)
    best = np.flatnonzero((gains > 0) & (gains == np.maximum.reduceat(gains, firsts)[run]))
    chosen = np.zeros(size, bool)
    chosen[best[differences(run[best] + 1) > 0]] = True
    return chosen


def _newton_step(at: BracketLikelihood, opens: Flags, one_by_one: bool) -> _Step:
    """Newton's step among the jumps `opens`, less those that it would make negative.

    Dropping them `one_by_one`, in the order in which they reach 0, is sure to gain (Lawson and Hanson, 1974).
    """
    brackets, slopes = at.brackets, (at.weights * at.of_lower, at.weights * at.of_upper)
    runs, reached = Runs(at, opens), at.jumps
    is_needed = np.zeros(runs.count, bool)  # as the only jump in some row's bracket
    is_needed[runs.upper[runs.upper - runs.lower == 1]] = True
    stays = opens & ~brackets.is_first & is_needed[runs.of_level[:-1]]
    while True:
        moves = np.concatenate([at.levels[opens][runs.of_level[:-1]] - at.levels, [0.0]])
        falls = at.pushed(moves[brackets.lower], moves[brackets.upper]) if moves.any() else (0.0, 0.0)
        loads = runs.totals(slopes[0] - falls[0], slopes[1] - falls[1])
        moves += runs.system.solve(loads[:, None])[runs.of_level, 0]
        changes = np.where(opens, differences(moves[:-1]), -at.jumps)
        wanted = at.jumps + changes
        if not len(dropped := np.flatnonzero(opens & ~brackets.is_first & ~stays & (wanted <= 0))):
            break
        if one_by_one:
            shares = reached[dropped] / (reached - wanted)[dropped].clip(1e-300)
            dropped, reached = dropped[shares == shares.min()], reached + shares.min() * (wanted - reached)
        opens = opens.copy()
        opens[dropped] = False
        runs = Runs(at, opens)
    lower, upper = moves[brackets.lower], moves[brackets.upper]
    falls = at.pushed(lower, upper)
    gain = float((slopes[0] - falls[0] / 2) @ lower + (slopes[1] - falls[1] / 2) @ upper)
    return _Step(changes * (LONGEST_MOVE / max(np.abs(moves).max(), LONGEST_MOVE)), stays, gain, opens)


def _search(
    at: Callable[[Floats], BracketLikelihood], current: BracketLikelihood, step: _Step, tolerance: float
) -> BracketLikelihood | None:
    """Halve the step until the likelihood rises. A jump that must stay shrinks along a hyperbola."""
    shrinks = np.flatnonzero(step.stays & (step.changes < 0))
    old = current.jumps[shrinks]
    for halving in range(MOST_HALVINGS):
        changes = step.changes / 2**halving
        jumps = current.jumps + changes
        jumps[shrinks] = old**2 / (old - changes[shrinks])
        if (trial := at(jumps)).value > current.value - (tolerance if step.gain < tolerance else 0):
            return trial
    return None
