"""Iteration of a step that may have no fixed point, as with a discontinuous estimating function.

Such an iteration ends in a cycle around the place where the function crosses zero, and the answer is the
cycle's mean. A term that is exactly 0 in most of the cycle stays exactly 0. Lengths are in standard errors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled_bare

SAME_POINT = 1e-6
# A cycle narrower than this counts as a point, and steps this short are noise once they stop shrinking for
# a few rounds. A spiral toward a root has longer steps now and then, too.
NEGLIGIBLE, FEW_ROUNDS = 1e-3, 6
# A cycle may be too long to close. The iteration ends once PATIENCE rounds have failed to shorten the steps
# to the share PROGRESS of their length.
PATIENCE, PROGRESS = 30, 0.7
# Where the function is flat and this near 0, the iteration creeps on by equal steps for a long time, and any
# of its points is as good as another.
PLATEAU = 0.05
MAX_ROUNDS = 3000
# A cycle wider than WIDEST_CYCLE, or a step that grows RUNAWAY times, is a sign of overshooting. The
# iteration is then repeated with steps that are shorter by the next of the STIFFNESSES.
WIDEST_CYCLE, RUNAWAY = 1.0, 1e3
STIFFNESSES = [2.0**power for power in range(9)]


@dataclass(frozen=True)
class Settled:
    """The end of an iteration: a root, or the mean of a cycle."""

    point: Floats
    cycle: int  # how many iterates the point is the mean of; 1 at a root


def settle(
    step: Callable[[Floats, float], Floats], start: Floats, errors: Floats, leeway: float = 0.0
) -> Settled | None:
    """Iterate `step(point, stiffness)` from `start` to a root or a cycle. None if it reaches neither.

    A larger stiffness must give a shorter step. `errors` are rough standard errors, which set the scale.
    The iteration may stop once its steps shrink so fast that all the later ones add up to less than `leeway`.
    """
    for stiffness in STIFFNESSES:
        cycle = _iterate(step, stiffness, start, errors, leeway)
        if cycle is None:
            return None
        width = 0.0 if len(cycle) == 1 else (np.ptp(cycle, axis=0) / errors).max()
        if width < WIDEST_CYCLE and np.isfinite(cycle).all():
            if width < NEGLIGIBLE:
                return Settled(cycle[-1].copy(), 1)
            mostly_zero = 2 * (cycle == 0).sum(axis=0) > len(cycle)
            return Settled(np.where(mostly_zero, 0.0, cycle.mean(axis=0)), len(cycle))
    return None


def _iterate(
    step: Callable[[Floats, float], Floats], stiffness: float, start: Floats, errors: Floats, leeway: float
) -> Floats | None:
    """The last iterates: one at a root, all those of a cycle, or a row of NaN if the iteration runs away.

    The result is None if the iterates are still drifting after MAX_ROUNDS.
    """
    recent = np.full((PATIENCE, len(start)), np.inf)  # the latest first
    recent[0], inverse_errors = start, stiffness / errors
    first = shortest = record = np.inf
    point, waited, previous = start, 0, 0.0
    for _ in range(MAX_ROUNDS):
        point = step(point, stiffness)
        length, oldest, cycle = _remember(recent, point, inverse_errors)
        first = length if first == np.inf else first
        if not length <= RUNAWAY * max(first, 1.0) < np.inf:
            return np.full((1, len(start)), np.nan)
        if cycle:
            return recent[:cycle]
        if shortest <= length < NEGLIGIBLE and waited >= FEW_ROUNDS:
            return recent[:1]
        if length < leeway and length**2 < leeway * (previous - length):  # the sum of a geometric series
            return recent[:1]
        shortest, previous = min(shortest, length), length
        record, waited = (length, 0) if length < PROGRESS * record else (record, waited + 1)
        if waited >= PATIENCE:
            lengths = (np.abs(np.diff(recent, axis=0)) * inverse_errors).max(axis=1)
            if oldest < 2 * lengths.max():  # going round, and not on its way somewhere
                return recent
            if length < PLATEAU and np.ptp(lengths) < SAME_POINT * length:
                return recent[:1]
    return None


@compiled_bare
def _remember(recent: Floats, point: Floats, inverse_errors: Floats) -> tuple[float, float, int]:
    """Put the point first among the recent ones.

    Returns its distances from the latest and from the oldest of those, and the length of any cycle it closes.
    """
    distance, oldest, cycle = 0.0, 0.0, 0
    for k in range(len(recent) - 1, -1, -1):
        distance = 0.0
        for term in range(len(point)):
            gap = abs(recent[k, term] - point[term]) * inverse_errors[term]
            distance = max(distance, gap) if gap == gap else np.inf
            recent[k, term] = recent[k - 1, term] if k else point[term]
        oldest, cycle = (
            distance if k == len(recent) - 1 else oldest,
            k + 1 if distance < SAME_POINT else cycle,
        )
    return distance, oldest, cycle
