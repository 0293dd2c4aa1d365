"""The exact path of a quadratic with a weighted L1 penalty (Efron, Hastie, Johnstone and Tibshirani, 2004).

With curvature G, c = −gradient at 0, and active terms 𝒜 with signs s, the solution is linear in λ,

    b_𝒜 = G_𝒜𝒜⁻¹ (c_𝒜 − λ w_𝒜 s_𝒜),

until an active term reaches 0 or an inactive one's pull |cⱼ − Gⱼ b| reaches λ wⱼ. Those λ are the knots.
"""

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Quadratic

# Knots this close, relatively, are one knot at which several terms change.
SAME_KNOT = 1e-11
MAX_KNOTS_PER_TERM = 50


def lars(quadratic: Quadratic, weights: Floats) -> tuple[Floats, Floats]:
    """The knots, falling to 0, and the solution at each, with shape (knots, terms)."""
    curvature, count = quadratic.curvature, len(weights)
    pull_at_zero = -quadratic.gradient_at(np.zeros(count))
    active, signs = weights == 0, np.zeros(count)
    knots: list[float] = []
    solutions: list[Floats] = []

    for _ in range(MAX_KNOTS_PER_TERM * count + 1):
        # On this segment b = end − λ × shrink.
        end, shrink = segment = np.zeros((2, count))
        sides = np.array([pull_at_zero[active], weights[active] * signs[active]])
        segment[:, active] = np.linalg.solve(curvature[active][:, active], sides.T).T
        pull = pull_at_zero - curvature @ end

        # Only changes that lie ahead as λ falls count, so the last change is not met again.
        closing = weights - np.sign(pull) * (curvature @ shrink)
        changes = np.zeros(count)
        np.divide(np.abs(pull), closing, out=changes, where=~active & (closing > 0))
        np.divide(end, shrink, out=changes, where=signs * shrink < 0)
        term = int(changes.argmax())
        knot = max(float(changes[term]), 0.0)

        if not knots or knot < knots[-1] * (1 - SAME_KNOT):
            knots.append(knot)
            solutions.append(end - knot * shrink)
        if knot == 0:
            return np.array(knots), np.array(solutions)
        solutions[-1][term] = 0.0
        signs[term] = 0.0 if active[term] else np.sign(pull[term])
        active[term] = not active[term]
    raise ConvergenceError("the solution path goes round in circles. Some terms are nearly collinear.")


def between_knots(knots: Floats, solutions: Floats, lambdas: Floats) -> Floats:
    """The solutions at any λ. Linear interpolation is exact, zeros included."""
    return np.column_stack([np.interp(lambdas, knots[::-1], column[::-1]) for column in solutions.T])
