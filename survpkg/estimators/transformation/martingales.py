"""Scores of the form Σᵢ wᵢ Σₖ yᵢ gₖ dMᵢₖ for terms that a transformation model lacks, with H and β estimated.

The columns are the model's own terms z, then some extra ones, and then z g(t). As in residuals.py, each has
centres νₖ that allow for the estimate of H. Under `ph` the test of the last block is that of R's `cox.zph`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survpkg.estimators.families import PROPORTIONAL_HAZARDS
from survpkg.estimators.transformation.cox_martingales import CoxAddedScores
from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD, hazards
from survpkg.estimators.transformation.lattice import into_panels
from survpkg.estimators.transformation.residuals import solve_centres
from survpkg.estimators.transformation.sample import Sample
from survpkg.estimators.transformation.stretches import LatticeTails
from survpkg.estimators.transformation.tied_steps import CoxTies
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import WORTH_COMPILING, compiled_bare
from survpkg.numerics.matrices import scaled_rows, weighted_products
from survpkg.numerics.steps import add_by_step, add_falls, running_sums
from survpkg.outcomes.kaplan_meier import product_limit
from survpkg.outcomes.right_censored import right_censored
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets

# A term's effect is followed over this many stretches of time.
TIME_BINS = 6


@dataclass(frozen=True)
class _Stretch:
    """Some subjects' time at risk, in which each counts its share times the event time's factor."""

    risk: RiskSets
    subjects: Integers | slice
    shares: Floats | float = 1.0
    factors: Floats | float = 1.0


class AddedScores:
    """The scores of the added terms, over the subjects of a sample. `shape` is g at each event time."""

    def __init__(self, sample: Sample, coefficients: Floats, static: Floats, shape: Floats):
        """`static` has the sample's terms, and then the extra ones."""
        self.sample, self.static, self.shape, self.terms = sample, static, shape[:, None], len(coefficients)
        self._predictor = sample.matrix @ coefficients
        self._profile = sample.profile(self._predictor)
        self._levels = self._profile.transformation
        self._followed, self._ties = slice(len(sample.risk.rows)), sample.at_risk.ties
        self._stretches = [_Stretch(sample.risk, self._followed)] + [
            _Stretch(tail.risk, tail.risk.rows, tail.shares, tail.factors[:, None]) for tail in sample.tails
        ]
        self._is_cox = sample.tiles.family == PROPORTIONAL_HAZARDS and bool(np.ptp(self._predictor) < 100)
        self._powers = np.column_stack([np.ones(len(shape)), shape, shape * shape])
        self._exposure = self._integrals(CUMULATIVE, self._powers)  # Σₖ gₖᵐ ΔΛᵢₖ
        self.residuals = sample.event - self._exposure[:, 0]
        self._responses: Floats | None
        sums = self._cox_sums() if self._is_cox else self._lattice_sums()
        self._expected, self._centres, self._responses = sums

    @cached_property
    def by_time(self) -> Floats:
        """The score of the model's own terms in each step."""
        sample, observed = self.sample, np.zeros((len(self.shape), self.terms))
        followed, events = self._followed, sample.weighted_events
        add_by_step(sample.matrix[followed], events[followed], sample.risk.stop, observed)
        return self._over_ties(observed) - self._expected[:, : self.terms]

    @property
    def score(self) -> Floats:
        return np.r_[(self.sample.weights * self.residuals) @ self.static, self.shape[:, 0] @ self.by_time]

    @cached_property
    def variance(self) -> Floats:
        """The variance of the scores, if the model holds."""
        exposure, matrix = self.sample.weights[:, None] * self._exposure, self.sample.matrix
        across = weighted_products(matrix, exposure[:, 1], self.static)
        of_static = weighted_products(self.static, exposure[:, 0])
        squares = np.block([[of_static, across.T], [across, weighted_products(matrix, exposure[:, 2])]])
        of_centres = weighted_products(self._centres, self.sample.event_weights)
        if self._is_cox:
            return squares - of_centres
        timed = weighted_products(self._expected[:, : self.terms], self.shape[:, 0], self._centres)
        crossed = np.vstack([self._expected.T @ self._centres, timed])
        return squares - crossed - crossed.T + of_centres

    @cached_property
    def slope(self) -> Floats:
        """−∂score/∂β."""
        if self._responses is None:
            return self.variance[:, : self.terms]
        matrix = self.sample.matrix
        rises = self.sample.weights[:, None] * self._integrals(HAZARD, self._powers[:, :2])
        given_h = np.vstack(
            [
                weighted_products(matrix, rises[:, 0], self.static).T,
                weighted_products(matrix, rises[:, 1], matrix),
            ]
        )
        return given_h - self._centres.T @ self._responses

    def influence(self, whole: bool) -> Floats:
        """∂score/∂wᵢ of every column or of the model's own terms. It takes any censoring curve as known."""
        risk, matrix = self.sample.risk, self.sample.matrix
        centres = self._centres if whole else np.ascontiguousarray(self._centres[:, : self.terms])
        rows, events = self._integrals(CUMULATIVE, centres), np.flatnonzero(risk.event)
        at_events = self._over_ties(centres).take(risk.stop[events] - 1, axis=0)
        add_by_step(at_events, np.full(len(events), -1.0), events + 1, rows)
        if not whole:
            add_by_step(matrix, self.residuals, np.arange(len(rows)) + 1, rows)
            return rows
        timed = -self._exposure[:, 1]
        timed[events] += self.shape[risk.stop[events] - 1, 0]
        return rows + np.hstack([self.residuals[:, None] * self.static, timed[:, None] * matrix])

    def _over_ties(self, by_step: Floats) -> Floats:
        """Under Efron's rule, an event falls in equal parts in each step of its time."""
        return by_step if self._ties is None else self._ties.means(by_step)

    def _cox_sums(self) -> tuple[Floats, Floats, None]:
        """Σᵢ w y ΔΛᵢₖ, and the centres, which here are the risk sets' means."""
        risk, width = self.sample.risk, self.static.shape[1]
        centres = np.zeros((len(risk.time), width + self.terms))
        for stretch in self._stretches:
            sums = self._risk_sums(stretch)
            if (tied := self._cox_ties) is not None and stretch.risk is risk:
                of_tied = tied.risk_sums(self.static[self._followed], self.sample.weights[self._followed])
                sums += tied.ties.factors[:, None] * of_tied
            sums *= stretch.factors * self._jumps / self.sample.event_weights[:, None]
            centres[:, :width] += sums
        np.multiply(self.shape, centres[:, : self.terms], out=centres[:, width:])
        return centres[:, : self.terms] * self.sample.event_weights[:, None], centres, None

    def _risk_sums(self, stretch: _Stretch) -> Floats:
        """Σᵢ w y exp(η) over a stretch's subjects in each step, with η measured from its largest value."""
        risk, width = self.sample.risk, self.static.shape[1]
        risks = (self.sample.weights * self._relative_risk)[stretch.subjects] * stretch.shares
        # With time reversed, a subject joins on leaving.
        sums, rows = np.zeros((len(risk.time), width)), self.static[stretch.subjects]
        add_by_step(rows, risks, len(sums) + 1 - stretch.risk.stop, sums)
        if not stretch.risk.nested:
            entries = np.minimum(len(sums) + 1 - stretch.risk.first, len(sums))
            add_by_step(rows, -risks * ~risk.opens[stretch.risk.first], entries, sums)
        return running_sums(sums, np.roll(risk.opens, -1)[::-1].copy())[::-1]

    def _lattice_sums(self) -> tuple[Floats, Floats, Floats]:
        """Σᵢ w y ΔΛᵢₖ, the centres and Σᵢ w z Δλᵢₖ, in any error family."""
        sample, width, terms = self.sample, self.static.shape[1], slice(self.terms)
        loads = np.zeros((len(self.shape), width + self.terms))
        if len(self._stretches) == 1 and sample.risk.nested:  # two risk sets then differ by those who leave
            before, after = self._sums(HAZARD, sample.matrix)
            rates = hazards(sample.tiles.family, self._predictor + self._levels[sample.risk.stop - 1])[HAZARD]
            add_by_step(self.static, sample.weights * rates, sample.risk.stop, loads)
            if self._profile.tied is not None:
                self._profile.tied.add_loads(
                    self.static[self._followed], sample.weights[self._followed], loads
                )
        else:
            before, after = self._sums(HAZARD, self.static)
            add_falls(before, after, np.ones(len(loads)), np.ones(len(loads)), loads, 0)
        add_falls(before, after, self.shape[:, 0], self.shape[:, 0], loads, width)
        responses = after[:, terms] - before[:, terms]
        centres = solve_centres(loads, self._profile.rate_before, self._profile.rate_after)
        return self._sums(CUMULATIVE, self.static, as_increments=True), centres, responses

    def _sums(self, function: int, columns: Floats, as_increments: bool = False) -> Floats:
        """Σ w ω y f(η + H) over each risk set, at the H before and after its events, or the difference."""
        total = None
        for stretch in self._stretches:
            rows = scaled_rows(
                columns[stretch.subjects], self.sample.weights[stretch.subjects] * stretch.shares
            )
            lattice = self._on_lattice(stretch)
            sums = (lattice.increments if as_increments else lattice.sums_around)(function, rows)
            if total is None:
                total = sums
            else:
                sums *= stretch.factors
                total += sums
        assert total is not None
        return total

    def _integrals(self, function: int, integrand: Floats) -> Floats:
        """Σₖ ωᵢₖ μₖ Δfᵢₖ."""
        rows = None
        for stretch in self._stretches:
            risk = stretch.risk
            if self._is_cox:
                sums = running_sums(integrand * (stretch.factors * self._jumps), risk.opens)
                part = sums.take(risk.stop - 1, axis=0)
                if not risk.nested:
                    part -= sums[risk.first - 1] * ~risk.opens[risk.first, None]
                part *= (self._relative_risk[stretch.subjects] * stretch.shares)[:, None]
                if self._cox_ties is not None and risk is self.sample.risk:
                    self._cox_ties.subtract_integrals(-integrand, part)
            else:
                part = self._on_lattice(stretch).integrals(function, integrand * stretch.factors)
                part *= np.reshape(stretch.shares, (-1, 1))
            if rows is None and len(part) == len(self.static):
                rows = part
            else:
                rows = np.zeros((len(self.static), part.shape[1])) if rows is None else rows
                add_by_step(part, np.ones(len(part)), np.arange(len(rows))[stretch.subjects] + 1, rows)
        assert rows is not None
        return rows

    def _on_lattice(self, stretch: _Stretch) -> LatticeTails:
        panels = into_panels(self._predictor[stretch.subjects] if len(stretch.risk.rows) else np.zeros(1))
        tied_factors = self._ties.factors if self._ties and stretch.risk is self.sample.risk else None
        return LatticeTails(stretch.risk, self.sample.tiles, panels, self._levels, tied_factors)

    @cached_property
    def _cox_ties(self) -> CoxTies | None:
        if self._ties is None:
            return None
        cumulative = np.exp(self._levels + self._predictor.max())
        return CoxTies(self._ties, self._relative_risk[self._followed], self._jumps[:, 0], cumulative)

    @cached_property
    def _relative_risk(self) -> Floats:
        return np.exp(self._predictor - self._predictor.max())

    @cached_property
    def _jumps(self) -> Floats:
        cumulative = np.exp(self._levels + self._predictor.max())
        return (cumulative - np.roll(cumulative, 1) * ~self.sample.risk.opens)[:, None]


