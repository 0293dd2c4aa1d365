"""The added scores of martingales.py in one pass, for Cox's model with nested risk sets.

As in cox.py, a subject who joins a risk set adds one square, of its deviation from the risk set's mean. The
square counts Σₖ gₖᵐ dΛ₀ₖ times, over the subject's follow-up, with m = 0, 1 and 2 for the three blocks of the
variance. Under Efron's rule the tied subjects first join a separate pool, as in efron.py. Subjects go through
in blocks, so no matrix of all the rows and all the added columns is made.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survpkg.estimators.transformation.cox import Breslow, ends_stratum
from survpkg.estimators.transformation.efron import BETWEEN, JUMP, TIED_JUMP
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.steps import add_at_exit, add_by_step, running_sums
from survpkg.outcomes.risk_sets import RiskSets

# A block of this many numbers stays in the processor's cache.
BLOCK_CELLS = 30_000
OTHERS, TIED = 0, 1


class _Pools(NamedTuple):
    """Those who have joined so far: the OTHERS, and under Efron's rule the TIED of the current time."""

    means: Floats
    risks: Floats  # the total of each pool


class _Squares(NamedTuple):
    """Rows whose cross-products add up to the variance."""

    roots: Floats  # for the static columns, and then for the terms times g
    spare: Floats  # for what is left of the last block


