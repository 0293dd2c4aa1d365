"""Cox's score and information with Efron's rule for ties, in closed form, without delayed entry.

At an event time, let the tied subjects have the total risk T and the others R. Step j has the risk set
Sⱼ = R + (1 − j/d) T. As in cox.py the information is a sum of squares, with one term for each subject: the
tied subjects first join a pool of their own, and that pool then joins the others. Nothing is subtracted.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from survpkg.estimators.transformation.cox import Breslow
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import bare_kernel
from survpkg.numerics.steps import running_sums
from survpkg.outcomes.risk_sets import RiskSets
from survpkg.outcomes.ties import EfronSteps

# The rows of the sums by event time: the hazard's jump, a tied subject's share of it, the weight of the
# square between the two pools, and the cumulative hazard before the jump.
JUMP, OWN, BETWEEN, BEFORE = range(4)


class EfronLikelihood:
    """The partial likelihood at one η."""

    def __init__(self, ties: EfronSteps, weights: Floats, events: Floats, predictor: Floats):
        """`events` are the weighted events at each event time."""
        risk, self._ties, self._events = ties.by_time, ties, events
        self._breslow = Breslow(risk, weights, events, predictor)
        self._risks = weights * self._breslow.relative_risk
        self._tied, self._sums = risk.event_weights(self._risks), np.zeros((4, len(events)))
        _sum_steps(self._breslow.at_risk, self._tied, events, ties.counts, self._sums)
        self._sums[BEFORE, 1:] = self._sums[JUMP, :-1] * ~risk.opens[1:]
        running_sums(self._sums[BEFORE, :, None], risk.opens)
        hazards = (self._sums[BEFORE] + self._sums[[JUMP, OWN]]).T.ravel()[2 * (risk.stop - 1) + risk.event]
        self.residuals = weights * risk.event - self._risks * hazards

    def log_at_risk(self) -> Floats:
        """log Sⱼ, for each step."""
        ties = self._ties
        at_risk = ties.repeated(self._breslow.at_risk) + ties.stretch.factors * ties.repeated(self._tied)
        return np.log(at_risk) + self._breslow.shift

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        """R, with a row for each of the terms, such that their information is RR′."""
        rows = np.empty((len(matrix), len(terms)))
        _deviate(self._ties.by_time, self._risks, self._sums, matrix, terms, np.zeros((2, len(terms))), rows)
        return rows.T


class EfronEquations:
    """The interface of `Equations`. `influence` gives the rows Wᵢ, which only some variances need."""

    def __init__(self, likelihood: EfronLikelihood, matrix: Floats, influence: Callable[[], Floats]):
        self._likelihood, self._matrix, self.influence = likelihood, matrix, influence
        self.score = likelihood.residuals @ matrix

    @cached_property
    def slope(self) -> Floats:
        root = self._likelihood.root(self._matrix, np.arange(self._matrix.shape[1]))
        return root @ root.T

    def variance(self) -> Floats:
        return self.slope


@bare_kernel
def _sum_steps(at_risk: Floats, tied: Floats, events: Floats, counts: Integers, sums: Floats) -> None:
    for k in range(len(counts)):
        others, share = max(at_risk[k] - tied[k], 0.0), 1 / counts[k]
        jump = own = between = 0.0
        for step in range(counts[k]):
            left = 1 - step * share
            inverse = 1 / (others + left * tied[k])
            jump, own = jump + inverse, own + left * inverse
            between += (others * inverse) * (left * tied[k] * inverse)
        each = events[k] * share
        sums[JUMP, k], sums[OWN, k], sums[BETWEEN, k] = each * jump, each * own, each * between


@bare_kernel
def _deviate(
    risk: RiskSets, risks: Floats, sums: Floats, matrix: Floats, terms: Integers, means: Floats, rows: Floats
) -> None:
    """`means` are those of the others' pool and of the tied subjects'."""
    others, tied, spare = 0.0, 0.0, 0
    for i in range(len(risks) - 1, -1, -1):
        k, pool = risk.stop[i] - 1, int(risk.event[i])
        before = tied if pool else others
        held = before + risks[i]
        gain, kept = risks[i] / held, before / held
        root = math.sqrt(gain * before * (sums[BEFORE, k] + sums[OWN if pool else JUMP, k]))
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
            root = math.sqrt(sums[BETWEEN, k] + sums[BEFORE, k] * others * gain)
            for term in range(len(terms)):
                rows[spare, term] = root * (means[1, term] - means[0, term])
                means[0, term] = kept * means[0, term] + gain * means[1, term]
            others, tied = 0.0 if risk.opens[k] else others + tied, 0.0
