"""The score test of each covariate alone in a Cox model, with Breslow's ties.

At β = 0, with x̄ₖ the mean of x over the risk set and Λᵢ the Nelson-Aalen hazard over subject i's follow-up,

    U = Σᵢ wᵢ xᵢ (δᵢ − Λᵢ)        V = Σᵢ wᵢ Λᵢ xᵢ xᵢ′ − Σₖ dₖ x̄ₖ x̄ₖ′

and U′V⁻¹U is χ² on as many degrees of freedom as the covariate has terms.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from survpkg.data.design import Design
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.risk_sets import build_risk_sets
from survpkg.terms.encoder import Encoder

BLOCK_CELLS = 500_000
# Less information than this share of Σ wΛx² is rounding error.
NO_INFORMATION = 1e-10


@dataclass(frozen=True)
class Scores:
    covariates: list[str]
    chi_square: Floats
    df: Integers
    kept: frozenset[str] = frozenset()  # the covariates that pass the screen

    def passing(self, encoder: Encoder) -> Flags:
        return ~encoder.linear | [term.covariate in self.kept for term in encoder.terms]

    def strength(self) -> Floats:
        """Each χ² as the one on 1 degree of freedom that has its p-value."""
        several, strength = self.df > 1, self.chi_square.copy()
        if several.any():
            from scipy.special import chdtrc, chdtri

            matched = chdtri(1, chdtrc(self.df[several], strength[several]))
            strength[several] = np.minimum(matched, strength[several])  # where the p-value underflows
        return strength


def cox_scores(design: Design) -> Scores:
    """For every covariate of the linear terms."""
    from scipy.sparse import csr_array  # slow to import, and most analyses have no screen

    risk = build_risk_sets(design.outcome)
    weights = (design.weights * (1 if design.multipliers is None else design.multipliers))[risk.rows]
    subjects, events = np.arange(len(weights)), risk.event_weights(weights)
    # Who joins and who leaves the risk set at each event time, going back from the last.
    places = (np.r_[risk.stop, risk.first], np.r_[subjects, subjects])
    changes = csr_array((np.r_[weights, -weights], places), (len(events) + 1, len(weights)))[::-1][:-1]

    def risk_sums(values: Floats) -> Floats:
        return np.cumsum(changes @ values, axis=0)[::-1]

    at_risk = risk_sums(np.ones(len(weights)))
    hazard = np.r_[0, np.cumsum(events / at_risk)]
    exposure = weights * (hazard[risk.stop] - hazard[risk.first])

    def parts(first: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """U, and the rows whose cross-products are the two parts of V."""
        columns = design.matrix[risk.rows, first:stop]
        columns = columns - np.median(columns[:101], axis=0)
        means = risk_sums(columns) * (np.sqrt(events) / at_risk)[:, None]
        score = (weights * risk.event - exposure) @ columns
        return score, columns * np.sqrt(exposure.clip(0))[:, None], means

    terms = design.encoder.linear_terms
    single, step = np.zeros(len(terms)), max(1, BLOCK_CELLS // len(weights))
    for first in range(0, len(terms), step):
        score, rows, means = parts(first, min(first + step, len(terms)))
        total = np.einsum("ij,ij->j", rows, rows)
        variance = total - np.einsum("ij,ij->j", means, means)
        informative = variance > NO_INFORMATION * total
        np.divide(score**2, variance, out=single[first : first + step], where=informative)

    widths = {name: len(list(own)) for name, own in groupby(term.covariate for term in terms)}
    df = np.array(list(widths.values()), np.int64)
    firsts = np.cumsum(df) - df
    chi_square = single[firsts]
    for factor in np.flatnonzero(df > 1):
        score, rows, means = parts(firsts[factor], firsts[factor] + df[factor])
        variances, directions = np.linalg.eigh(rows.T @ rows - means.T @ means)
        kept = variances > NO_INFORMATION * np.sum(rows**2)
        chi_square[factor] = np.sum((score @ directions[:, kept]) ** 2 / variances[kept])
        df[factor] = kept.sum()
    return Scores(list(widths), chi_square, df)
