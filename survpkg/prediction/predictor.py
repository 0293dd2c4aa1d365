"""All that a prediction needs of a fit and of its replicates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from survpkg.cohort.overview import Overview
from survpkg.config.model import ErrorFamily
from survpkg.estimators.families import family_of
from survpkg.estimators.interface import Baseline
from survpkg.numerics.arrays import Floats, Integers
from survpkg.prediction.gaps import TermMoments
from survpkg.prediction.incidence import incidences
from survpkg.prediction.laws import Law, Piecewise, Shifted, Transformed
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import SourceValues

# A replicate keeps its baseline at this many steps of a stratum, or fewer if there are many strata.
ANCHORS, ANCHORS_IN_ALL = 200, 2000
# The fit averages over what a subject lacks, at these equally likely points of a standard normal error.
NORMAL_POINTS = np.array([NormalDist().inv_cdf((k + 0.5) / 50) for k in range(50)])
NORMAL_POINTS /= NORMAL_POINTS.std()
# Its multiples spread evenly over (0, 1), however many are taken.
GOLDEN_RATIO = (5**0.5 - 1) / 2


def drawn_error(row: int) -> float:
    """A replicate's own standard normal draw."""
    return NormalDist().inv_cdf(row * GOLDEN_RATIO % 1)


def law_of(error: ErrorFamily | None, overview: Overview) -> Law:
    return Shifted("time" in overview.roles) if error is None else Transformed(family_of(error))