def scores_of_added_terms(
    sample: Sample, coefficients: Floats, static: Callable[[slice], Floats]
) -> AddedScores | CoxAddedScores:
    """The scores, by the quickest way. `static` gives the terms and the extra ones for a run of subjects."""
    predictor, shape = sample.matrix @ coefficients, time_shape(sample)
    if (
        not sample.needs_sandwich
        and len(predictor) >= WORTH_COMPILING
        and sample.has_closed_likelihood(predictor)
    ):
        return CoxAddedScores(sample, predictor, static, shape)
    return AddedScores(sample, coefficients, static(slice(None)), shape)


def time_shape(sample: Sample) -> Floats:
    """1 − the Kaplan-Meier curve before each step, without strata or sampling weights, as in `cox.zph`."""
    outcome, ties = right_censored(sample.design.outcome), sample.at_risk.ties
    risk = by_time = sample.risk if ties is None else ties.by_time
    if outcome.stratum.any():
        risk = build_risk_sets(outcome.unstratified())
    counts = sample.design.counts(sample.spec.variance)[risk.rows]
    at_risk = risk.weight_at_risk(counts)
    shape = 1 - np.r_[1, product_limit(at_risk, at_risk - risk.event_weights(counts))]
    shape = shape[:-1] if risk is by_time else shape[risk.time.searchsorted(by_time.time)]
    shape = shape if ties is None else ties.repeated(shape)
    return shape - shape.mean()


