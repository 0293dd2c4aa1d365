"""The estimating equations of the cumulative incidence (Fine and Gray, 1999).

They are those of equations.py, with each ΔΛᵢₖ counted ωᵢₖ times: 1 while i is followed, and b(tₖ) / b(Tᵢ)
after a competing event, where b is the chance of being observed. The variance is always the sandwich, whose
rows Wᵢ allow for the estimate of b.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD
from survpkg.estimators.transformation.profile import has_closed_form
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.estimators.transformation.sample import LikelihoodEquations, Sample, ScoreEquations
from survpkg.estimators.transformation.stretches import CoxTails, LatticeTails
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import weighted_products
from survpkg.numerics.steps import add_by_step
from survpkg.outcomes.risk_sets import Stretch
from survpkg.outcomes.subdistribution import Censoring


@dataclass(frozen=True, kw_only=True)
class SubdistributionSample(Sample):
    """A sample in which subjects stay at risk, with censoring weights, after a competing event.

    Its arrays have a row for each subject of `risk`, and then for each one who is in no risk set.
    """

    @property
    def needs_sandwich(self) -> bool:
        return True

    @cached_property
    def censoring(self) -> Censoring:
        """The tails' weights. A replicate has other weights of the subjects, and so estimates b again."""
        assert self.at_risk.competing is not None
        return Censoring(self.at_risk.competing, self.weights)

    @property
    def tails(self) -> Sequence[Stretch]:
        return self.censoring.tails

    @cached_property
    def tail_matrices(self) -> list[Floats]:
        return self.tails_of(self.matrix)

    def tails_of(self, matrix: Floats) -> list[Floats]:
        """The rows of each tail, weighted."""
        return [
            (self.weights[tail.risk.rows] * tail.shares)[:, None] * matrix.take(tail.risk.rows, axis=0)
            for tail in self.tails
        ]

    def martingale(self, predictor: Floats) -> Floats:
        return SubdistributionEquations(self, predictor, self.matrix).martingale

    def equations(self, coefficients: Floats) -> SubdistributionEquations:
        return SubdistributionEquations(self, self.matrix @ coefficients, self.matrix)

    def full_equations(self, predictor: Floats) -> SubdistributionEquations:
        return SubdistributionEquations(self, predictor, self.matrix)

    def equations_at(self, predictor: Floats) -> Callable[[Floats], LikelihoodEquations]:
        return partial(SubdistributionEquations, self, predictor)

    def model_variance(self, equations: ScoreEquations) -> Floats:
        return equations.slope


class _Tail:
    """The time at risk after competing events, for the subjects of one censoring group, at one η."""

    def __init__(self, sample: Sample, stretch: Stretch, sums: CoxTails | LatticeTails):
        self.rows, self._sums = stretch.risk.rows, sums
        self._g, self._shares = stretch.factors[:, None], stretch.shares[:, None]
        self._weights = sample.weights[self.rows, None]
        self.rise = self.integrals(CUMULATIVE, np.ones_like(self._g))

    def integrals(self, function: int, integrand: Floats) -> Floats:
        """Σₖ ωᵢₖ μₖ Δfᵢₖ for each subject."""
        rows = self._sums.integrals(function, self._g * integrand)
        rows *= self._shares
        return rows

    def add_loads(self, weighted: Floats, loads: Floats) -> Floats | None:
        """Add the tail's part of the centres' loads, Σᵢ wᵢ zᵢ λ(ηᵢ + Hₖ) (ωᵢₖ − ωᵢ,ₖ₊₁).

        Unless H has a closed form, this returns Σᵢ wᵢ zᵢ ωᵢₖ Δλᵢₖ, which the slope needs.
        """
        if isinstance(self._sums, CoxTails):
            self._sums.add_loads(weighted, self._g[:, 0], loads)
            return None
        increments = self._sums.add_loads(weighted, self._g[:, 0], loads)
        increments *= self._g
        return increments

    def totals(
        self, matrix: Floats, weighted: Floats, centres: Floats, expected: Floats
    ) -> tuple[Floats, Floats]:
        """The amount that the tail subtracts from the score, Σ w ω (z − μ) ΔΛ, by subject and by time."""
        by_time = self._sums.increments(CUMULATIVE, weighted)
        by_time -= centres * self._sums.increments(CUMULATIVE, self._weights * self._shares)
        by_subject = matrix.take(self.rows, axis=0)
        by_subject *= self.rise
        by_subject -= expected
        by_subject *= self._weights
        by_time *= self._g
        return by_subject, by_time


