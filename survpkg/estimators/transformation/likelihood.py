"""The base of `npmle` and `marginal`: a transformation model whose loss is minus a concave log likelihood.

The likelihood is given as a function of η = Zβ. The score is Z′ times its derivative in η, so a path can
expand the loss in a few terms at a time.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from survpkg.config.analysis import PathSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.initial import solve
from survpkg.estimators.interface import Estimate
from survpkg.estimators.transformation.shared import TransformationModel
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.columns import products
from survpkg.numerics.matrices import symmetric_root
from survpkg.numerics.newton import TOLERANCE
from survpkg.numerics.quadratic import Loss, OfPredictor, Precision, Quadratic, Shape

# With η this many times as spread out as the error, the terms explain all but 0.3% of the variance of H(T).
ABSURD_SPREAD = 18.0


@dataclass(frozen=True)
class Evaluation:
    """A log likelihood at one β, with its score and its information, which is minus the score's slope."""

    value: float
    score: Floats
    slope: Floats
    influence: Callable[[], Floats] | None = None  # the rows ∂score/∂wᵢ, if the score is a sum over subjects


class AtPredictor:
    """A log likelihood at one η. The base class is all NaN, and stands for an η too far out to compute."""

    value: float
    residuals: Floats  # the derivative of `value` in η

    def __init__(self, rows: int):
        self.value, self.residuals = np.nan, np.full(rows, np.nan)

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        return np.full((len(terms), len(terms)), np.nan)

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        """A matrix R such that the information is RR′. This default forms the n × n information in η."""
        rows = len(matrix)
        whole = self.information(np.eye(rows, order="F"), np.arange(rows))
        return matrix.T[terms] @ (symmetric_root(whole) if np.isfinite(whole).all() else whole)

    def influence(self, matrix: Floats, terms: Integers) -> Floats:
        """The rows ∂score/∂wᵢ, if the score is a sum over subjects."""
        return np.full((len(matrix), len(terms)), np.nan)

    def among(self, matrix: Floats, terms: Integers) -> Evaluation:
        """The value, the score and the information, for these terms alone."""
        slope = self.information(matrix, terms)
        score = products(matrix, terms, self.residuals)
        return Evaluation(self.value, score, slope, lambda: self.influence(matrix, terms))


Likelihood = Callable[[Floats], Evaluation]
RowLikelihood = Callable[[Floats], AtPredictor]


def of_coefficients(at: RowLikelihood, matrix: Floats) -> Likelihood:
    """A likelihood of η as a function of β."""
    return lambda coefficients: at(matrix @ coefficients).among(matrix, np.arange(len(coefficients)))


def expansions(likelihood: Likelihood, size: float) -> Callable[[Floats], Quadratic]:
    """The function that gives the quadratic expansion of −log likelihood / `size` at any β."""

    def expand(coefficients: Floats) -> Quadratic:
        with np.errstate(all="ignore"):
            at = likelihood(coefficients)
        return Quadratic(coefficients, -at.value / size, -at.score / size, at.slope / size)

    return expand


@dataclass(frozen=True)
class LikelihoodModel(TransformationModel):
    """A transformation model that maximises a likelihood. The sample's matrix is stored by columns."""

    tolerance: ClassVar[float] = TOLERANCE

    @abstractmethod
    def of_predictor(self, rough: bool = False) -> RowLikelihood:
        """The log likelihood as a function of η. It may remember one call to speed up the next.

        With `rough`, the information need be right to a few digits only.
        """

    def likelihood(self) -> Likelihood:
        """The log likelihood as a function of β."""
        return of_coefficients(self.of_predictor(), self.sample.matrix)

    def fit(self, start: Floats | None = None) -> Estimate:
        return solve(self.sample, self.likelihood(), self._score_variance, self.ridge, start, self.tolerance)

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        size, matrix = self.sample.size, self.sample.matrix
        no_shift, widest = np.zeros(matrix.shape[1]), ABSURD_SPREAD * self.spread_of_error
        # A ridge fit is no proof that the likelihood itself has a maximum.
        has_maximum = initial.failure is None and (not self.ridge or self._has_maximum(initial))
        return Loss(
            expansions(self.likelihood(), size),
            Shape.CONVEX,
            start=initial.coefficients if has_maximum else np.zeros_like(initial.coefficients),
            size=size,
            most_terms=None if has_maximum else self.sample.design.overview.events,
            of_predictor=OfPredictor(matrix, self.of_predictor(rough=True), no_shift, widest),
        )

    def precision(self, initial: Estimate, coefficients: Floats) -> Precision:
        return self.precision_among(initial, coefficients, np.arange(len(coefficients)))

    def precision_among(self, initial: Estimate, coefficients: Floats, terms: Integers) -> Precision:
        matrix = self.sample.matrix
        at = self.of_predictor()(matrix @ coefficients).among(matrix, terms)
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
