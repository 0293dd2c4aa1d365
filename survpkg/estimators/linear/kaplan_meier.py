"""The Kaplan-Meier estimate of the errors' distribution, and the censored residuals that it imputes.

A censored residual e is replaced by E[ε | ε > e], as in Buckley and James (1979). Sorting the residuals is
most of the work, so a bucket sort does it.
"""

from functools import cached_property

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.compiled import compiled, compiled_vectorised

BUCKETS_PER_VALUE, MOST_MOVES_PER_VALUE = 4, 16


class KaplanMeier:
    """The Kaplan-Meier estimate from censored values. Its arrays are in the order of the values.

    Rows are taken one at a time, which gives the usual estimate under ties. A censored value is sorted as if
    `slack` larger, so that an event with the same value but for rounding comes first. With `complete`, the
    largest value counts as an event, so that the distribution has a mean.
    """

    def __init__(self, values: Floats, event: Flags, weights: Floats, slack: float, complete: bool = True):
        self.order = order_of(values + slack * ~event)
        self._rows, self._complete = (values, event, weights), complete

    @cached_property
    def values(self) -> Floats:
        return self._rows[0][self.order]

    @cached_property
    def event(self) -> Flags:
        event = self._rows[1][self.order]
        event[-1] |= self._complete
        return event

    @cached_property
    def weights(self) -> Floats:
        return self._rows[2][self.order]

    @cached_property
    def at_risk(self) -> Floats:
        return np.cumsum(self.weights[::-1])[::-1]

    @cached_property
    def hazard(self) -> Floats:
        return self.event * self.weights / self.at_risk

    @cached_property
    def survival_before(self) -> Floats:
        # 1 − hazard, as a ratio that keeps its digits when one weight is most of the risk set.
        passing = np.where(self.event[:-1], self.at_risk[1:] / self.at_risk[:-1], 1.0)
        return np.r_[1.0, np.cumprod(passing)]

    @property
    def mass(self) -> Floats:
        """The probability of each sorted value."""
        return self.survival_before * self.hazard

    @property
    def beyond_last_event(self) -> float:
        """The chance of a value above that of every event."""
        return 0.0 if self._rows[1][self.order[-1]] else float(self.survival_before[-1])

    @cached_property
    def mean(self) -> float:
        """The mean of a complete distribution."""
        return float(self._rows[2] @ self.imputed() / self._rows[2].sum())

    def imputed(self) -> Floats:
        """Each row's value if it is an event, and otherwise E[ε | ε > its value], in the rows' own order."""
        return _impute(self.order, *self._rows)

    def influence_on_mean(self, function: Floats) -> Floats:
        """∂/∂wᵢ of the mean of a function, given at the sorted values, in the rows' own order.

        It is Σₖ (fₖ − E[f | ε > eₖ]) S(eₖ−) dMᵢₖ / Yₖ.
        """
        before, tails = self.survival_before, np.cumsum((self.mass * function)[::-1])[::-1]
        jumps = (function - np.r_[tails[1:] / before[1:], function[-1]]) * before / self.at_risk
        rows = np.empty(len(function))
        rows[self.order] = self.event * jumps - np.cumsum(self.hazard * jumps)
        return rows

    def influence(self, matrix: Floats) -> Floats:
        """∂/∂wᵢ of Σ w x × `imputed`, where `matrix` holds the x less their weighted mean:

            Wᵢ = Σₖ (xᵢ − x̄ₖ) (eₖ − E[ε | ε > eₖ]) dMᵢₖ,

        where x̄ₖ is minus the x that earlier censored rows have passed on to the risk set, over its size.
        """
        values, before = self.values, self.survival_before
        tails = np.cumsum((self.mass * values)[::-1])[::-1]
        surprise = self.event * (values - np.r_[tails[1:] / before[1:], values[-1]])
        rows = matrix * (self.imputed() - tails[0])[:, None]  # the part that xᵢ makes, in closed form
        passing, jumping = ~self.event * self.weights / before, before * surprise / self.at_risk
        _add_passed_on(self.order, matrix, passing, jumping, self.hazard, rows)
        return rows


