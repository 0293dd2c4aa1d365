"""`estimator: buckley_james`: least squares with each censored response replaced by its expectation ξ.

    U(β) = Σ wᵢ (xᵢ − x̄)(ξᵢ(β) − β′xᵢ)        (3) in Johnson, Lin and Zeng (2008)

U jumps wherever two residuals change places, so it often has no root. The working slope of U is Σ w (x −
x̄)(x − x̄)′, with which a Newton step is the classic iteration: a least squares fit to the ξᵢ.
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
from survpkg.estimators.linear.censored import CensoredLinearModel
from survpkg.estimators.linear.kaplan_meier import KaplanMeier, order_of, quick_score
from survpkg.estimators.linear.shared import LinearSample, undetermined
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.cycles import NEGLIGIBLE, settle
from survpkg.numerics.quadratic import Loss, Quadratic, Shape

# With this many rows or more, the iteration may stop early.
MANY_ROWS = 20_000
# With this many, the score keeps the rows nearly in the order of their residuals.
ARRANGED_ROWS = 75_000
# The rows are arranged again once the residuals have moved by this share of their spread.
FARTHEST = 0.05


class ArrangedScore:
    """U as a function of β, with the rows of a long table kept nearly in the order of their residuals.

    Sorting the residuals then reads memory nearly in order, which is about twice as fast once the table
    outgrows the processor's cache.
    """

    def __init__(self, response: Floats, event: Flags, weights: Floats, matrix: Floats, slack: float):
        self._given = self._rows = response, event, weights, np.asfortranarray(matrix)
        self._slack = slack
        self._arranged_at: tuple[Floats, float] | None = None  # β, and how far it may move

    def __call__(self, coefficients: Floats) -> Floats:
        response, event, weights, matrix = self._given
        if len(response) < ARRANGED_ROWS and len(
            score := quick_score(response, event, weights, matrix.T, self._slack, coefficients)
        ):
            return score
        at = self._arranged_at
        if len(response) >= ARRANGED_ROWS and (at is None or np.linalg.norm(coefficients - at[0]) > at[1]):
            order = order_of(residuals := response - matrix @ coefficients)
            self._rows = response[order], event[order], weights[order], matrix.T.take(order, axis=1).T
            self._arranged_at = coefficients, FARTHEST * float(residuals.std())
        response, event, weights, matrix = self._rows
        imputed = KaplanMeier(response - matrix @ coefficients, event, weights, self._slack).imputed()
        return (weights * imputed) @ matrix


@dataclass(frozen=True)
class BuckleyJames(CensoredLinearModel):
    """The Buckley-James estimator. Where the iteration ends in a cycle, the estimate is the cycle's mean."""

    def score(self, coefficients: Floats) -> Floats:
        first, *others = self._scores
        return (
            sum((score(coefficients) for score in others), first(coefficients))
            if others
            else first(coefficients)
        )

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
            self._leeway,
        )
        if settled is None:
            raise undetermined()
        return settled.point, settled.cycle

    def residuals(self, coefficients: Floats) -> Floats:
        return self.by_row([each.imputed() - each.mean for each in self.errors(coefficients)])

    def influence(self, coefficients: Floats) -> Floats:
        pairs = zip(self.strata, self.errors(coefficients), strict=True)
        return self.by_row([errors.influence(self._centred[each.rows]) for each, errors in pairs])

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
            leeway=self._leeway,
        )

    @property
    def _leeway(self) -> float:
        """In a long table U's jumps are tiny, so the iteration need not go on until it shows its cycle."""
        return NEGLIGIBLE if len(self.sample.rows) >= MANY_ROWS else 0.0

    def _residual_variance(self, initial: Estimate) -> Callable[[Floats], float]:
        """ν of the paper's section 4, as a function of β: the weighted mean squared residual of the events.

        An event's weight is 1/K, where K is its Kaplan-Meier chance of being uncensored.
        """
        # An event's Kaplan-Meier mass is w / (n K), with K taken just before it.
        masses = []
        for stratum, outcomes in zip(
            self.strata, self._sort(np.zeros(len(self._gram)), complete=False), strict=True
        ):
            masses.append(np.bincount(outcomes.order, stratum.share * outcomes.mass).astype(np.float64))
        event = self.sample.design.outcome.has_event
        response, matrix, mass = self.sample.response[event], self._centred[event], self.by_row(masses)[event]
        mass /= mass.sum()

        def intercepts(coefficients: Floats) -> Floats:
            return self.by_row([np.full(len(each.order), each.mean) for each in self.errors(coefficients)])[
                event
            ]

        fixed = intercepts(initial.coefficients) if initial.failure is None else None
        return lambda b: float(
            mass @ (response - (intercepts(b) if fixed is None else fixed) - matrix @ b) ** 2
        )

    @cached_property
    def _scores(self) -> list[ArrangedScore]:
        sample, event = self.sample, self.sample.design.outcome.has_event
        return [
            ArrangedScore(
                sample.response[rows], event[rows], sample.weights[rows], self._centred[rows], self._slack
            )
            for _, rows, *_ in self.strata
        ]


def build(design: Design, spec: ModelSpec) -> Model:
    return BuckleyJames(LinearSample.of(design, spec), RIDGE[spec.initial])
