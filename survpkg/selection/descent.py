"""Minimising a loss plus one penalty.

Expand the loss, minimise the penalized quadratic by coordinate descent, and repeat. If a step raises the
objective, the quadratic is stiffened. Under `scad` and `hard` the minimum is the local one that lies
downhill of the start.
"""

import math
from dataclasses import dataclass

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import kernel
from survpkg.numerics.quadratic import Loss, Quadratic, Shape
from survpkg.selection.penalties import Penalty


@dataclass(frozen=True)
class Effort:
    last_step: float  # in standard errors
    steps: int
    exact_below: float = 0.0  # in standard deviations: a step so short is the last, however large n is


# Newton's method squares its error, so a convex loss can stop early. It must also give up early: under
# separation it walks on until the gradient sinks into rounding noise, and would take that for a minimum.
EFFORT = {
    Shape.QUADRATIC: Effort(1e-6, 30),
    Shape.CONVEX: Effort(1e-3, 25, 1e-4),
    Shape.SQUARES: Effort(1e-6, 200),
}
# Under separation a step is short in standard errors too, since they grow without bound.
LAST_RELATIVE_STEP = 1e-4
STIFFNESSES = [1.0, 2.0, *(4.0**power for power in range(1, 15))]
SWEEP_TOLERANCE, MAX_SWEEPS = 1e-10, 10_000


@dataclass(frozen=True)
class Solution:
    coefficients: Floats
    nearby: Quadratic  # an expansion within the tolerance of them
    cycle: int = 1


def minimise(loss: Loss, start: Quadratic, penalty: Penalty, weights: Floats) -> Solution | None:
    """The minimum, or None if it isn't reached."""

    def objective(quadratic: Quadratic) -> float:
        return quadratic.value + penalty.total(quadratic.centre, weights)

    effort, current = EFFORT[loss.shape], start
    tolerance = (effort.last_step * loss.unit) ** 2 / loss.size
    for _ in range(effort.steps):
        # The slack lets through a step whose gain is lost in the error of the loss.
        ceiling = objective(current) + tolerance + 1e-13 * abs(current.value) + loss.noise
        for stiffness in STIFFNESSES:
            proposal = sweep_to_minimum(
                current.centre,
                current.gradient,
                stiffness * current.curvature,
                penalty,
                weights,
                SWEEP_TOLERANCE * loss.unit / math.sqrt(loss.size),
            )
            step = stiffness * (proposal - current.centre)
            if not np.isfinite(step).all():
                return None
            settled = (np.abs(step) < LAST_RELATIVE_STEP * (loss.unit + np.abs(proposal))).all()
            if settled and step @ current.curvature @ step < max(
                tolerance, (effort.exact_below * loss.unit) ** 2
            ):
                return Solution(proposal, current)
            if objective(trial := loss.expand(proposal)) <= ceiling:
                break
        else:
            return None
        current = trial
    return None


def sweep_to_minimum(
    centre: Floats, gradient: Floats, curvature: Floats, penalty: Penalty, weights: Floats, tolerance: float
) -> Floats:
    """The minimum of a quadratic plus the penalty: by terms, or by groups if it has any."""
    if penalty.bounds is None:
        return coordinate_descent(centre, gradient, curvature, penalty.pieces, weights, tolerance)
    return _group_descent(centre, gradient, curvature, penalty.pieces, penalty.bounds, weights, tolerance)


@kernel
def coordinate_descent(
    centre: Floats, gradient: Floats, curvature: Floats, pieces: Floats, weights: Floats, tolerance: float
) -> Floats:
    """Minimise a quadratic plus Σ wⱼ p(|bⱼ|), one term at a time, starting at its centre."""
    solution, slope = centre.copy(), gradient.copy()
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for j in range(len(solution)):
            pull = curvature[j, j] * solution[j] - slope[j]
            sign = math.copysign(1.0, solution[j] if solution[j] != 0 else pull)
            size = 0.0
            if weights[j] < math.inf:
                size = _downhill(abs(solution[j]), sign * pull, curvature[j, j], pieces, weights[j])
            change = sign * size - solution[j]
            if change != 0:
                solution[j] = sign * size if size != 0 else 0.0
                for i in range(len(solution)):
                    slope[i] += change * curvature[j, i]
                # A term that has reached 0 may yet go on to the other sign.
                largest = max(
                    largest, abs(change) * math.sqrt(abs(curvature[j, j])) if size != 0 else math.inf
                )
        if largest < tolerance:
            break
    return solution


@kernel
def _group_descent(
    centre: Floats,
    gradient: Floats,
    curvature: Floats,
    pieces: Floats,
    bounds: Integers,
    weights: Floats,
    tolerance: float,
) -> Floats:
    """The same, a group at a time. A bound on its curvature makes a group's problem one in its size alone."""
    solution, slope, pulls = centre.copy(), gradient.copy(), np.empty(len(centre))
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for group in range(len(bounds) - 1):
            first, stop = bounds[group], bounds[group + 1]
            bound = size = pull = 0.0
            for j in range(first, stop):
                for i in range(first, stop):
                    bound += curvature[j, i] ** 2
            bound = math.sqrt(bound)
            for j in range(first, stop):
                pulls[j] = bound * solution[j] - slope[j]
                size += solution[j] ** 2 / (stop - first)
                pull += pulls[j] ** 2 / (stop - first)
            shrinkage, pull = 0.0, math.sqrt(pull)
            if weights[first] < math.inf and pull != 0:
                shrinkage = _downhill(math.sqrt(size), pull, bound, pieces, weights[first]) / pull
            for j in range(first, stop):
                change = shrinkage * pulls[j] - solution[j]
                if change != 0:
                    solution[j] = shrinkage * pulls[j] if shrinkage != 0 else 0.0
                    for i in range(len(solution)):
                        slope[i] += change * curvature[j, i]
                    largest = max(largest, abs(change) * math.sqrt(bound))
        if largest < tolerance:
            break
    return solution


@kernel
def _downhill(x: float, pull: float, curvature: float, pieces: Floats, weight: float) -> float:
    """The first minimum of ½ curvature x² − pull x + weight p(x), over x ≥ 0, that lies downhill of x."""

    def slope(piece: int, at: float) -> float:
        return curvature * at - pull + weight * (pieces[piece, 2] + 2 * pieces[piece, 3] * at)

    last = piece = len(pieces) - 1
    while pieces[piece, 0] > x:
        piece -= 1
    if slope(piece, x) < 0:
        while piece < last and slope(piece, pieces[piece + 1, 0]) < 0:
            piece += 1
    else:
        while slope(piece, pieces[piece, 0]) >= 0:
            if piece == 0:
                return 0.0
            piece -= 1
    return (pull - weight * pieces[piece, 2]) / (curvature + 2 * weight * pieces[piece, 3])
