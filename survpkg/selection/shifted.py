"""The selected terms' penalized equations with a shifted score, (4) in Johnson, Lin and Zeng (2008).

Each replicate of `method: influence` solves these equations with a random shift.
"""

from dataclasses import replace

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Loss, Quadratic
from survpkg.selection.continuation import solve_at
from survpkg.selection.penalties import Penalty


def solve_shifted(loss: Loss, penalty: Penalty, weights: Floats, solution: Floats, shift: Floats) -> Floats:
    """The solution once `shift` is subtracted from the score. Terms that are 0 in `solution` stay out."""
    slope = shift / loss.size

    def expand(coefficients: Floats) -> Quadratic:
        at = loss.expand(coefficients)
        return Quadratic(at.centre, at.value + float(slope @ coefficients), at.gradient + slope, at.curvature)

    shifted = replace(loss, expand=expand, start_cycle=None)
    replicate = solve_at(shifted, expand(solution), penalty, np.where(solution == 0, np.inf, weights))
    if replicate is None:
        raise ConvergenceError("the shifted equations have no solution. Use method: perturbation.")
    return replicate.coefficients
