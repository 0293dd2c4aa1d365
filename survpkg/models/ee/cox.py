"""The equations under `ph` without delayed entry, which are Cox's score and information, in two sweeps.

Going back in time, each subject joins a risk set with the total risk S and the mean m, and adds
r S / (S + r) × (z − m)(z − m)′ to its squares, where r = w exp(η). That stays until the first event time, so
the information counts it Λ₀ times, the baseline hazard up to the subject's exit. Nothing is subtracted.
"""

import math
from collections.abc import Callable

import numpy as np

from survpkg.arrays import Floats
from survpkg.compiled import bare_kernel, helper
from survpkg.data.risk_sets import RiskSets
from survpkg.lanes import WIDTH, load, spread, total

# Rows are multiplied out in blocks of this many lanes.
BLOCK = 8


class Breslow:
    """exp(H) jumps by dₖ / Σ_{Rₖ} w exp(η). All is relative to the largest η, `shift`."""

    def __init__(self, risk: RiskSets, weights: Floats, event_weights: Floats, predictor: Floats):
        self.shift = predictor.max()
        self.relative_risk = np.exp(predictor - self.shift)
        self.at_risk, self.cumulative = np.empty((2, len(event_weights)))
        _sum_risks(risk, weights, self.relative_risk, event_weights, self.at_risk, self.cumulative)

    def transformation(self) -> Floats:
        return np.log(self.cumulative) - self.shift


class CoxEquations:
    """The interface of `Equations`. `influence` gives the rows Wᵢ, which only some variances need."""

    def __init__(
        self,
        risk: RiskSets,
        weights: Floats,
        breslow: Breslow,
        matrix: Floats,
        influence: Callable[[], Floats],
    ):
        terms, self.breslow, self.influence = matrix.shape[1], breslow, influence
        self.score, lower = np.zeros(terms), np.zeros((terms, terms))
        scratch = np.zeros(terms), np.zeros((terms, BLOCK, WIDTH))
        _derive(risk, weights, breslow.relative_risk, breslow.cumulative, matrix, *scratch, self.score, lower)
        self.slope = lower + lower.T - np.diag(lower.diagonal())

    def variance(self) -> Floats:
        return self.slope

    def log_at_risk(self) -> Floats:
        """log Σ_{Rₖ} w exp(η)."""
        return np.log(self.breslow.at_risk) + self.breslow.shift


@bare_kernel
def _sum_risks(
    risk: RiskSets,
    weights: Floats,
    relative_risk: Floats,
    events: Floats,
    at_risk: Floats,
    cumulative: Floats,
) -> None:
    running = 0.0
    for i in range(len(weights) - 1, -1, -1):
        running = weights[i] * relative_risk[i] + (0.0 if _ends_stratum(risk, i) else running)
        at_risk[risk.stop[i] - 1] = running
    for k in range(len(events)):
        running = cumulative[k] = events[k] / at_risk[k] + (0.0 if risk.opens[k] else running)


@bare_kernel
def _derive(
    risk: RiskSets,
    weights: Floats,
    relative_risk: Floats,
    cumulative: Floats,
    matrix: Floats,
    mean: Floats,
    block: Floats,
    score: Floats,
    information: Floats,
) -> None:
    held = 0.0
    for i in range(len(weights) - 1, -1, -1):
        own, hazard = weights[i] * relative_risk[i], cumulative[risk.stop[i] - 1]
        before = 0.0 if _ends_stratum(risk, i) else held
        held = before + own
        inverse, residual = 1 / held, weights[i] * risk.event[i] - own * hazard
        share, rest = own * inverse, before * inverse
        root, part, position = math.sqrt(share * before * hazard), (i // WIDTH) % BLOCK, i % WIDTH
        for term in range(len(mean)):
            value = matrix[i, term]
            block[term, part, position] = root * (value - mean[term])
            mean[term] = rest * mean[term] + share * value
            score[term] += residual * value
        if part == position == 0:
            _add_squares(block, information)


@helper
def _ends_stratum(risk: RiskSets, subject: int) -> bool:
    return subject + 1 == len(risk.first) or risk.first[subject + 1] != risk.first[subject]


@helper
def _add_squares(block: Floats, lower: Floats) -> None:
    for row in range(len(block)):
        for column in range(row + 1):
            products = spread(0.0)
            for part in range(BLOCK):
                products += load(block, (row, part)) * load(block, (column, part))
            lower[row, column] += total(products)
