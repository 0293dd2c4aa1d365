"""The score test of each covariate alone in a Cox model, with the analysis's rule for ties.

At β = 0, with x̄ₖ the mean of x over the risk set and Λᵢ the Nelson-Aalen hazard over subject i's follow-up,

    U = Σᵢ wᵢ xᵢ (δᵢ − Λᵢ)        V = Σᵢ wᵢ Λᵢ xᵢ xᵢ′ − Σₖ dₖ x̄ₖ x̄ₖ′

and U′V⁻¹U is χ² on as many degrees of freedom as the covariate has terms.
"""

from itertools import groupby

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.estimators.interface import efron_counts
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.risk_sets import RiskSets

BLOCK_CELLS = 500_000
# Less information than this share of Σ wΛx² is rounding error.
NO_INFORMATION = 1e-10


class _Piece:
    """Some subjects' time at risk, in which each counts its weight times the event time's factor."""

    def __init__(self, risk: RiskSets, subjects: Integers, weights: Floats, factors: Floats, count: int):
        from scipy.sparse import csr_array  # slow to import, and most analyses have no screen

        self.risk, self.subjects, self.weights, self.factors = risk, subjects, weights, factors
        # Who joins and who leaves the risk set at each event time, going back from the last.
        places = (np.r_[risk.stop, risk.first], np.r_[subjects, subjects])
        self._changes = csr_array((np.r_[weights, -weights], places), (len(factors) + 1, count))[::-1][:-1]

    def sums(self, values: Floats) -> Floats:
        return np.cumsum(self._changes @ values, axis=0)[::-1] * self.factors[:, None]


def _who_is_at_risk(design: Design, spec: ModelSpec) -> tuple[Integers, Floats, Floats, list[_Piece]]:
    """Each subject's row and weight, the events in each step, and the time at risk."""
    from survpkg.outcomes.at_risk import AtRisk  # brings in numba

    at_risk = AtRisk.of(design.outcome, spec.hazard, efron_counts(design, spec))
    risk, rows, followed = at_risk.risk, at_risk.rows, np.arange(len(at_risk.risk.rows))
    weights = (design.weights * (1 if design.multipliers is None else design.multipliers))[rows]
    pieces = [_Piece(risk, followed, weights[followed], np.ones(len(risk.time)), len(rows))]
    for stretch in [*at_risk.tails(weights), *([] if at_risk.ties is None else [at_risk.ties.stretch])]:
        shares = weights[stretch.risk.rows] * stretch.shares
        pieces.append(_Piece(stretch.risk, stretch.risk.rows, shares, stretch.factors, len(rows)))
    return rows, weights, at_risk.event_weights(weights), pieces


def univariate_scores(design: Design, spec: ModelSpec) -> tuple[list[str], Floats, Integers]:
    """The covariates of the linear terms, with the χ² and the df of each, in the analysis's risk sets."""
    if spec.fits_intervals:
        from survpkg.estimators.npmle.intervals import scores  # brings in scipy

        return scores.univariate_scores(design)
    rows, weights, events, pieces = _who_is_at_risk(design, spec)
    event = design.outcome.has_event[rows]

    def risk_sums(values: Floats) -> Floats:
        return sum(piece.sums(values) for piece in pieces)  # type: ignore[return-value]

    at_risk, exposure = risk_sums(np.ones((len(rows), 1)))[:, 0], np.zeros(len(rows))
    for piece in pieces:
        cumulative = np.r_[0, np.cumsum(piece.factors * events / at_risk)]
        hazard = cumulative[piece.risk.stop] - cumulative[piece.risk.first]
        exposure[piece.subjects] += piece.weights * hazard

    def parts(first: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """U, and the rows whose cross-products are the two parts of V."""
        columns = design.matrix[rows, first:stop]
        columns = columns - np.median(columns[:101], axis=0)
        means = risk_sums(columns) * (np.sqrt(events) / at_risk)[:, None]
        score = (weights * event - exposure) @ columns
        return score, columns * np.sqrt(exposure.clip(0))[:, None], means

    terms = design.encoder.linear_terms
    single, step = np.zeros(len(terms)), max(1, BLOCK_CELLS // len(weights))
    for first in range(0, len(terms), step):
        score, roots, means = parts(first, min(first + step, len(terms)))
        total = np.einsum("ij,ij->j", roots, roots)
        variance = total - np.einsum("ij,ij->j", means, means)
        informative = variance > NO_INFORMATION * total
        np.divide(score**2, variance, out=single[first : first + step], where=informative)

    widths = {name: len(list(run)) for name, run in groupby(term.covariate for term in terms)}
    df = np.array(list(widths.values()), np.int64)
    firsts = np.cumsum(df) - df
    chi_square = single[firsts]
    for factor in np.flatnonzero(df > 1):
        score, roots, means = parts(firsts[factor], firsts[factor] + df[factor])
        variances, directions = np.linalg.eigh(roots.T @ roots - means.T @ means)
        kept = variances > NO_INFORMATION * np.sum(roots**2)
        chi_square[factor] = np.sum((score @ directions[:, kept]) ** 2 / variances[kept])
        df[factor] = kept.sum()
    return list(widths), chi_square, df
