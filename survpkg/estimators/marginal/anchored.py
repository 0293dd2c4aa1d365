"""The marginal likelihood along a path, from few exact evaluations.

The profile likelihood of `npmle` is far quicker. The two differ by a smooth remainder, which doesn't grow
with the rows unless many times are tied. So near an exact evaluation, called the anchor, the marginal
likelihood is taken as the profile likelihood plus the remainder's quadratic expansion. Each new anchor shows
the error of the last expansion, and that error sets how far the next is trusted.
"""

import numpy as np

from survpkg.estimators.transformation.likelihood import Evaluation, Likelihood
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Quadratic

# In standard errors: how far the expansion may move a solution.
DRIFT = 2e-4
# So the log likelihood may jump by about this much at a new anchor.
JUMP = 0.01
# Distances are root mean squares of the change in η.
FIRST_REACH, MOST_GROWTH = 0.03, 2.0


class Anchored:
    """The marginal log likelihood as a function of β, which calls `exact` only far from the last anchor."""

    def __init__(self, exact: Likelihood, quick: Likelihood, matrix: Floats):
        self._exact, self._quick, self._metric = exact, quick, np.atleast_2d(np.cov(matrix.T))
        self._remainder: Quadratic | None = None
        self._reach = FIRST_REACH

    def __call__(self, coefficients: Floats) -> Evaluation:
        quick, last = self._quick(coefficients), self._remainder
        step = coefficients - (0 if last is None else last.centre)
        distance = float(np.sqrt(step @ self._metric @ step))
        if last is not None:
            value = quick.value + last.value_at(coefficients)
            score = quick.score + last.gradient_at(coefficients)
            if distance < self._reach and np.isfinite(value):
                return Evaluation(value, score, quick.slope - last.curvature)
        exact = self._exact(coefficients)
        if not np.isfinite(exact.value + quick.value):
            return exact
        if last is not None and np.isfinite(value):
            error = exact.score - score
            drift = float(np.sqrt(abs(error @ np.linalg.lstsq(exact.slope, error)[0])))
            # The drift grows as the square of the distance.
            self._reach = min(distance * np.sqrt(DRIFT / max(drift, 1e-300)), MOST_GROWTH * self._reach)
        self._remainder = Quadratic(
            coefficients, exact.value - quick.value, exact.score - quick.score, quick.slope - exact.slope
        )
        return exact
