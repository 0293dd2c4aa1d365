"""Equation (4) of Johnson, Lin and Zeng: the selected terms' penalized equations, with a shift."""

from dataclasses import replace

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Loss, Quadratic
from survpkg.selection.continuation import solve_at
from survpkg.selection.penalties import Penalty


def solve_shifted(loss: Loss, penalty: Penalty, weights: Floats, solution: Floats, shift: Floats) -> Floats:
    """The solution once `shift` is taken from the score. Terms that are 0 in `solution` stay out."""
    slope = shift / loss.size

    def expand(coefficients: Floats) -> Quadratic:
        at = loss.expand(coefficients)
        return Quadratic(at.centre, at.value + float(slope @ coefficients), at.gradient + slope, at.curvature)

    shifted = replace(loss, expand=expand, start_cycle=None)
    found = solve_at(shifted, expand(solution), penalty, np.where(solution == 0, np.inf, weights))
    if found is None:
        raise ConvergenceError("the shifted equations have no solution. Use method: perturbation.")
    return found.coefficients
