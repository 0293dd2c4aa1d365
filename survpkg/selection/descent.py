"""Minimising a loss that is not quadratic, plus Σ tⱼ |bⱼ|, for one set of thresholds t.

This is the algorithm of section 3 in Zhang, Lu and Wang (2010): expand the loss, minimise the penalized
quadratic, and repeat. A step that raises the objective is halved.
"""

import math
from collections.abc import Callable

import numpy as np

from survpkg.arrays import Floats
from survpkg.compiled import kernel
from survpkg.quadratic import Quadratic

# In standard errors. The objective moves by its square, which must stay above rounding noise.
TOLERANCE = 1e-6
MAX_STEPS = 200
MAX_HALVINGS = 20
MAX_SWEEPS = 10_000


def minimise(
    expand: Callable[[Floats], Quadratic], start: Quadratic, thresholds: Floats, size: float
) -> Quadratic | None:
    """The loss expanded at the local minimum that is reached from `start`, or None if there is none."""

    def objective(quadratic: Quadratic) -> float:
        kept = quadratic.centre != 0
        return quadratic.value + float(thresholds[kept] @ np.abs(quadratic.centre[kept]))

    tolerance = TOLERANCE / math.sqrt(size)
    current = start
    for _ in range(MAX_STEPS):
        proposal = coordinate_descent(
            current.centre, current.gradient, current.curvature, thresholds, tolerance * 1e-4
        )
        step = proposal - current.centre
        if step @ current.curvature @ step < tolerance**2:
            return expand(proposal)
        if not np.isfinite(step).all():
            return None
        # The slack lets through a last step whose gain is lost in the rounding of the loss.
        ceiling = objective(current) * (1 + 1e-13)
        for halving in range(MAX_HALVINGS):
            trial = expand(proposal - (1 - 0.5**halving) * step)
            if objective(trial) <= ceiling:
                break
        else:
            return None
        current = trial
    return None


@kernel
def coordinate_descent(
    centre: Floats, gradient: Floats, curvature: Floats, thresholds: Floats, tolerance: float
) -> Floats:
    """Minimise a quadratic plus Σ tⱼ |bⱼ| by soft thresholding one term at a time, starting at its centre."""
    solution, slope = centre.copy(), gradient.copy()
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for j in range(len(solution)):
            pull = curvature[j, j] * solution[j] - slope[j]
            excess = abs(pull) - thresholds[j]
            updated = math.copysign(excess, pull) / curvature[j, j] if excess > 0 else 0.0
            change = updated - solution[j]
            if change != 0:
                solution[j] = updated
                for i in range(len(solution)):
                    slope[i] += change * curvature[j, i]
                largest = max(largest, abs(change) * math.sqrt(curvature[j, j]))
        if largest < tolerance:
            break
    return solution
