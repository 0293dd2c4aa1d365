"""The ends of the replicates' predictions, without making those predictions.

Each prediction rises or falls with one number: η plus a level of the replicate's, or the step of its baseline
that η reaches. So those numbers are ranked, and only the two at the ends are turned into predictions.
"""

import numpy as np

from survpkg.estimators.interface import Baseline
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare
from survpkg.prediction.laws import HALF, Shifted
from survpkg.prediction.predictor import Predictor, Subjects, drawn_error

# So many numbers stay in the processor's cache, and so many fit in a table of all the replicates' baselines.
BLOCK_VALUES, MOST_TABLED = 50_000, 20_000_000


def can_rank(predictor: Predictor) -> bool:
    """Whether each prediction depends on one η alone."""
    is_plain = not predictor.rivals and not predictor.encoder.periods
    return is_plain and predictor.replicates * len(predictor.baseline.time) <= MOST_TABLED


def band_ends(predictor: Predictor, subjects: Subjects, names: list[str], times: Floats, rank: int) -> Floats:
    """For each subject, of each named quantity and then at each time: the `rank`th least and largest."""
    ends, step = (
        np.empty((len(subjects.stratum), len(names) + len(times), 2)),
        BLOCK_VALUES // predictor.replicates + 1,
    )
    few = subjects.distinct_strata()
    strata = [predictor.by_stratum(few, row) for row in range(1, predictor.replicates + 1)]
    for (own, steps), *replicated in zip(predictor.by_stratum(subjects, 0), *strata, strict=True):
        ranked = _Ranked(
            predictor, steps, np.column_stack([each.transformation for _, each in replicated]), rank
        )
        for first in range(0, len(own), step):
            scores = _scores(predictor, subjects[rows := own[first : first + step]])
            found = [getattr(ranked, name)(scores) for name in names] + [
                ranked.curve(scores, time) for time in times
            ]
            ends[rows] = np.sort(np.stack(found, axis=1))
    return ends


class _Ranked:
    """For one stratum. `scores` has a column for each replicate, and a result has both ends, unordered."""

    def __init__(self, predictor: Predictor, steps: Baseline, levels: Floats, rank: int):
        """`levels` is each replicate's `transformation`, with a row for each step."""
        self._predictor, self._law, self._steps, self._levels, self._rank = (
            predictor,
            predictor.law,
            steps,
            levels,
            rank,
        )
        self._drifts = np.array([predictor.drift(row) for row in range(1, predictor.replicates + 1)])

    def risk(self, scores: Floats) -> Floats:
        return self._law.risk(self._ends(scores - self._drifts))

    def response(self, scores: Floats) -> Floats:
        return self._ends(scores + self._predictor.anchored[1:, -1])

    def median(self, scores: Floats) -> Floats:
        if isinstance(self._law, Shifted):
            middle = self._levels[np.argmax(self._steps.survival <= HALF)]
            return self._law.as_outcome(self._ends(scores + middle))
        wanted = np.nextafter(self._law.family.inverse(np.log([2.0])), -np.inf) - scores
        return np.r_[self._steps.time, np.inf][self._steps_passed(wanted)]

    def curve(self, scores: Floats, time: float) -> Floats:
        """The ends of the intervals of the predicted curve at this time, as `Predictor.reported` gives it."""
        if isinstance(self._law, Shifted):
            return np.r_[1, self._steps.survival][self._steps_passed(self._law.as_response(time) - scores)]
        step = self._steps.time.searchsorted(time, side="right") - 1
        points = self._ends(scores + (self._levels[step] if step >= 0 else -np.inf))
        survival = self._law.survival_at(points)
        return self._predictor.reported(survival)

    def _ends(self, values: Floats) -> Floats:
        values.sort()
        return values[:, [self._rank - 1, -self._rank]]

    def _steps_passed(self, values: Floats) -> Integers:
        ends = np.empty((len(values), 2), np.int64)
        _rank_steps(values, self._levels, self._rank, ends)
        return ends


def _scores(predictor: Predictor, subjects: Subjects) -> Floats:
    scores = np.zeros((len(subjects.stratum), predictor.replicates))
    _add_terms(
        np.ascontiguousarray(subjects.matrix), np.ascontiguousarray(predictor.coefficients[1:].T), scores
    )
    if subjects.kernel_values is not None:
        scores += np.column_stack(
            [np.interp(subjects.kernel_values, predictor.nodes, own) for own in predictor.levels[1:]]
        )
    if subjects.spreads is not None:
        scores += subjects.spreads[subjects.pattern, 1:] * [
            drawn_error(row) for row in range(1, len(predictor.levels))
        ]
    return scores


@compiled_bare
def _add_terms(matrix: Floats, coefficients: Floats, scores: Floats) -> None:
    """Term by term, so that equal subjects get equal scores wherever they stand in the table."""
    for i in range(len(matrix)):
        own = scores[i]
        for term in range(matrix.shape[1]):
            value, drawn = matrix[i, term], coefficients[term]
            for replicate in range(len(own)):
                own[replicate] += value * drawn[replicate]


@compiled_bare
def _rank_steps(values: Floats, levels: Floats, rank: int, ends: Integers) -> None:
    """The `rank`th least and largest of the replicates' counts of levels at or below their values."""
    count = values.shape[1]
    for i in range(len(values)):
        own = values[i]
        for end in range(2):
            low, high = 0, len(levels)
            while low < high:
                middle, short = (low + high) // 2, 0
                row = levels[middle]
                for replicate in range(count):
                    short += own[replicate] < row[replicate]
                low, high = (
                    (low, middle) if short >= (count + 1 - rank if end else rank) else (middle + 1, high)
                )
            ends[i, end] = low