@compiled_vectorised
def quick_score(
    response: Floats, event: Flags, weights: Floats, columns: Floats, slack: float, coefficients: Floats
) -> Floats:
    """Σ w x × the imputed residuals, given a row of x for each term. It is empty if the sort gives up."""
    values, keys, low, high = response.copy(), np.empty(len(response)), np.inf, -np.inf
    for term, coefficient in enumerate(coefficients):
        for i in range(len(values)):
            values[i] -= coefficient * columns[term, i]
    for i in range(len(values)):
        keys[i] = values[i] + slack * np.uint8(not event[i])
        low, high = min(low, keys[i]), max(high, keys[i]) if keys[i] == keys[i] else np.inf
    order, score = np.empty(len(response), np.int64), np.zeros(len(coefficients))
    if not _bucket_sort(keys, low, high, order):
        return score[:0]
    imputed = _impute(order, values, event, weights)
    for term in range(len(score)):
        total = 0.0
        for i in range(len(values)):
            total += weights[i] * imputed[i] * columns[term, i]
        score[term] = total
    return score


@compiled
def _impute(order: Integers, values: Floats, event: Flags, weights: Floats) -> Floats:
    """Impute the censored values, from the largest down. `beyond` is the mean of the distribution above."""
    imputed, beyond, at_risk = np.empty(len(order)), values[order[-1]], 0.0
    for signed in order[::-1]:
        row = np.uint64(signed)  # an unsigned index needs no test for a negative one
        at_risk, value, is_event = at_risk + weights[row], values[row], np.float64(np.uint8(event[row]))
        share = is_event * weights[row] / at_risk
        imputed[row] = is_event * value + (1 - is_event) * beyond  # a branch would often be guessed wrong
        beyond = (1 - share) * beyond + share * value
    return imputed


@compiled
def _add_passed_on(
    order: Integers, matrix: Floats, passing: Floats, jumping: Floats, hazard: Floats, rows: Floats
) -> None:
    """Add the part of Wᵢ in x̄ₖ to `rows`: the term of row i's own event, less its compensator."""
    passed_on, expected = np.zeros(matrix.shape[1]), np.zeros(matrix.shape[1])
    for k, row in enumerate(order):
        for term in range(len(passed_on)):
            passed_on[term] += passing[k] * matrix[row, term]
            expected[term] += hazard[k] * jumping[k] * passed_on[term]
            rows[row, term] += jumping[k] * passed_on[term] - expected[term]


def order_of(values: Floats) -> Integers:
    """As `argsort`, and about three times as fast unless an outlier crowds the rest into a few buckets."""
    order = np.empty(len(values), np.int64)
    return order if _bucket_sort(values, values.min(), values.max(), order) else values.argsort()


@compiled
def _bucket_sort(values: Floats, low: float, high: float, order: Integers) -> bool:
    """Fill `order` by dealing into equal buckets and finishing by insertion. False if that is too slow."""
    count = len(values)
    density = BUCKETS_PER_VALUE * count / (high - low)
    if not 0 < density < np.inf:
        return False
    bucket, starts = np.empty(count, np.uint32), np.zeros(BUCKETS_PER_VALUE * count + 1, np.uint32)
    for i in range(count):
        bucket[i] = np.int32((values[i] - low) * density)
    for i in range(count):
        starts[bucket[i]] += 1
    dealt = np.uint32(0)
    for b in range(len(starts)):
        starts[b], dealt = dealt, np.uint32(dealt + starts[b])
    keys = np.empty(count)
    for i in range(count):
        start = starts[bucket[i]]
        order[start], keys[start], starts[bucket[i]] = i, values[i], start + 1

    moves_left, one = MOST_MOVES_PER_VALUE * count, np.uint64(1)
    for k in range(1, count):
        place = np.uint64(k)  # an unsigned index needs no test for a negative one
        if keys[place - one] > keys[place]:
            row, key = order[place], keys[place]
            while place > 0 and keys[place - one] > key:
                order[place], keys[place] = order[place - one], keys[place - one]
                place, moves_left = place - one, moves_left - 1
            order[place], keys[place] = row, key
            if moves_left < 0:
                return False
    return True