def find_anchors(baseline: Baseline) -> Integers:
    """The steps at which replicates keep their baseline. They crowd at the ends, where it varies most."""
    _, firsts, counts = np.unique(baseline.stratum, return_index=True, return_counts=True)
    most = int(np.clip(ANCHORS_IN_ALL // max(len(counts), 1), 2, ANCHORS))
    shares = (1 - np.cos(np.linspace(0, np.pi, most))) / 2
    chosen = [
        first + (np.arange(count) if count <= most else np.unique(np.rint(shares * (count - 1))))
        for first, count in zip(firsts, counts, strict=True)
    ]
    return np.concatenate([[], *chosen]).astype(np.int64)


def anchored(law: Law, replicate: Baseline, baseline: Baseline, anchors: Integers) -> Floats:
    """What is kept of a replicate's baseline: its values at the anchors, then any intercept."""
    values = law.aligned(replicate, baseline)[anchors]
    return values if replicate.intercept is None else np.r_[values, replicate.intercept]


@dataclass(frozen=True)
class Subjects:
    matrix: Floats  # (subjects, the terms that a predictor keeps)
    stratum: Integers
    kernel_values: Floats | None
    # If cells were empty: each subject's pattern of them, and the spread of η's error by pattern and row.
    pattern: Integers | None = None
    spreads: Floats | None = None
    rivals: "tuple[Subjects, ...]" = ()  # the same subjects, as each rival's predictor sees them

    def __getitem__(self, rows: slice | Integers) -> "Subjects":
        kernel = None if self.kernel_values is None else self.kernel_values[rows]
        pattern = None if self.pattern is None else self.pattern[rows]
        return Subjects(
            self.matrix[rows],
            self.stratum[rows],
            kernel,
            pattern,
            self.spreads,
            tuple(own[rows] for own in self.rivals),
        )

    def distinct_strata(self) -> "Subjects":
        """One subject of each."""
        return self[np.unique(self.stratum, return_index=True)[1]]

    def spread(self, row: int) -> Floats:
        if self.pattern is None or self.spreads is None:
            return np.zeros(len(self.stratum))
        return self.spreads[self.pattern, row]


@dataclass(frozen=True)
class Predictor:
    """Row 0 of `coefficients`, `levels` and `anchored` is the fit's, and each later row a replicate's."""

    overview: Overview
    encoder: Encoder
    error: ErrorFamily | None
    baseline: Baseline
    terms: Integers  # the positions of those that any row keeps
    coefficients: Floats
    nodes: Floats  # of the kernel term's curve, if any
    levels: Floats
    anchored: Floats
    moments: TermMoments | None = None  # if subjects may have empty cells
    hazard: str | None = None  # if there are competing events
    rivals: "tuple[Predictor, ...]" = ()  # under `cause_specific`, those of the competing causes

    @property
    def replicates(self) -> int:
        return len(self.coefficients) - 1

    @property
    def causes(self) -> int:
        """How many it predicts the incidence of."""
        return 1 + len(self.rivals)

    @property
    def has_curve(self) -> bool:
        """Whether it predicts survival, and not a response alone."""
        return "event" in self.overview.roles

    @cached_property
    def needs(self) -> Encoder:
        """The encoder of the terms that any cause keeps, or of all if they may have to fill in for others."""
        return self.encoder.only(self._needed)

    @cached_property
    def _needed(self) -> Integers:
        if self.moments is not None:
            return np.arange(len(self.encoder.terms))
        return np.unique(np.concatenate([own.terms for own in (self, *self.rivals)]))

    def subjects(self, values: SourceValues, stratum: Integers) -> Subjects:
        kernel = None if self.encoder.kernel is None else values[self.encoder.kernel.of]
        matrix = self.needs.encode(values, len(stratum))
        rivals = tuple(rival.subjects(values, stratum) for rival in self.rivals)
        if self.moments is None:
            own = matrix[:, self._needed.searchsorted(self.terms)] if rivals else matrix
            return Subjects(own, stratum, kernel, rivals=rivals)
        coefficients = np.zeros((len(self.coefficients), matrix.shape[1]))
        coefficients[:, self.terms] = self.coefficients
        matrix, pattern, spreads = self.moments.fill(matrix, coefficients)
        return Subjects(matrix[:, self.terms], stratum, kernel, pattern, spreads, rivals)

    def without_replicates(self) -> "Predictor":
        kept = self.coefficients[0] != 0
        own = replace(
            self,
            levels=self.levels[:1],
            anchored=self.anchored[:1],
            rivals=tuple(rival.without_replicates() for rival in self.rivals),
        )
        return replace(own, terms=self.terms[kept], coefficients=self.coefficients[:1, kept])

    def risk(self, subjects: Subjects, row: int = 0) -> Floats:
        return self.law.risk(self._linear(subjects, row) - self.drift(row))

    def drift(self, row: int) -> float:
        """A score has no zero of its own, so a replicate's agrees with the fit's for the mean row."""
        means = np.array([self.encoder.terms[position].mean for position in self.terms])
        return float(means @ (self.coefficients[row] - self.coefficients[0]))

    def response(self, subjects: Subjects, row: int = 0) -> Floats:
        return self._linear(subjects, row) + self.anchored[row, -1]

    def survival(self, subjects: Subjects, times: Floats, row: int = 0) -> Floats:
        if self.encoder.periods:
            values = np.empty((len(subjects.stratum), len(times)))
            for own, steps in self.by_stratum(subjects, row):
                values[own] = self._periods(subjects[own], steps, row).survival(times)
            return values
        predictor, values = self._linear(subjects, row), np.empty((len(subjects.stratum), len(times)))
        spread = subjects.spread(row)
        for own, steps in self.by_stratum(subjects, row):
            values[own] = self.law.survival(steps, predictor[own], times)
            if not row and len(vague := own[spread[own] > 0]):
                curves = (
                    self.law.survival(steps, predictor[vague] + z * spread[vague], times)
                    for z in NORMAL_POINTS
                )
                values[vague] = sum(curves) / len(NORMAL_POINTS)
        return values

    def reported(self, survival: Floats) -> Floats:
        """Survival as the table of predictions gives it: with competing events, as the incidence."""
        return 1 - survival if self.hazard else survival

    def incidence(self, subjects: Subjects, times: Floats, row: int = 0) -> Floats:
        """With the shape (causes, subjects, times)."""
        if not self.rivals:
            return 1 - self.survival(subjects, times, row)[None]
        # A cause may have lost some replicates.
        rows = [row, *(row and (row - 1) % rival.replicates + 1 for rival in self.rivals)]
        causes = list(zip((self, *self.rivals), (subjects, *subjects.rivals), rows, strict=True))
        predictors = [cause._linear(own, its_row) for cause, own, its_row in causes]
        values = np.empty((len(causes), len(subjects.stratum), len(times)))
        for strata in zip(*(cause.by_stratum(own, its_row) for cause, own, its_row in causes), strict=True):
            members, steps = strata[0][0], [own for _, own in strata]
            values[:, members] = incidences(
                family_of(self.error), steps, [own[members] for own in predictors], times
            )
        return values

    def median(self, subjects: Subjects, row: int = 0) -> Floats:
        if self.encoder.periods:
            values = np.empty(len(subjects.stratum))
            for own, steps in self.by_stratum(subjects, row):
                values[own] = self._periods(subjects[own], steps, row).median()
            return values
        predictor, values = self._linear(subjects, row), np.empty(len(subjects.stratum))
        for own, steps in self.by_stratum(subjects, row):
            if not row and subjects.spreads is not None:
                spreads, which = np.unique(subjects.spread(row)[own], return_inverse=True)
                shifts = [
                    self.law.shift_of_median(steps, each * NORMAL_POINTS) if each else 0.0 for each in spreads
                ]
                predictor[own] += np.array(shifts)[which]
            values[own] = self.law.median(steps, predictor[own])
        return values

    def _periods(self, subjects: Subjects, steps: Baseline, row: int) -> Piecewise:
        starts = np.unique([0.0, *(cut for each in self.encoder.periods for cut in each.cuts)])
        acting = np.array(
            [self.encoder.terms[position].holds_from(starts) for position in self.terms]
        ).reshape(-1, len(starts))
        return Piecewise(
            family_of(self.error),
            steps,
            starts[1:],
            subjects.matrix @ (self.coefficients[row, :, None] * acting),
        )

    def _linear(self, subjects: Subjects, row: int) -> Floats:
        # Term by term, so that equal subjects get equal scores wherever they stand in the table.
        predictor = np.zeros(len(subjects.stratum))
        for term in np.flatnonzero(self.coefficients[row]):
            predictor += self.coefficients[row, term] * subjects.matrix[:, term]
        if subjects.kernel_values is not None:
            predictor += np.interp(subjects.kernel_values, self.nodes, self.levels[row])
        if row and subjects.spreads is not None:  # a replicate takes its own draw of what the subject lacks
            predictor += subjects.spread(row) * drawn_error(row)
        return predictor

    def by_stratum(self, subjects: Subjects, row: int) -> Iterator[tuple[Integers, Baseline]]:
        """The subjects of each stratum, and its steps. A replicate's move is linear between the anchors."""
        baseline, transformation = self.baseline, self.baseline.transformation
        if row and len(transformation):
            moves = (self.anchored[row] - self.anchored[0])[: len(self._anchors)]
            transformation = transformation + np.interp(np.arange(len(transformation)), self._anchors, moves)
        order = np.argsort(subjects.stratum, kind="stable")
        for own in (
            np.split(order, np.flatnonzero(np.diff(subjects.stratum[order])) + 1) if len(order) else ()
        ):
            steps = slice(*baseline.stratum.searchsorted(subjects.stratum[own[0]] + np.arange(2)))
            rising = np.maximum.accumulate(transformation[steps])
            yield (
                own,
                Baseline(baseline.stratum[steps], baseline.time[steps], rising, baseline.survival[steps]),
            )

    @cached_property
    def law(self) -> Law:
        return law_of(self.error, self.overview)

    @cached_property
    def _anchors(self) -> Integers:
        return find_anchors(self.baseline)
