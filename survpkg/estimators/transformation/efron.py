"""Cox's score and information with Efron's (1977) rule for ties, in closed form, without delayed entry.

At an event time, let the tied subjects have the total risk T and the others R. Step j has the risk set
Sⱼ = R + (1 − j/d) T. As in cox.py the information is a sum of squares, with one term for each subject: the
tied subjects first join a separate pool, and that pool then joins the others. Nothing is subtracted.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare
from survpkg.numerics.exponentials import exp_below, logs
from survpkg.outcomes.risk_sets import RiskSets
from survpkg.outcomes.ties import EfronSteps

# The rows of the sums by event time: the hazard's jump, a tied subject's share of it, what stands for it in
# the square between the two pools, and the cumulative hazard before the jump.
JUMP, TIED_JUMP, BETWEEN, BEFORE = range(4)


class EfronLikelihood:
    """The partial likelihood with Efron's rule at one η. `events` are the weighted events at each time."""

    def __init__(self, ties: EfronSteps, weights: Floats, events: Floats, predictor: Floats):
        self._ties, self._shift = ties, predictor.max()
        self.risks, self._sums = weights * exp_below(predictor, self._shift), np.zeros((4, len(events)))
        self._at_risk, self.residuals = np.empty(ties.starts[-1]), np.empty(len(weights))
        risk = ties.by_time
        _sum_steps(risk, self.risks, events, ties.starts, ties.factors, self._at_risk, self._sums)
        _accumulate(risk, weights, self.risks, self._sums, self.residuals)

    @property
    def jumps(self) -> Floats:
        """The rows JUMP, TIED_JUMP and BETWEEN, with a column for each event time."""
        return self._sums[:BEFORE]

    def log_at_risk(self) -> Floats:
        """log Sⱼ, for each step."""
        return logs(self._at_risk) + self._shift

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        """A matrix R with a row for each term, such that the terms' information is RR′."""
        rows = np.empty((len(matrix), len(terms)))
        _deviate(self._ties.by_time, self.risks, self._sums, matrix, terms, np.zeros((2, len(terms))), rows)
        return rows.T


class EfronEquations:
    """Efron's score and information as `ScoreEquations`. The influence rows are computed only on demand."""

    def __init__(self, likelihood: EfronLikelihood, matrix: Floats, influence: Callable[[], Floats]):
        self._likelihood, self._matrix, self.influence = likelihood, matrix, influence
        self.score = likelihood.residuals @ matrix

    @cached_property
    def slope(self) -> Floats:
        root = self._likelihood.root(self._matrix, np.arange(self._matrix.shape[1]))
        return root @ root.T

    def variance(self) -> Floats:
        return self.slope


@compiled_bare
def _sum_steps(
    risk: RiskSets,
    risks: Floats,
    events: Floats,
    starts: Integers,
    factors: Floats,
    at_risk: Floats,
    sums: Floats,
) -> None:
    """Fill `at_risk` with each step's Sⱼ, and the rows JUMP, TIED_JUMP and BETWEEN of `sums`."""
    i, others = len(risks) - 1, 0.0
    for k in range(len(events) - 1, -1, -1):
        tied = jump = tied_jump = between = 0.0
        while i >= 0 and risk.stop[i] == k + 1:
            tied, others, i = tied + risks[i] * risk.event[i], others + risks[i] * (not risk.event[i]), i - 1
        for step in range(starts[k], starts[k + 1]):
            left = 1 + factors[step]
            at_risk[step] = others + left * tied
            inverse = 1 / at_risk[step]
            jump, tied_jump = jump + inverse, tied_jump + left * inverse
            between += ((others + tied) * inverse) * (left * inverse)
        per_step = events[k] / (starts[k + 1] - starts[k])
        sums[JUMP, k], sums[TIED_JUMP, k] = per_step * jump, per_step * tied_jump
        sums[BETWEEN, k] = per_step * between
        others = 0.0 if risk.opens[k] else others + tied


@compiled_bare
def _accumulate(risk: RiskSets, weights: Floats, risks: Floats, sums: Floats, residuals: Floats) -> None:
    """Fill the row BEFORE of `sums`, and then the weighted martingale residuals."""
    for k in range(1, len(risk.opens)):
        sums[BEFORE, k] = 0.0 if risk.opens[k] else sums[BEFORE, k - 1] + sums[JUMP, k - 1]
    for i in range(len(risks)):
        k, event = risk.stop[i] - 1, risk.event[i]
        hazard = sums[BEFORE, k] + sums[TIED_JUMP if event else JUMP, k]
        residuals[i] = weights[i] * event - risks[i] * hazard


@compiled_bare
def _deviate(
    risk: RiskSets, risks: Floats, sums: Floats, matrix: Floats, terms: Integers, means: Floats, rows: Floats
) -> None:
    """Fill `rows` with the weighted deviations whose cross-products add up to the information.

    `means` holds the running means of two pools: the other subjects in row 0, and the tied subjects in row 1.
    """
    others, tied, spare = 0.0, 0.0, 0
    for i in range(len(risks) - 1, -1, -1):
        k, pool = risk.stop[i] - 1, int(risk.event[i])
        before = tied if pool else others
        held = before + risks[i]
        gain, kept = risks[i] / held, before / held
        root = math.sqrt(gain * before * (sums[BEFORE, k] + sums[TIED_JUMP if pool else JUMP, k]))
        for term in range(len(terms)):
            value = matrix[i, terms[term]]
            rows[i, term] = root * (value - means[pool, term])
            means[pool, term] = kept * means[pool, term] + gain * value
        if not pool:
            others = held
            continue
        # The first to join a pool adds no square, so the square between the pools takes its row.
        spare, tied = i if tied == 0 else spare, held
        if i == 0 or risk.stop[i - 1] != risk.stop[i]:
            gain, kept = tied / (others + tied), others / (others + tied)
            root = math.sqrt(gain * others * (sums[BEFORE, k] + sums[BETWEEN, k]))
            for term in range(len(terms)):
                rows[spare, term] = root * (means[1, term] - means[0, term])
                means[0, term] = kept * means[0, term] + gain * means[1, term]
            others, tied = 0.0 if risk.opens[k] else others + tied, 0.0
