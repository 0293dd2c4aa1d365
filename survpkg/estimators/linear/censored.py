"""The base of `buckley_james` and `gehan`: the model y = α + β′x + ε with a censored response.

ε has any distribution, which is estimated by the Kaplan-Meier curve of the residuals. That curve gives the
intercept and the baseline. See Johnson, Lin and Zeng (2008).
"""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.cohort.identifiability import COLLINEAR_VARIANCE
from survpkg.estimators.interface import Baseline, Findings, KernelFit
from survpkg.estimators.linear.kaplan_meier import KaplanMeier
from survpkg.estimators.linear.shared import LinearModel, LinearSample
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.differences import slope_by_differences
from survpkg.numerics.matrices import symmetric_root
from survpkg.numerics.newton import no_solution

# Residuals closer than this share of the response's standard deviation differ by rounding alone.
TIE = 1e-10
# The step of the slope's central differences, in least squares' standard errors, which censoring enlarges.
DIFFERENCE_STEP = 2.0
# With more of the distribution than this beyond the last event, its mean is largely a guess.
LARGE_TAIL = 0.25


@dataclass(frozen=True)
class CensoredLinearModel(LinearModel):
    """A linear model of a censored response. U has no derivative, so its slope comes from differences."""

    _last: dict[bytes, KaplanMeier] = field(default_factory=dict, init=False)

    @abstractmethod
    def score(self, coefficients: Floats) -> Floats:
        """U, whose slope is about that of least squares."""

    def slope(self, coefficients: Floats, kept: Flags) -> Floats:
        steps = np.zeros((kept.sum(), len(kept)))
        if kept.any():
            inverse = np.linalg.pinv(self._gram[kept][:, kept], rtol=1e-12, hermitian=True)
            errors = symmetric_root(np.asarray(inverse, float))
            steps[:, kept] = DIFFERENCE_STEP * self._unit(coefficients) * errors
        slope = slope_by_differences(self.score, coefficients, steps)
        return (slope + slope.T) / 2  # the slope's limit is symmetric

    def for_terms(self, design: Design) -> Self:
        return type(self)(LinearSample.of(design, self.sample.spec), 0.0)

    def baseline(self, coefficients: Floats, curve: KernelFit | None) -> Baseline:
        errors = self._residuals(coefficients)
        values, survival = errors.values[errors.event], np.r_[errors.survival_before[1:], 0.0][errors.event]
        last_of_ties = np.diff(values, append=np.inf) > self._slack
        shift = self.sample.original_intercept(float(-self._mean @ coefficients), coefficients)
        response, intercept = values[last_of_ties] + shift, self._intercept(coefficients) + shift
        with np.errstate(over="ignore"):  # for terms that are nowhere near 0
            time = response if "response" in self.sample.design.overview.roles else np.exp(response)
        return Baseline(np.zeros(len(time), np.int64), time, response, survival[last_of_ties], intercept)

    def findings(self, coefficients: Floats) -> Findings:
        tail = 1 - float(self._sort(coefficients, complete=False).mass.sum())
        warning = (
            f"An estimated {tail:.0%} of the errors are larger than that of any event. "
            "The intercept is then too low, and the choice of terms is less reliable."
        )
        return Findings((warning,) * (tail > LARGE_TAIL))

    @property
    def centre(self) -> Floats:
        """What is subtracted from the standardised terms before the residuals of `errors` are taken."""
        return self._mean - self.sample.origin

    def errors(self, coefficients: Floats) -> KaplanMeier:
        """The distribution of the residuals: the response less its median, less the centred terms' η."""
        return self._residuals(coefficients)

    def _require_events_in_every_direction(self) -> None:
        """Raise if the events don't vary along some direction, where only censored rows would bound β."""
        events = self._centred[self.sample.design.outcome.has_event]
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(events.T, bias=True)))
        if variances[0] < COLLINEAR_VARIANCE:
            raise no_solution(directions[:, 0], self.sample.design.encoder.names)

    def _residuals(self, coefficients: Floats) -> KaplanMeier:
        """The result of `_sort`, cached for the last β, which is often asked about several times in a row."""
        if (key := coefficients.tobytes()) not in self._last:
            self._last.clear()
            self._last[key] = self._sort(coefficients)
        return self._last[key]

    def _sort(self, coefficients: Floats, complete: bool = True) -> KaplanMeier:
        """The Kaplan-Meier estimate from the residuals at these coefficients."""
        sample, values = self.sample, self.sample.response - self._centred @ coefficients
        return KaplanMeier(values, sample.design.outcome.has_event, sample.weights, self._slack, complete)

    def _intercept(self, coefficients: Floats) -> float:
        """The intercept for the centred terms: the mean residual, with censored residuals imputed."""
        return float(np.average(self._residuals(coefficients).imputed(), weights=self.sample.weights))

    def _unit(self, coefficients: Floats) -> float:
        """The standard deviation of the errors, which sets the scale of steps and tolerances."""
        errors = self._residuals(coefficients)
        return self.sample.unit(float(errors.mass @ (errors.values - errors.mass @ errors.values) ** 2))

    @cached_property
    def _mean(self) -> Floats:
        return self.sample.weights @ self.sample.matrix / self.sample.weights.sum()

    @cached_property
    def _centred(self) -> Floats:
        return self.sample.matrix - self._mean

    @cached_property
    def _weighted(self) -> Floats:
        return self.sample.weights[:, None] * self._centred

    @cached_property
    def _gram(self) -> Floats:
        return self._weighted.T @ self._centred

    @cached_property
    def _slack(self) -> float:
        return TIE * float(self.sample.response.std() or 1)
