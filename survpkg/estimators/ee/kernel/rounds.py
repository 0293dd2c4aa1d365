"""The paper's algorithm, section 2.1: alternate the global equations (4) and (5) with the local ones.

A round solves for H, and takes a Newton step in the lines and in β. Rounds are accelerated, which changes
how soon they settle and not where.
"""

from dataclasses import dataclass

import numpy as np

from survpkg.estimators.ee.kernel.lines import Exposure, solve_lines
from survpkg.estimators.ee.kernel.windows import Windows
from survpkg.estimators.initial import Ridged
from survpkg.estimators.transformation.equations import Equations
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats
from survpkg.numerics.fixed_point import fixed_point
from survpkg.numerics.newton import find_root

TOLERANCE = 1e-10
# The next round goes on from there, so a line need only come near its root.
LAST_LOCAL_STEP = 0.3
# The same goes for the first fit of β. This is still too short for separation to pass as a root.
LAST_FIRST_STEP = 0.01
# No η of a fit lies this far out, and the sweep for H can't number the panels of one that is much further.
FARTHEST_PREDICTOR = 1e12


@dataclass(frozen=True)
class Round:
    """H and the residuals at some β and lines."""

    coefficients: Floats
    lines: Floats
    residuals: Residuals
    exposure: Exposure


@dataclass(frozen=True)
class Alternation:
    sample: Sample
    windows: Windows

    def given(self, coefficients: Floats, lines: Floats) -> Round | None:
        """The solution of (4), (6) and (7) at this β, starting from these lines; None if there is none."""
        return self._settle(coefficients, lines, np.zeros((len(coefficients),) * 2), ridge=0.0)

    def solve(self, coefficients: Floats, lines: Floats, ridge: float) -> Round | None:
        """The solution of all four equations. Raises `ConvergenceError` if β has none at the first f."""
        sample, offset = self.sample, self._curve(lines)

        def equations_at(b: Floats) -> Ridged[Equations]:
            return Ridged(Equations(sample.residuals(sample.matrix @ b + offset), sample.matrix), b, ridge)

        names = sample.design.encoder.names
        coefficients, first = find_root(equations_at, coefficients, sample.matrix, names, LAST_FIRST_STEP)
        return self._settle(coefficients, lines, np.asarray(np.linalg.inv(first.slope), float), ridge)

    def _settle(self, coefficients: Floats, lines: Floats, gain: Floats, ridge: float) -> Round | None:
        """Each round moves β by `gain` times its score."""
        sample, terms = self.sample, len(coefficients)
        last = None

        def step(state: Floats) -> Floats:
            nonlocal last
            b, current = state[:terms], state[terms:].reshape(-1, 2)
            linear = sample.matrix @ b
            predictor = linear + self._curve(current)
            if not np.abs(predictor).max() < FARTHEST_PREDICTOR:
                return np.full_like(state, np.nan)
            residuals = sample.residuals(predictor)
            exposure = Exposure.of(sample, linear, residuals.transformation, self.windows.order)
            last = Round(b, current, residuals, exposure)
            score = Equations(residuals, sample.matrix).score - ridge * b
            moved = solve_lines(exposure, self.windows.pairs, current, LAST_LOCAL_STEP)
            return np.concatenate([b + gain @ score, moved.ravel()])

        settled = fixed_point(step, np.concatenate([coefficients, lines.ravel()]), TOLERANCE)
        return None if settled is None else last

    def _curve(self, lines: Floats) -> Floats:
        return self.windows.at_subjects(self.windows.centred(lines[:, 0]))
