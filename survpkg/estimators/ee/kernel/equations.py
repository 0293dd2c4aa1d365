"""The score U(β) of equation (5), with both H and f profiled out. Its slope and variance are Theorem 1's."""

from functools import cached_property

from survpkg.estimators.ee.kernel.rounds import Round
from survpkg.estimators.ee.kernel.sums import Smoother, Sums
from survpkg.estimators.ee.kernel.windows import Windows
from survpkg.estimators.transformation.equations import Equations
from survpkg.numerics.arrays import Floats

TOLERANCE = 1e-9


class ProfiledEquations:
    """The equations at a round that has settled."""

    def __init__(self, at: Round, windows: Windows, matrix: Floats):
        self.at, self._windows, self._matrix = at, windows, matrix
        self.score = Equations(at.residuals, matrix).score

    @cached_property
    def smoother(self) -> Smoother:
        return Smoother(self.at, self._windows, self.at.lines)

    @cached_property
    def sums(self) -> Sums:
        own = Sums.of_score(self.at.residuals, self._matrix)
        return self.smoother.allow_for_curve(own, own.response(), TOLERANCE)

    @cached_property
    def slope(self) -> Floats:
        return self.sums.response().T @ self._matrix

    def variance(self) -> Floats:
        return self.sums.variance()

    def influence(self) -> Floats:
        return self.sums.influence()
