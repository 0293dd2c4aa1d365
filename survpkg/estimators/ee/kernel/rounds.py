"""The algorithm in section 2.1 of Lu and Zhang (2010), which solves for β, H and f together.

It alternates the global equations (4) and (5) with the local equations (6) and (7). A round solves for H, and
takes a Newton step in the lines and in β. Anderson's acceleration makes the rounds settle sooner, at the same
solution.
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
# Within a round a line need only come near its root, since the next round starts from that line.
LAST_LOCAL_STEP = 0.3
# The first fit of β may be rough too. This step is still too short for separation to pass as a root.
LAST_FIRST_STEP = 0.01
# No η of a fit lies this far out, and the sweep for H can't number the panels of one that is much further.
FARTHEST_PREDICTOR = 1e12


@dataclass(frozen=True)
class Round:
    """The state after a round: β, the local lines, and the H and the residuals that they give."""

    coefficients: Floats
    lines: Floats
    residuals: Residuals
    exposure: Exposure


@dataclass(frozen=True)
class Alternation:
    """Solves the global and the local equations of a sample in turn, with these windows."""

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
        """Repeat rounds until they settle; None if they don't. A round moves β by `gain` times the score."""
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
        """f(Xᵢ) of each subject, centred."""
        return self.windows.at_subjects(self.windows.centred(lines[:, 0]))
