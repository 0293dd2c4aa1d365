"""`estimator: buckley_james`: least squares with each censored response replaced by its expectation.

    U(β) = Σ wᵢ (xᵢ − x̄)(ξᵢ(β) − β′xᵢ)        (3) in Johnson, Lin and Zeng

U jumps wherever two residuals change places, so it often has no root. Its working slope is
Σ w (x − x̄)(x − x̄)′, with which a step is the classic iteration: a least squares fit to the ξᵢ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.analysis import PathSpec
from survpkg.config.model import ModelSpec
from survpkg.estimators.initial import RIDGE
from survpkg.estimators.interface import Estimate, Model
from survpkg.estimators.linear.arranged import ArrangedScore
from survpkg.estimators.linear.censored import CensoredLinearModel
from survpkg.estimators.linear.kaplan_meier import KaplanMeier
from survpkg.estimators.linear.sample import LinearSample
from survpkg.estimators.linear.shared import undetermined
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.cycles import settle
from survpkg.numerics.quadratic import Loss, Quadratic, Shape


@dataclass(frozen=True)
class BuckleyJames(CensoredLinearModel):
    def score(self, coefficients: Floats) -> Floats:
        return self._score(coefficients)

    def root(self, start: Floats | None) -> tuple[Floats, int]:
        if not self.ridge:
            self._require_events_in_every_direction()
        slope = self._gram + self.ridge * np.eye(len(self._gram))
        gain = np.linalg.inv(slope)
        if start is None:
            start = gain @ (self.sample.response @ self._weighted)
        settled = settle(
            lambda b, stiffness: b + gain @ (self.score(b) - self.ridge * b) / stiffness,
            start,
            self._unit(start) / np.sqrt(np.diag(slope)),
        )
        if settled is None:
            raise undetermined()
        return settled.point, settled.cycle

    def residuals(self, coefficients: Floats) -> Floats:
        return self._residuals(coefficients).imputed() - self._intercept(coefficients)

    def influence(self, coefficients: Floats) -> Floats:
        return self._residuals(coefficients).influence(self._centred)

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        root, size = self.unpenalized(initial), self.sample.size
        start, curvature = np.zeros(len(self._gram)) if root is None else root.coefficients, self._gram / size
        return Loss(
            lambda b: Quadratic(b, np.nan, self.score(b) / -size, curvature),
            Shape.EQUATIONS,
            start,
            size,
            most_terms=self.sample.design.overview.events - 1 if root is None else None,
            unit=self._unit(np.nan_to_num(initial.coefficients)),
            residual_variance=self._residual_variance(initial),
            start_cycle=None if root is None else root.cycle,
        )

    def _residual_variance(self, initial: Estimate) -> Callable[[Floats], float]:
        """ν of section 4: the events' squared residuals, each over its chance K of being uncensored."""
        # An event's Kaplan-Meier mass is w / (n K), with K taken just before it.
        outcomes = self._sort(np.zeros(len(self._gram)), complete=False)
        rows, mass = outcomes.order[outcomes.event], outcomes.mass[outcomes.event]
        response, matrix, mass = self.sample.response[rows], self._centred[rows], mass / mass.sum()
        fixed = self._intercept(initial.coefficients) if initial.failure is None else None
        intercept = self._intercept if fixed is None else lambda _: fixed
        return lambda b: float(mass @ (response - intercept(b) - matrix @ b) ** 2)

    @cached_property
    def _score(self) -> ArrangedScore:
        sample, slack = self.sample, self._slack

        def imputed(values: Floats, event: Flags, weights: Floats) -> Floats:
            return KaplanMeier(values, event, weights, slack).imputed()

        return ArrangedScore(
            imputed, sample.response, sample.design.outcome.has_event, sample.weights, self._centred
        )


def build(design: Design, spec: ModelSpec) -> Model:
    return BuckleyJames(LinearSample.of(design, spec), RIDGE[spec.initial])
