"""The score U(β) of equation (5), with both H and f profiled out. Its slope and variance are Theorem 1's."""

from functools import cached_property

from survpkg.arrays import Floats
from survpkg.models.ee.equations import Equations
from survpkg.models.partly_linear.rounds import Round
from survpkg.models.partly_linear.sums import Smoother, Sums
from survpkg.models.partly_linear.windows import Windows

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
