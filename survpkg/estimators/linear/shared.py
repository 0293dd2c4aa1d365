"""What the linear models share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.errors import ConvergenceError
from survpkg.estimators.interface import Estimate, Model
from survpkg.estimators.linear.sample import LinearSample
from survpkg.estimators.weighted import satterthwaite_degrees
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.matrices import is_positive_definite
from survpkg.numerics.quadratic import Precision


@dataclass(frozen=True)
class LinearModel(Model):
    """As with a likelihood, a ridge serves the initial fit alone."""

    sample: LinearSample
    ridge: float

    @abstractmethod
    def root(self, start: Floats | None) -> tuple[Floats, int | None]:
        """The root of U − ridge × β, and the length of its cycle if it can have one."""

    @abstractmethod
    def slope(self, coefficients: Floats, kept: Flags) -> Floats:
        """A = −∂U/∂β. Only its block of the `kept` terms need be right."""

    @abstractmethod
    def for_terms(self, design: Design) -> "LinearModel":
        """As `ManyFits` has it."""

    @abstractmethod
    def residuals(self, coefficients: Floats) -> Floats:
        """As `ManyFits` has it."""

    @abstractmethod
    def influence(self, coefficients: Floats) -> Floats:
        """The rows ∂U/∂wᵢ."""

    def fit(self, start: Floats | None = None) -> Estimate:
        root, cycle = self.root(start)
        if start is not None:  # a replicate, whose covariance nothing reads
            return Estimate(root, np.full((len(root),) * 2, np.nan), cycle=cycle)
        shares = self.sample.by_unit(self.influence(root))
        slope = self.slope(root, np.ones(len(root), bool)) + self.ridge * np.eye(len(root))
        if not is_positive_definite(slope):
            raise undetermined()
        bread = np.linalg.inv(slope)
        shares = shares @ bread
        return Estimate(root, shares.T @ shares, cycle=cycle, degrees=satterthwaite_degrees(shares))

    def fit_with_covariance(self, guess: Floats) -> Estimate:
        return self.fit()

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        perturbed = self.sample.perturbation()
        return lambda generator: replace(self, sample=perturbed(generator))

    def precision(self, initial: Estimate, coefficients: Floats) -> Precision:
        unpenalized = not self.ridge and np.allclose(coefficients, initial.coefficients, rtol=1e-12, atol=0)
        if not (unpenalized and is_positive_definite(initial.covariance)):
            return self._precision(coefficients, coefficients != 0)
        # The initial fit has done the work, and its Cov⁻¹ as both bread and meat gives the same sandwich.
        information = np.asarray(np.linalg.inv(initial.covariance), float)
        return Precision(information, information, lambda: self._variance(coefficients))

    def whole_precision(self, initial: Estimate, coefficients: Floats, known: Precision) -> Precision:
        if coefficients.all():
            return known
        return replace(known, information=self.slope(coefficients, np.ones(len(coefficients), bool)))

    def nearly_separates(self, coefficients: Floats) -> bool:
        """Chosen from more terms than rows, half as many as the rows can fit anything almost perfectly."""
        overview = self.sample.design.overview
        terms = int(np.count_nonzero(coefficients))
        return len(coefficients) >= overview.events and 2 * terms > overview.events

    def unpenalized(self, initial: Estimate) -> Estimate | None:
        """The root of U itself, if it has one."""
        if initial.failure is not None or self.sample.design.why_no_full_fit is not None:
            return None
        try:
            return replace(self, ridge=0.0).fit(initial.coefficients) if self.ridge else initial
        except ConvergenceError:
            return None

    def _variance(self, coefficients: Floats) -> Floats:
        return self.sample.robust_variance(self.influence(coefficients))

    def _precision(self, coefficients: Floats, kept: Flags) -> Precision:
        variance = self._variance(coefficients)
        return Precision(self.slope(coefficients, kept), variance, lambda: variance)


def undetermined() -> ConvergenceError:
    return ConvergenceError(
        "the data don't pin the coefficients down: too few rows are observed in full for so many terms. "
        "List fewer covariates, or use initial: ridge."
    )
