"""The estimating equations of the cumulative incidence (Fine and Gray, 1999).

They are those of equations.py, with each ΔΛᵢₖ counted ωᵢₖ times: 1 while i is followed, and b(tₖ) / b(Tᵢ)
after a competing event, where b is the chance of being observed. The variance is always the sandwich, whose
rows Wᵢ allow for the estimate of b.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD, hazards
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

    def __init__(
        self,
        sample: Sample,
        stretch: Stretch,
        sums: CoxTails | LatticeTails,
        predictor: Floats,
        levels: Floats,
    ):
        self.rows, self._risk, self._sums = stretch.risk.rows, stretch.risk, sums
        self._g, self._shares = stretch.factors[:, None], stretch.shares[:, None]
        self._weights = sample.weights[self.rows, None]
        at_exit, at_entry = self._risk.at_exit_and_entry(levels)
        self._at_entry = hazards(sample.tiles.family, predictor[self.rows] + at_entry)
        # Under periods, a tail may end before its stratum does.
        self._leaving = np.flatnonzero(~np.r_[self._risk.opens, True][self._risk.stop])
        self._at_exit = hazards(
            sample.tiles.family, predictor[self.rows[self._leaving]] + at_exit[self._leaving]
        )
        self.rise = self.integrals(CUMULATIVE, np.ones_like(self._g))

    def integrals(self, function: int, integrand: Floats) -> Floats:
        """Σₖ ωᵢₖ μₖ Δfᵢₖ for each subject."""
        rows = self._sums.integrals(function, self._g * integrand)
        rows *= self._shares
        return rows

    def loads(self, weighted: Floats) -> Floats:
        """The tail's part of the centres' loads, Σᵢ wᵢ zᵢ λ(ηᵢ + Hₖ) (ωᵢₖ − ωᵢ,ₖ₊₁)."""
        first, g = self._risk.first, self._g[:, 0]
        loads = self._sums.sums(HAZARD, weighted)
        loads *= (g - np.roll(g * ~self._risk.opens, -1))[:, None]
        add_by_step(weighted, -g[first] * self._at_entry[HAZARD], first, loads)
        stop = self._risk.stop[self._leaving]
        add_by_step(weighted[self._leaving], g[stop] * self._at_exit[HAZARD], stop, loads)
        return loads

    def totals(
        self, matrix: Floats, weighted: Floats, centres: Floats, expected: Floats
    ) -> tuple[Floats, Floats]:
        """The amount that the tail subtracts from the score, Σ w ω (z − μ) ΔΛ, by subject and by time."""
        by_time = self._increments(weighted) - centres * self._increments(self._weights * self._shares)
        by_subject = matrix.take(self.rows, axis=0)
        by_subject *= self.rise
        by_subject -= expected
        by_subject *= self._weights
        by_time *= self._g
        return by_subject, by_time

    def _increments(self, rows: Floats) -> Floats:
        """Σᵢ yᵢ ΔΛᵢₖ at each event time."""
        sums = self._sums.sums(CUMULATIVE, rows)
        sums[1:] -= sums[:-1] * ~self._risk.opens[1:, None]
        add_by_step(rows, -self._at_entry[CUMULATIVE], self._risk.first + 1, sums)
        add_by_step(rows[self._leaving], self._at_exit[CUMULATIVE], self._risk.stop[self._leaving] + 1, sums)
        return sums


class SubdistributionEquations:
    """The score of the subdistribution model at one η, as `LikelihoodEquations`."""

    def __init__(self, sample: SubdistributionSample, predictor: Floats, matrix: Floats):
        self.sample, self._matrix, self._followed = sample, matrix, slice(len(sample.risk.rows))
        self._profile = profile = sample.profile(predictor)
        self._is_cox = has_closed_form(sample.tiles, sample.risk, predictor)
        followed = (sample.weights[self._followed], predictor[self._followed])
        self._residuals = Residuals(sample.tiles, sample.risk, *followed, profile, sample.at_risk.ties)
        self._tails = [
            _Tail(sample, stretch, sums, predictor, profile.transformation)
            for stretch, sums in zip(sample.tails, profile.tails, strict=True)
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
        matrix, weights, centres = self._matrix, self.sample.weights, self._centres
        if self._is_cox:  # the centres are then the risk sets' means
            squares = weighted_products(matrix, weights * self._compensator)
            return squares - weighted_products(centres, self.sample.event_weights)
        return weighted_products(self._response(matrix, centres), weights, matrix)

    def variance(self) -> Floats:
        return self.sample.robust_variance(self.influence())

    def influence(self) -> Floats:
        return self._influence(self._matrix, self._tail_matrices, self._centres)

    @property
    def transformation(self) -> Floats:
        return self._profile.transformation

    def of_baseline(self, loads: Floats) -> tuple[Floats, Floats]:
        zeros, centres = np.zeros((len(self._matrix), loads.shape[1])), self._residuals.centres_of(loads)
        return self._influence(zeros, self.sample.tails_of(zeros), centres), self._response(zeros, centres)

    def _response(self, matrix: Floats, centres: Floats) -> Floats:
        """The rows Σₖ ωᵢₖ (zᵢ − μₖ) Δλᵢₖ."""
        rise, with_ones = self._of_all(self._residuals.rise[HAZARD]), np.insert(centres, 0, 1.0, axis=1)
        integrals = [tail.integrals(HAZARD, with_ones) for tail in self._tails]
        for tail, after in zip(self._tails, integrals, strict=True):
            rise[tail.rows] += after[:, 0]
        rows = rise[:, None] * matrix
        self._residuals.response(rows[self._followed], centres)
        for tail, after in zip(self._tails, integrals, strict=True):
            add_by_step(after[:, 1:].copy(), np.full(len(after), -1.0), tail.rows + 1, rows)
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
    def _centres(self) -> Floats:
        loads = [tail.loads(rows) for tail, rows in zip(self._tails, self._tail_matrices, strict=True)]
        total = reduce(operator.iadd, loads) if loads else None
        return self._residuals.centres(self._matrix[self._followed], total)

    def _of_all(self, followed: Floats) -> Floats:
        """The values of the subjects of `risk`, and then a 0 for each subject who leaves before any event."""
        return np.r_[followed, np.zeros(len(self.sample.rows) - len(followed))]