def effects_over_time(added: AddedScores | CoxAddedScores, coefficients: Floats) -> tuple[Floats, Floats]:
    """Means of Grambsch and Therneau's scaled Schoenfeld residuals, in stretches of equally many events."""
    sample, terms = added.sample, len(coefficients)
    order = np.argsort(sample.risk.time, kind="stable")
    events, bread = sample.event_weights[order], np.linalg.inv(added.slope[:terms])
    scores = added.by_time.take(order, axis=0) if sample.risk.stratum.any() else added.by_time
    firsts = np.unique(events.cumsum().searchsorted(events.sum() * np.arange(TIME_BINS) / TIME_BINS))
    shares = np.add.reduceat(events, firsts)[:, None] / events.sum()
    local = coefficients + np.add.reduceat(scores, firsts) @ bread.T / shares
    errors = np.sqrt((bread @ added.variance[:terms, :terms] * bread).sum(axis=1).clip(0) / shares)
    times, scale = sample.risk.time[order], sample.design.encoder.scale
    middles = times[(firsts + np.r_[firsts[1:], len(order)] - 1) // 2]
    # A term's score drifts one way and then the other. Where it turns is where its effect changes most.
    rows = np.zeros(terms, np.int64)
    _find_farthest(scores, np.zeros(terms), np.zeros(terms), rows)
    return np.column_stack([middles, local / scale, errors / scale]), times[rows]


@compiled_bare
def _find_farthest(scores: Floats, sums: Floats, farthest: Floats, rows: Integers) -> None:
    """Fill `rows` with the row at which each column's running sum is farthest from 0."""
    for k in range(len(scores)):
        for term in range(len(sums)):
            sums[term] += scores[k, term]
            if abs(sums[term]) > farthest[term]:
                farthest[term], rows[term] = abs(sums[term]), k