class CoxAddedScores:
    """As `AddedScores`, but `static` gives the model's terms and the extra ones for a run of subjects."""

    def __init__(self, sample: Sample, predictor: Floats, static: Callable[[slice], Floats], shape: Floats):
        self.sample, risk, ties, terms = sample, sample.risk, sample.at_risk.ties, sample.matrix.shape[1]
        if ties is None:
            breslow = Breslow(risk, sample.weights, sample.event_weights, predictor)
            self._risks, self._jumps = breslow.relative_risk, sample.event_weights / breslow.at_risk
            self.residuals = risk.event - self._risks * breslow.cumulative[risk.stop - 1]
            self._means = self._sweep(risk, sample.weights * self._risks, self._jumps[None], static, shape)
        else:
            efron, self._with_ties = sample.efron_likelihood(predictor), sample.residuals(predictor)
            self.residuals, self._means = self._with_ties.values, self._with_ties.centres(sample.matrix)
            self._sweep(ties.by_time, efron.risks, efron.jumps, static, shape[ties.starts[:-1]])
        self.by_time = np.zeros((len(shape), terms))
        add_by_step(sample.matrix, sample.weighted_events, risk.stop, self.by_time)
        self.by_time = self.by_time if ties is None else ties.means(self.by_time)
        add_at_exit(self._means, -sample.event_weights, np.arange(len(shape)) + 1, self.by_time)
        self.score, self.slope = np.r_[self._static_score, shape @ self.by_time], self.variance[:, :terms]

    def influence(self, whole: bool) -> Floats:
        """∂score/∂wᵢ of the model's own terms."""
        assert not whole, "only a sandwich needs every column"
        risk, matrix = self.sample.risk, self.sample.matrix
        if self.sample.at_risk.ties is not None:
            return self._with_ties.influence(
                np.multiply(self.residuals[:, None], matrix, order="C"), self._means
            )
        rows, sums = np.empty(matrix.shape), np.zeros(matrix.shape[1])
        _influence(risk, matrix, self.residuals, self._risks, self._jumps, self._means, sums, rows)
        return rows

    def _sweep(
        self, risk: RiskSets, risks: Floats, jumps: Floats, static: Callable[[slice], Floats], shape: Floats
    ) -> Floats:
        """Find the variance and the static columns' score, and return the terms' means at each event time.

        `jumps` has the hazard's jump at each time, and under Efron's rule the other rows of efron.py.
        """
        terms, width = self.sample.matrix.shape[1], static(slice(1)).shape[1]
        exposures = np.empty((len(jumps), len(shape), 3))
        for power, factors in enumerate((jumps, jumps * shape, jumps * shape**2)):
            exposures[:, :, power] = factors
        exposures[1:] -= exposures[JUMP]
        exposures[1:] += running_sums(exposures[JUMP], risk.opens)

        length = max(BLOCK_CELLS // (width + 2 * terms), 256)
        pools, means = _Pools(np.zeros((2, width)), np.zeros(2)), np.empty((len(shape), terms))
        squares = _Squares(np.empty((length + 2, width + terms)), np.empty((length + 2, terms)))
        self.variance, self._static_score = np.zeros((width + terms, width + terms)), np.zeros(width)
        weighted = self.sample.weights * self.residuals
        for stop in range(len(risks), 0, -length):
            block = static(rows := slice(max(stop - length, 0), stop))
            count = _deviate(risk, risks, exposures, block, rows.start, pools, squares, means)
            roots, spare = squares.roots[:count], squares.spare[:count]
            self._static_score += weighted[rows] @ block
            self.variance += roots.T @ roots
            self.variance[width:, width:] += spare.T @ spare
        return means


@compiled_bare
def _deviate(
    risk: RiskSets,
    risks: Floats,
    exposures: Floats,
    block: Floats,
    first: int,
    pools: _Pools,
    squares: _Squares,
    means: Floats,
) -> int:
    """Go back in time through a block, fill `squares` and `means`, and return the number of squares."""
    count, has_ties = 0, len(exposures) > 1
    for row in range(len(block) - 1, -1, -1):
        i, k = first + row, risk.stop[first + row] - 1
        if ends_stratum(risk, i):
            pools.risks[OTHERS] = 0.0
        pool, kind = (TIED, TIED_JUMP) if has_ties and risk.event[i] else (OTHERS, JUMP)
        count += _join(pools, pool, block[row], risks[i], exposures[kind, k], squares, count)
        if has_ties and (i == 0 or risk.stop[i - 1] != risk.stop[i]):
            tied, pools.risks[TIED] = pools.risks[TIED], 0.0
            count += _join(pools, OTHERS, pools.means[TIED], tied, exposures[BETWEEN, k], squares, count)
        for term in range(means.shape[1]):  # the last to join leaves the mean of the whole risk set
            means[k, term] = pools.means[OTHERS, term]
    return count


@compiled_inline
def _join(
    pools: _Pools, pool: int, values: Floats, added: float, exposure: Floats, squares: _Squares, place: int
) -> bool:
    """Add `values` with the risk `added` to a pool. Returns whether that made a square, at `place`."""
    before, mean, root, spare = (
        pools.risks[pool],
        pools.means[pool],
        squares.roots[place],
        squares.spare[place],
    )
    pools.risks[pool] = before + added
    gain, centre = added / (before + added), exposure[1] / exposure[0]
    size = math.sqrt(gain * before * exposure[0])
    rest = math.sqrt(gain * before * max(exposure[2] - centre * exposure[1], 0.0))
    for term in range(len(spare)):
        gap = values[term] - mean[term]
        root[len(values) + term], spare[term] = size * centre * gap, rest * gap
    for term in range(len(values)):
        gap = values[term] - mean[term]
        root[term] = size * gap
        mean[term] += gain * gap
    return before > 0


@compiled_bare
def _influence(
    risk: RiskSets,
    matrix: Floats,
    residuals: Floats,
    risks: Floats,
    jumps: Floats,
    means: Floats,
    sums: Floats,
    rows: Floats,
) -> None:
    """Fill `rows` with Mᵢ zᵢ − δᵢ μₖ + exp(ηᵢ) Σₖ μₖ dΛ₀ₖ. `sums` holds that last sum."""
    for i in range(len(rows)):
        k = risk.stop[i] - 1
        if i == 0 or risk.stop[i - 1] != risk.stop[i]:
            for term in range(len(sums)):
                sums[term] = jumps[k] * means[k, term] + (0.0 if risk.opens[k] else sums[term])
        for term in range(len(sums)):
            rows[i, term] = (
                residuals[i] * matrix[i, term] - risk.event[i] * means[k, term] + risks[i] * sums[term]
            )
