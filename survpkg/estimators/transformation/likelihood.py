"""A `Model` whose loss is minus a concave log likelihood."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from survpkg.config.analysis import PathSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.initial import solve
from survpkg.estimators.interface import Estimate
from survpkg.estimators.transformation.shared import TransformationModel
from survpkg.numerics.arrays import Floats
from survpkg.numerics.newton import TOLERANCE
from survpkg.numerics.quadratic import Loss, Precision, Quadratic, Shape


@dataclass(frozen=True)
class Evaluation:
    """A log likelihood at one β, with its score and its information, which is minus the score's slope."""

    value: float
    score: Floats
    slope: Floats
    influence: Callable[[], Floats] | None = None  # the rows ∂score/∂wᵢ, if it is a sum over subjects

    @classmethod
    def undefined(cls, terms: int) -> Self:
        """What a point too far out to compute gets. The solvers reject a step to it."""
        return cls(np.nan, np.full(terms, np.nan), np.full((terms, terms), np.nan))


Likelihood = Callable[[Floats], Evaluation]


@dataclass(frozen=True)
class LikelihoodModel(TransformationModel):
    tolerance: ClassVar[float] = TOLERANCE

    @abstractmethod
    def likelihood(self) -> Likelihood:
        """The log likelihood as a function of β. It may remember one call to speed up the next."""

    def fit(self, start: Floats | None = None) -> Estimate:
        return solve(self.sample, self.likelihood(), self._score_variance, self.ridge, start, self.tolerance)

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        likelihood, size = self.likelihood(), self.sample.size

        def expand(coefficients: Floats) -> Quadratic:
            with np.errstate(all="ignore"):
                at = likelihood(coefficients)
            return Quadratic(coefficients, -at.value / size, -at.score / size, at.slope / size)

        # A ridge fit is no proof that the likelihood itself has a maximum.
        has_maximum = initial.failure is None and (not self.ridge or self._has_maximum(initial))
        return Loss(
            expand,
            Shape.CONVEX,
            start=initial.coefficients if has_maximum else np.zeros_like(initial.coefficients),
            size=size,
            most_terms=None if has_maximum else self.sample.design.overview.events,
        )

    def precision(self, initial: Estimate, coefficients: Floats) -> Precision:
        at = self.likelihood()(coefficients)
        return Precision(at.slope, self._score_variance(at))

    def _has_maximum(self, ridged: Estimate) -> bool:
        if self.sample.design.why_no_full_fit is not None:
            return False
        try:
            replace(self, ridge=0.0).fit(ridged.coefficients)
        except ConvergenceError:
            return False
        return True

    def _score_variance(self, at: Evaluation) -> Floats:
        if self.sample.needs_sandwich and at.influence is not None:
            return self.sample.robust_variance(at.influence())
        return at.slope
