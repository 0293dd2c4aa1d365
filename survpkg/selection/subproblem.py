"""The minimum of a symmetric quadratic plus a penalty, which is one step of descent.py.

Coordinate descent finds which terms are nonzero. Where it then crawls, as it does among nearly as many terms
as events, a Newton step for those terms finishes its work. Only a sweep that changes nothing ends the search.
"""

import math
from typing import NamedTuple

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled
from survpkg.numerics.quadratic import Quadratic
from survpkg.selection.groups import labels
from survpkg.selection.penalties import Penalty
from survpkg.selection.sweeps import MAX_SWEEPS, Patience, sweep

FIRST_SWEEPS, MOST_ROUNDS, HALVINGS = 4, 100, 8
# With far more terms than rows, each further digit costs many sweeps, and a likelihood's expansion is less
# accurate than this tolerance anyway.
TOLERANCE_OF_MANY = 1e-7


def minimum(quadratic: Quadratic, penalty: Penalty, weights: Floats, tolerance: float) -> Floats:
    """The minimum of the quadratic plus the penalty.

    Under `scad`, `hard` and `log`, it is a local minimum that lies downhill of the quadratic's centre.
    """

    def objective(point: Floats) -> float:
        return quadratic.value_at(point) + penalty.total(point, weights)

    if penalty.logarithm:
        return sweep(quadratic, penalty, weights, tolerance)[0]
    # `worth` is about how many sweeps take the time of one Newton step.
    solution, least, worth = quadratic.centre, FIRST_SWEEPS, 15 + 200_000 / (1 + quadratic.curvature.size)
    if quadratic.is_root:
        worth, tolerance = worth + quadratic.curvature.shape[1] / 10, max(tolerance, TOLERANCE_OF_MANY)
    for _ in range(MOST_ROUNDS):
        solution, is_done = sweep(quadratic, penalty, weights, tolerance, solution, Patience(least, worth))
        if is_done or least >= MAX_SWEEPS or not np.isfinite(solution).all():
            return solution
        target = _newton_target(quadratic, penalty, weights, solution)
        # A group's penalty is not quadratic, and Woodbury's identity may lose digits, so the step is halved
        # until the objective doesn't rise.
        if target is not None and (penalty.bounds is not None or quadratic.is_root):
            level, trials = (
                objective(solution),
                target + np.outer(1 - 0.5 ** np.arange(HALVINGS), solution - target),
            )
            target = next((trial for trial in trials if objective(trial) <= level + 1e-15 * abs(level)), None)
        solution, least = (solution, 2 * least) if target is None else (target, FIRST_SWEEPS)
    return sweep(quadratic, penalty, weights, tolerance, solution)[0]


class _Kept(NamedTuple):
    """The nonzero terms, and the shape of the penalty around each. A group's size is its root mean square."""

    terms: Integers
    first: Integers  # the position, among the nonzero terms, at which each term's group starts
    direction: Floats  # its inner product with a group's coefficients is the group's size
    low: Floats  # the sizes between which the group stays on its piece of the penalty
    high: Floats
    ridge: Floats  # the penalty's curvature across `direction`; times a coefficient, the penalty's slope
    bend: Floats  # the penalty's curvature along `direction`


def _newton_target(
    quadratic: Quadratic, penalty: Penalty, weights: Floats, solution: Floats
) -> Floats | None:
    """The coefficients after a Newton step in the nonzero terms, or None if there is no such step.

    A term that reaches 0 stays there. The step ends where a term passes to another piece of the penalty.
    """
    from survpkg.numerics.shifted_matrices import solver  # slow to import, and small fits never need it

    terms = np.flatnonzero(solution)
    if not len(terms):
        return None
    kept = _Kept(terms, np.empty_like(terms), *np.empty((5, len(terms))))
    _describe(kept, solution, labels(penalty.bounds, len(solution)), penalty.pieces, weights)
    point, matrix, shift = solution[terms], quadratic.among(terms), kept.bend
    if penalty.bounds is not None:
        together = kept.first[:, None] == kept.first if not quadratic.is_root else None
        counts = np.bincount(kept.first)[kept.first]
        shift = np.where(counts == 1, kept.bend, kept.ridge)
        if together is not None:
            matrix -= together * np.outer((shift - kept.bend) * counts * kept.direction, kept.direction)
    if (solve := solver(matrix, shift, quadratic.is_root)) is None:
        return None
    target = point - solve(quadratic.gradient_at(solution)[terms] + kept.ridge * point)
    stopped: list[tuple[int, Floats]] = []
    while (first := _advance(kept, point, target)) >= 0:
        # The same factorisation gives the minimum with these terms held at 0, one constraint after another.
        for member in np.flatnonzero(kept.first == first).tolist():
            unit = np.zeros(len(terms))
            unit[member] = 1.0
            response = solve(unit)
            for other, other_response in stopped:
                response -= response[other] * other_response
            if not response[member] > 0:
                return None
            response /= response[member]
            stopped.append((member, response))
            target -= target[member] * response
            point[member], kept.low[member] = 0.0, -np.inf
    whole = np.zeros(len(solution))
    whole[terms] = point
    return whole if np.isfinite(point).all() else None


@compiled
def _describe(kept: _Kept, solution: Floats, groups: Integers, pieces: Floats, weights: Floats) -> None:
    """Fill in the arrays of `kept` from the solution."""
    terms, first = kept.terms, 0
    while first < len(terms):
        stop, squares, weight = first, 0.0, weights[terms[first]]
        while stop < len(terms) and groups[terms[stop]] == groups[terms[first]]:
            squares += solution[terms[stop]] ** 2
            stop += 1
        size, piece = math.sqrt(squares / (stop - first)), len(pieces) - 1
        while pieces[piece, 0] > size:
            piece -= 1
        for k in range(first, stop):
            kept.first[k], kept.direction[k] = first, solution[terms[k]] / size / (stop - first)
            kept.low[k] = pieces[piece, 0] if weight > 0 else -math.inf
            kept.high[k] = pieces[piece + 1, 0] if weight > 0 and piece + 1 < len(pieces) else math.inf
            kept.bend[k] = 2 * weight * pieces[piece, 3]
            kept.ridge[k] = weight * pieces[piece, 2] / size + kept.bend[k]
        first = stop


@compiled
def _advance(kept: _Kept, point: Floats, target: Floats) -> int:
    """Move `point` toward `target`, until a group reaches the edge of its piece of the penalty.

    Returns the position of the group's first term if that edge is 0, and otherwise −1.
    """
    share, stopped, now, then = 1.0, -1, 0.0, 0.0
    for k in range(len(point) - 1, -1, -1):
        now += kept.direction[k] * point[k]
        then += kept.direction[k] * target[k]
        if kept.first[k] == k:
            edge = min(max(then, kept.low[k]), kept.high[k])
            if edge != then and (edge - now) / (then - now) < share:
                share, stopped = max((edge - now) / (then - now), 0.0), k if edge == 0 else -1
            now = then = 0.0
    for k in range(len(point)):
        point[k] += share * (target[k] - point[k])
    return stopped
