"""The penalized fits over a range of λ, with what the criteria need to know of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from survpkg.arrays import Floats, Integers
from survpkg.errors import ConvergenceError
from survpkg.progress import with_progress
from survpkg.quadratic import Loss, Quadratic
from survpkg.selection.lars import between_knots, lars
from survpkg.selection.weights import thresholds

GRID_POINTS_PER_DECADE = 25


@dataclass(frozen=True)
class Path:
    """One fit for each λ, from the largest λ down."""

    lambdas: Floats
    coefficients: Floats  # (fits, terms)
    loss: Floats  # not divided by n
    effective_df: Floats
    size: float
    residual_floor: float
    failed_at: float | None = None  # the λ at which the path had to stop

    @property
    def df(self) -> Integers:
        return np.asarray(np.count_nonzero(self.coefficients, axis=1))


def trace(loss: Loss, weights: Floats, lambdas: Sequence[float] | None = None) -> Path:
    """The path at the given `lambdas`, largest first, or else at the knots or on an automatic grid."""
    knots, solutions = lars(loss.at_initial, weights)
    failed_at = None
    if loss.expand is None:
        grid = knots if lambdas is None else np.array(lambdas)
        solutions = solutions if lambdas is None else between_knots(knots, solutions, grid)
        quadratics = [loss.at_initial] * len(grid)
    else:
        rising = _automatic_grid(knots[0], loss.size) if lambdas is None else list(lambdas)[::-1]
        quadratics, failed_at = _climb(loss, loss.expand, weights, rising, until_empty=lambdas is None)
        grid = np.array(rising[: len(quadratics)][::-1])
        solutions = np.array([quadratic.centre for quadratic in quadratics])

    fits = list(zip(grid, solutions, quadratics, strict=True))
    return Path(
        lambdas=grid,
        coefficients=solutions,
        loss=loss.size * np.array([quadratic.value_at(solution) for _, solution, quadratic in fits]),
        effective_df=np.array([_effective_df(*fit, weights) for fit in fits]),
        size=loss.size,
        residual_floor=loss.residual_floor,
        failed_at=failed_at,
    )


def ridge_equivalent(strength: float, solution: Floats, weights: Floats) -> Floats:
    """λ wⱼ / |bⱼ| for the nonzero terms: the ridge penalty that has the same solution."""
    kept = solution != 0
    return strength * weights[kept] / np.abs(solution[kept])


def _effective_df(strength: float, solution: Floats, quadratic: Quadratic, weights: Floats) -> float:
    """tr[(G + ridge)⁻¹ G] over the nonzero terms."""
    kept = solution != 0
    curvature = quadratic.curvature[kept][:, kept]
    ridge = np.diag(ridge_equivalent(strength, solution, weights))
    return float(np.linalg.solve(curvature + ridge, curvature).trace())


def _automatic_grid(first_knot: float, size: float) -> list[float]:
    """0, then log-spaced values that start too small to matter and end far above the one-step path's."""
    if first_knot == 0:
        return [0.0]
    lowest = np.log10(min(1e-3, 0.1 / size))
    return [0.0, *(first_knot * 10 ** np.arange(lowest, 2, 1 / GRID_POINTS_PER_DECADE))]


def _climb(
    loss: Loss,
    expand: Callable[[Floats], Quadratic],
    weights: Floats,
    rising: list[float],
    until_empty: bool,
) -> tuple[list[Quadratic], float | None]:
    """Follow the minimum up from the initial fit. Returns the fits, largest λ first, and the λ that failed.

    The loss need not be convex, and the minimum that continues the initial fit is the consistent one.
    """
    from survpkg.selection.descent import minimise  # brings in numba, which the one-step path does without

    fits: list[Quadratic] = []
    current = loss.at_initial
    for strength in with_progress(rising, "Path"):
        found = minimise(expand, current, thresholds(strength, weights), loss.size)
        if found is None and not fits:
            raise ConvergenceError(f"the iterated fit doesn't converge at λ = {strength:g}. Try one_step.")
        if found is None:
            return fits[::-1], float(strength)
        fits.append(current := found)
        if until_empty and not current.centre[weights > 0].any():
            break
    return fits[::-1], None