class SubdistributionEquations:
    """The score of the subdistribution model at one η, as `LikelihoodEquations`."""

    def __init__(self, sample: SubdistributionSample, predictor: Floats, matrix: Floats):
        self.sample, self._matrix, self._followed = sample, matrix, slice(len(sample.risk.rows))
        self._profile = profile = sample.profile(predictor)
        self._is_cox = has_closed_form(sample.tiles, sample.risk, predictor)
        followed = (sample.weights[self._followed], predictor[self._followed])
        self._residuals = Residuals(sample.tiles, sample.risk, *followed, profile, sample.at_risk.ties)
        self._tails = [
            _Tail(sample, stretch, sums) for stretch, sums in zip(sample.tails, profile.tails, strict=True)
        ]
        self._compensator = self._of_all(self._residuals.rise[CUMULATIVE])
        for tail in self._tails:
            self._compensator[tail.rows] += tail.rise[:, 0]
        self.martingale = sample.event - self._compensator

    @cached_property
    def score(self) -> Floats:
        return (self.sample.weights * self.martingale) @ self._matrix

    @cached_property
    def slope(self) -> Floats:
        matrix, weights, (centres, increments) = self._matrix, self.sample.weights, self._centres
        if self._is_cox:  # the centres are then the risk sets' means
            squares = weighted_products(matrix, weights * self._compensator)
            return squares - weighted_products(centres, self.sample.event_weights)
        rows = self._rise_of_hazard()[:, None] * matrix
        self._residuals.response(rows[self._followed], centres)
        return weighted_products(rows, weights, matrix) - sum(centres.T @ part for part in increments)

    def variance(self) -> Floats:
        return self.sample.robust_variance(self.influence())

    def influence(self) -> Floats:
        return self._influence(self._matrix, self._tail_matrices, self._centres[0])

    @property
    def transformation(self) -> Floats:
        return self._profile.transformation

    def of_baseline(self, loads: Floats) -> tuple[Floats, Floats]:
        zeros, centres = np.zeros((len(self._matrix), loads.shape[1])), self._residuals.centres_of(loads)
        return self._influence(zeros, self.sample.tails_of(zeros), centres), self._response(centres)

    def _rise_of_hazard(self) -> Floats:
        """Σₖ ωᵢₖ Δλᵢₖ."""
        rise = self._of_all(self._residuals.rise[HAZARD])
        for tail in self._tails:
            rise[tail.rows] += tail.integrals(HAZARD, np.ones((len(self.transformation), 1)))[:, 0]
        return rise

    def _response(self, centres: Floats) -> Floats:
        """The rows −Σₖ ωᵢₖ μₖ Δλᵢₖ."""
        rows = np.zeros((len(self._matrix), centres.shape[1]))
        self._residuals.response(rows[self._followed], centres)
        for tail in self._tails:
            add_by_step(tail.integrals(HAZARD, centres), np.full(len(tail.rows), -1.0), tail.rows + 1, rows)
        return rows

    def _influence(self, matrix: Floats, of_tails: list[Floats], centres: Floats) -> Floats:
        rows, totals = self.martingale[:, None] * matrix, []
        self._residuals.influence(rows[self._followed], centres)
        for tail, weighted in zip(self._tails, of_tails, strict=True):
            expected = tail.integrals(CUMULATIVE, centres)
            add_by_step(expected, np.ones(len(expected)), tail.rows + 1, rows)
            totals.append(tail.totals(matrix, weighted, centres, expected))
        self.sample.censoring.add_influence(totals, rows)
        return rows

    def log_at_risk(self) -> Floats:
        return np.log(self._profile.rate_after) - self._profile.transformation

    @cached_property
    def _tail_matrices(self) -> list[Floats]:
        sample = self.sample
        return sample.tail_matrices if self._matrix is sample.matrix else sample.tails_of(self._matrix)

    @cached_property
    def _centres(self) -> tuple[Floats, list[Floats]]:
        """The μₖ, and what `_Tail.add_loads` returns on the way."""
        loads = np.zeros((len(self.transformation), self._matrix.shape[1]))
        found = [
            tail.add_loads(rows, loads) for tail, rows in zip(self._tails, self._tail_matrices, strict=True)
        ]
        centres = self._residuals.centres(self._matrix[self._followed], loads)
        return centres, [increments for increments in found if increments is not None]

    def _of_all(self, followed: Floats) -> Floats:
        """The values of the subjects of `risk`, and then a 0 for each subject who leaves before any event."""
        return np.r_[followed, np.zeros(len(self.sample.rows) - len(followed))]
