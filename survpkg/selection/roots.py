"""The root of the penalized estimating equations in section 2.1 of Johnson, Lin and Zeng (2008).

    Uⱼ(b) = n wⱼ p′(|bⱼ|) sgn bⱼ  where bⱼ ≠ 0,        |Uⱼ(b)| ≤ n wⱼ p′(0)  where bⱼ = 0.

U is linearised again and again, and coordinate descent solves each linear version. That has the fixed points
of the paper's MM algorithm, with exact zeros. U need not be a gradient, so no objective checks the steps.
"""

import math
from dataclasses import replace

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled
from survpkg.numerics.cycles import SAME_POINT, settle
from survpkg.numerics.quadratic import Loss, Quadratic
from survpkg.selection.descent import SWEEP_TOLERANCE, Solution
from survpkg.selection.fits import MANY_TERMS
from survpkg.selection.penalties import Penalty
from survpkg.selection.sweeps import plain_sweep, sweep


def solve_equations(loss: Loss, start: Quadratic, penalty: Penalty, weights: Floats) -> Solution | None:
    """The root, or the mean of the cycle, that the iteration reaches from `start`. None if it fails."""
    is_free = (
        not (penalty.pieces[0, 2] or penalty.logarithm or penalty.pieces[:, 2:].any()) or not weights.any()
    )
    if (
        is_free and np.isfinite(weights).all() and loss.start_cycle is not None
    ):  # another start might end in another cycle
        return Solution(loss.start, loss.expand(loss.start), loss.start_cycle)

    # U's jumps are as large as the residuals, which a strong penalty makes far larger than the errors.
    spread = 0.0 if loss.residual_variance is None else math.sqrt(loss.residual_variance(start.centre))
    error, curvature = max(loss.unit, spread) / math.sqrt(loss.size), start.curvature
    is_lopsided = _is_lopsided(curvature)
    is_plain = not (is_lopsided or penalty.logarithm) and penalty.bounds is None

    def swept(at: Quadratic, tolerance: float) -> Floats:
        # `sweep` reads a term's effect on the others from its row.
        rows = np.ascontiguousarray(at.curvature.T)
        return sweep(replace(at, curvature=rows), penalty, weights, tolerance)[0]

    def step(point: Floats, stiffness: float) -> Floats:
        at = start if point is start.centre else loss.expand(point)
        if is_plain and stiffness == 1 and at.curvature is curvature:
            return plain_sweep(
                point,
                at.gradient,
                curvature,
                start.diagonal,
                penalty.pieces,
                weights,
                SWEEP_TOLERANCE * error,
            )
        if stiffness > 1:
            at = replace(at, curvature=at.curvature + (stiffness - 1) * (at.curvature + at.curvature.T) / 2)
        proposal = swept(at, SWEEP_TOLERANCE * error)
        # With a lopsided (asymmetric) slope the sweeps can go round in circles, until stiffening evens it.
        if is_lopsided and np.abs(swept(at.around(proposal), math.inf) - proposal).max() > SAME_POINT * error:
            return np.full_like(proposal, np.nan)
        return proposal

    with np.errstate(all="ignore"):  # a step that overshoots may overflow, and is then shortened
        settled = settle(step, start.centre, error / np.sqrt(start.diagonal), loss.leeway)
    if settled is None:
        return None
    nearby, trace = loss.expand(settled.point), None
    if is_plain and nearby.curvature is curvature and len(weights) < MANY_TERMS:
        trace = _effective_df(curvature, settled.point, penalty.pieces, weights)
    return Solution(settled.point, nearby, settled.cycle, effective_df=trace)


@compiled
def _is_lopsided(matrix: Floats) -> bool:
    """Whether the matrix differs from its transpose by more than rounding."""
    gap = size = 0.0
    for j in range(len(matrix)):
        for i in range(len(matrix)):
            gap, size = max(gap, abs(matrix[j, i] - matrix[i, j])), max(size, abs(matrix[j, i]))
    return gap > 1e-9 * size


@compiled
def _effective_df(curvature: Floats, solution: Floats, pieces: Floats, weights: Floats) -> float:
    """`PenalizedFit.effective_df` for a small symmetric curvature G, as the sum of 1 − Rⱼ [(G + R)⁻¹]ⱼⱼ."""
    count, matrix, ridge, trace = len(solution), curvature.copy(), np.zeros(len(solution)), 0.0
    for j in range(count):
        size = abs(solution[j])
        if size == 0:
            continue
        piece = len(pieces) - 1
        while pieces[piece, 0] > size:
            piece -= 1
        ridge[j] = weights[j] * (pieces[piece, 2] / size + 2 * pieces[piece, 3]) + 1e-14 * curvature[j, j]
        pivot = matrix[j, j] + ridge[j]  # Gauss and Jordan's elimination, in place
        matrix[j, j] = 1.0
        for k in range(count):
            matrix[j, k] /= pivot
        for i in range(count):
            if i != j:
                factor, matrix[i, j] = matrix[i, j], 0.0
                for k in range(count):
                    matrix[i, k] -= factor * matrix[j, k]
    for j in range(count):
        trace += 1 - ridge[j] * matrix[j, j] if solution[j] != 0 else 0.0
    return trace
