"""Cox's score and information with Breslow's rule for ties, in closed form, without delayed entry.

These are the U and A of equations.py under `ph`. Going back in time, a subject with the risk r = w exp(η)
joins a risk set with the total risk S and the mean m. The risk set's sum of squares then grows by

    r S / (S + r) × (z − m)(z − m)′.

The subject stays in every earlier risk set, so the information counts this term Λ₀ times, where Λ₀ is the
cumulative baseline hazard at the subject's exit. Nothing is subtracted, so no digits are lost.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.exponentials import exp_below
from survpkg.numerics.lanes import WIDTH, load, spread, store, zero_lanes
from survpkg.outcomes.risk_sets import RiskSets

# Subjects go through in blocks of this many, which stay in the processor's cache.
BLOCK = 64


class _Block(NamedTuple):
    """The work space for one block of subjects."""

    rows: Floats  # the terms, padded to whole lanes
    flat: Floats  # a view of `rows` with one axis for the terms
    factors: Floats  # r / (S + r), S / (S + r), the root of the square's weight, and the residual


class _Sums(NamedTuple):
    """The running sums of the sweep. Their last two axes run over the terms, in lanes."""

    mean: Floats
    score: Floats
    squares: Floats  # the information; only its lower triangle is filled


class Breslow:
    """Breslow's baseline hazard exp(H), which jumps by dₖ / Σ_{Rₖ} w exp(η) at event time k.

    To avoid overflow, the arrays are computed from η − `shift`, where `shift` is the largest η.
    """

    def __init__(self, risk: RiskSets, weights: Floats, event_weights: Floats, predictor: Floats):
        self.shift = predictor.max()
        self.relative_risk = exp_below(predictor, self.shift)
        self.at_risk, self.cumulative = np.empty((2, len(event_weights)))
        _sum_risks(risk, weights, self.relative_risk, event_weights, self.at_risk, self.cumulative)

    def transformation(self) -> Floats:
        return np.log(self.cumulative) - self.shift


class CoxEquations:
    """Cox's score and information as `ScoreEquations`. The influence rows are computed only on demand."""

    def __init__(
        self,
        risk: RiskSets,
        weights: Floats,
        breslow: Breslow,
        matrix: Floats,
        influence: Callable[[], Floats],
    ):
        terms, self.influence = matrix.shape[1], influence
        parts = -(-terms // WIDTH)
        sums = _Sums(zero_lanes(parts), zero_lanes(parts), zero_lanes(terms, parts))
        rows = zero_lanes(BLOCK, parts)
        block = _Block(rows, rows.reshape(BLOCK, parts * WIDTH), np.zeros((BLOCK, 4)))
        _derive(risk, weights, breslow.relative_risk, breslow.cumulative, matrix, block, sums)
        lower = np.tril(sums.squares.reshape(terms, parts * WIDTH)[:, :terms])
        self.score, self.slope = sums.score.ravel()[:terms], lower + np.tril(lower, -1).T

    def variance(self) -> Floats:
        return self.slope


@compiled_bare
def _sum_risks(
    risk: RiskSets,
    weights: Floats,
    relative_risk: Floats,
    events: Floats,
    at_risk: Floats,
    cumulative: Floats,
) -> None:
    """Fill `at_risk` with each risk set's total risk, and `cumulative` with the baseline hazard."""
    running = 0.0
    for i in range(len(weights) - 1, -1, -1):
        running = weights[i] * relative_risk[i] + (0.0 if ends_stratum(risk, i) else running)
        at_risk[risk.stop[i] - 1] = running
    for k in range(len(events)):
        running = cumulative[k] = events[k] / at_risk[k] + (0.0 if risk.opens[k] else running)


@compiled_bare
def _derive(
    risk: RiskSets,
    weights: Floats,
    relative_risk: Floats,
    cumulative: Floats,
    matrix: Floats,
    block: _Block,
    sums: _Sums,
) -> None:
    """Add up the score and the information in `sums`, going back in time a block at a time."""
    held, filled = 0.0, 0
    for i in range(len(weights) - 1, -1, -1):
        added, hazard = weights[i] * relative_risk[i], cumulative[risk.stop[i] - 1]
        before = 0.0 if ends_stratum(risk, i) else held
        held = before + added
        inverse, factors, row = 1 / held, block.factors[filled], block.flat[filled]
        factors[0], factors[1] = added * inverse, before * inverse
        factors[2] = math.sqrt(added * inverse * before * hazard)
        factors[3] = weights[i] * risk.event[i] - added * hazard
        for term in range(matrix.shape[1]):
            row[term] = matrix[i, term]
        filled += 1
        if filled == BLOCK or i == 0:
            _add_block(block, filled, sums)
            filled = 0


@compiled_inline
def ends_stratum(risk: RiskSets, subject: int) -> bool:
    return subject + 1 == len(risk.first) or risk.first[subject + 1] != risk.first[subject]


@compiled_inline
def _add_block(block: _Block, filled: int, sums: _Sums) -> None:
    """Add a block's subjects to `sums`. The block's rows are overwritten with their weighted deviations."""
    rows = block.rows
    for part in range(len(sums.mean)):
        mean, score = load(sums.mean, (part,)), load(sums.score, (part,))
        for i in range(filled):
            values, factors = load(rows, (i, part)), block.factors[i]
            store(rows, (i, part), factors[2] * (values - mean))
            mean, score = factors[1] * mean + factors[0] * values, score + factors[3] * values
        for i in range(filled, BLOCK):
            store(rows, (i, part), spread(0.0))
        store(sums.mean, (part,), mean)
        store(sums.score, (part,), score)
    for term in range(len(sums.squares)):
        for part in range(term // WIDTH + 1):
            even = odd = spread(0.0)
            for i in range(0, BLOCK, 2):
                even += block.flat[i, term] * load(rows, (i, part))
                odd += block.flat[i + 1, term] * load(rows, (i + 1, part))
            store(sums.squares, (term, part), load(sums.squares, (term, part)) + even + odd)
