"""`estimator: ee`: the root of U, and the weighted profiled score squares (2.4) as its loss.

    Cov = A⁻¹ V A⁻ᵀ        loss(b) = ½ U(b)′ V⁻¹ U(b), with V fixed at the root

U, A and V are in transformation/equations.py, and equation numbers are those of Zhang, Lu and Wang (2010).
With `initial: ridge`, U may have no root to fix V at, so the ridge stays part of U in the loss.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.analysis import PathSpec
from survpkg.config.model import ModelSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.initial import RIDGE, Ridged, solve
from survpkg.estimators.interface import Estimate, Model, one_step_loss
from survpkg.estimators.transformation.firth import Firth
from survpkg.estimators.transformation.sample import Sample, ScoreEquations
from survpkg.estimators.transformation.shared import TransformationModel
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Loss, Precision, Quadratic, Shape

# The last Newton step is still taken, which squares this error. The variance is that before the step.
QUICK_TOLERANCE = 1e-3


@dataclass(frozen=True)
class EstimatingEquations(TransformationModel):
    """The estimator of Chen, Jin and Ying (2002) for a transformation model."""

    noise: ClassVar[float] = 0.0

    def equations(self, initial: Estimate) -> Callable[[Floats], ScoreEquations]:
        """U as a function of β."""
        return self.sample.equations

    def fit(self, start: Floats | None = None) -> Estimate:
        return solve(self.sample, self.sample.equations, self._score_variance, self.ridge, start)

    def for_terms(self, design: Design) -> Self:
        sample = replace(self.sample, design=design, matrix=self.sample.standardised(design))
        return replace(self, sample=sample, ridge=0.0)

    def fit_with_covariance(self, guess: Floats) -> Estimate:
        """A quick unpenalized fit, in which a robust variance may not be below the model-based one.

        Among thousands of covariates, some robust variances are too small by chance, and would give false
        discoveries.
        """
        sample = self.sample
        events = sample.weights[sample.event]
        unequal = events @ events / events.sum() if sample.robust else 1.0  # what sampling weights cost

        def least(equations: ScoreEquations) -> Floats:
            return unequal * sample.model_variance(equations)

        return solve(sample, sample.equations, self._score_variance, 0.0, guess, QUICK_TOLERANCE, least)

    def residuals(self, coefficients: Floats) -> Floats:
        """The martingale residuals."""
        values = np.zeros(len(self.sample.design.weights))
        values[self.sample.rows] = self.sample.martingale(self.sample.matrix @ coefficients)
        return values

    def dispersion(self, coefficients: Floats) -> float:
        """The variance of the score of a covariate that is pure noise, over what the model takes it to be.

        That is Σ w M² for the martingale residuals M, over Σₖ dₖ (1 − 1/Yₖ) for dₖ events among Yₖ at risk.
        """
        sample = self.sample
        squares = sample.weights @ sample.martingale(sample.matrix @ coefficients) ** 2
        expected = sample.event_weights @ (1 - 1 / sample.risk.weight_at_risk(sample.weights).clip(1))
        return float(squares / max(expected, 1))

    def without_initial(self, failure: ConvergenceError, terms: int) -> Estimate:
        raise failure

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        root, size = initial.coefficients, self.sample.size
        one_step = one_step_loss(initial, size)
        if spec.solver == "one_step":
            return one_step
        equations_at = self.equations(initial)
        at_root = Ridged(equations_at(root), root, self.ridge)
        variance = at_root.with_prior(self._score_variance(at_root.plain))
        whitening = np.linalg.inv(np.linalg.cholesky(variance * size))

        def expand(coefficients: Floats) -> Quadratic:  # (3.1)
            equations = Ridged(equations_at(coefficients), coefficients, self.ridge)
            score, slope = whitening @ equations.score, whitening @ equations.slope
            return Quadratic(coefficients, float(score @ score) / 2, -slope.T @ score, slope.T @ slope)

        return Loss(expand, Shape.SQUARES, root, size, one_step.floor, noise=self.noise)

    def precision(self, initial: Estimate, coefficients: Floats) -> Precision:
        information = np.asarray(np.linalg.inv(initial.covariance), np.float64)

        def influence() -> Floats:  # the loss's score is A′V⁻¹U, or Cov⁻¹A⁻¹U
            at_root = Ridged(self.equations(initial)(initial.coefficients), initial.coefficients, self.ridge)
            carried = information @ np.linalg.inv(at_root.slope)
            return carried @ self.sample.robust_variance(at_root.plain.influence()) @ carried.T

        return Precision(information, information, influence)

    def _score_variance(self, equations: ScoreEquations) -> Floats:
        sample = self.sample
        return sample.robust_variance(equations.influence()) if sample.robust else equations.variance()


def build(design: Design, spec: ModelSpec) -> Model:
    if design.encoder.kernel is not None:
        from survpkg.estimators.ee.kernel.partly_linear import build_with_kernel  # which extends this module

        return build_with_kernel(design, spec)
    if spec.initial == "firth":
        return Firth(Sample.of(design, spec), 0.0)
    return EstimatingEquations(Sample.of(design, spec), RIDGE[spec.initial])
