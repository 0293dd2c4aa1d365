"""The observed time to the first event in some groups of patients: curves, medians, summaries and a test.

Where the rows aren't independent patients, the errors are sandwiches of the derivatives in each row's weight.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from survpkg.cohort.design import Cohort, Design
from survpkg.cohort.patients import Patients
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.exposure import OBSERVED
from survpkg.config.model import ModelSpec
from survpkg.estimators.leverage import Leverage, Widening
from survpkg.estimators.weighted import WeightedRows
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.delayed_entry import FEW_AT_RISK, entry_and_exit
from survpkg.outcomes.kaplan_meier import KaplanMeier, chi_square, log_log_interval
from survpkg.outcomes.outcome import GroupTest, Outcome
from survpkg.outcomes.summaries import Summaries, Summary
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term

# A curve's robust variance is worked out at so many times. Between them it keeps its ratio to Greenwood's.
ROBUST_TIMES = 100


class TestOfGroups(NamedTuple):
    """The result of a test that the groups have the same curve."""

    test: GroupTest
    chi_square: float
    df: int
    strata: int  # how many it was stratified by, or 0


@dataclass(frozen=True)
class ObservedGroups:
    """Some groups among the user's rows. A row counts in its own group, so a patient may change groups."""

    patients: Patients
    groups: Mapping[str, Flags]
    spec: AnalysisSpec
    is_independent: bool
    start: float | None = None  # the curves are of those who are free of events then

    @cached_property
    def group_of(self) -> Integers:
        """The number of each row's group, or −1."""
        return np.array([np.zeros(len(self.patients.number), bool), *self.groups.values()]).argmax(axis=0) - 1

    def median_rows(self) -> Iterator[tuple[object, ...]]:
        """The rows of `contrasts` for the groups' medians. Groups that patients move between have none."""
        if not self.patients.changes(self.group_of):
            for name, rows in self.groups.items():
                median, lower, upper = self.median(rows)
                yield OBSERVED, "median", name, np.nan, median, np.nan, lower, upper, np.nan

    def from_enough_at_risk(self) -> Self:
        """Under delayed entry, the groups from the first time when each has enough patients for a curve.

        A group that nobody is in at first, as that of a treatment given later, doesn't hold up the others.
        """
        outcome, counts = self.patients.rows.outcome, self.patients.counts * self.patients.before_event
        if not self.patients.rows.overview.enters_late:
            return self
        entries, at_entry = np.unique(entry_and_exit(outcome)[0].clip(0)), np.zeros(len(counts), bool)
        at_entry[self.patients.first], start = True, 0.0
        for rows in (rows for rows in self.groups.values() if (rows & at_entry).any()):
            at_risk = outcome.number_at_risk(counts * rows, np.nextafter(entries, np.inf))
            start = max(start, entries[np.argmax(at_risk >= min(FEW_AT_RISK, at_risk.max()) - 1e-9)])
        return replace(self, start=float(start)) if start > 0 else self

    @cached_property
    def units(self) -> WeightedRows:
        """The user's rows, for sums over their independent units."""
        design = Design.of(self.patients.rows, Encoder(()))
        return WeightedRows(design=design, spec=self.spec, rows=np.arange(len(design.weights)))

    @cached_property
    def widening(self) -> Widening:
        """The correction of the sandwich of each group's summary, and of each difference from the first."""
        each = np.eye(len(self.groups) + 1)  # the last column is for the rows in no group
        return Leverage.of(self.units.design, self.spec, within_strata=False).of_levels(
            each[self.group_of], each[:-1]
        )

    def followed(self, members: Flags) -> tuple[Outcome, Integers]:
        """These rows' follow-up from the start to the first event, and the rows that have any."""
        rows = np.flatnonzero(members & self.patients.before_event)
        outcome = self.patients.rows.outcome.take(rows)
        if self.start is None:
            return outcome, rows
        pieces, row_of = outcome.cut(np.array([self.start]))
        is_later = ~pieces.ends_by(self.start)
        return pieces.take(is_later), rows[row_of[is_later]]

    def curve(self, members: Flags) -> KaplanMeier:
        """The curve of these rows, with a robust variance unless the patients are independent."""
        outcome, rows = self.followed(members)
        curve = outcome.observed_curve(self.patients.rows.weights[rows])
        is_inside = (curve.survival > 0) & (curve.greenwood > 0)
        if self.is_independent or not is_inside.any():
            return curve
        inside = np.flatnonzero(is_inside)
        some = inside[np.unique(np.linspace(0, len(inside) - 1, ROBUST_TIMES).round().astype(np.int64))]
        summaries = self._summaries([members], Summaries(self.start, curve.time[some], np.empty(0)))
        robust = np.array([np.square(each.shares).sum() for each in summaries]) / curve.survival[some] ** 2
        ratio = np.interp(np.arange(len(curve.time)), some, robust / curve.greenwood[some])
        return replace(curve, greenwood=np.multiply(curve.greenwood, ratio, where=is_inside, out=ratio * 0))

    def median(self, members: Flags) -> tuple[float, float, float]:
        """The time by which half have had the event, and its interval. One that isn't reached is NaN.

        The interval is where the curve's band crosses a half (Brookmeyer and Crowley, 1982).
        """
        if not self.followed(members)[0].has_event.any():
            return np.nan, np.nan, np.nan
        curve = self.curve(members)
        lower, upper = log_log_interval(curve.survival, curve.greenwood, self.spec.resampling.level)
        lower[curve.survival <= 0] = 0

        def first_below(values: Floats, limit: float = 0.5) -> float:
            return float(curve.time[np.argmax(values <= limit)]) if (values <= limit).any() else np.nan

        # A curve that stays at exactly a half has its median in the middle of that stretch.
        early, late = first_below(curve.survival, 0.5 + 1e-9), first_below(curve.survival, 0.5 - 1e-9)
        return early if np.isnan(late) else (early + late) / 2, first_below(lower), first_below(upper)

    def summaries(self, wanted: Summaries) -> Iterator[Summary]:
        """Each summary of the groups' curves. It is NaN for a group that isn't followed for so long."""
        return self._summaries(list(self.groups.values()), wanted)

    def _summaries(self, groups: list[Flags], wanted: Summaries) -> Iterator[Summary]:
        parts = []
        for outcome, rows in map(self.followed, groups):
            steps = outcome.observed_steps(self.units.weights[rows]) if len(rows) else None
            last = outcome.span()[1] if len(rows) else -np.inf
            factors = iter(()) if steps is None else wanted.each_factor(steps.times, steps.times)
            parts.append((rows, steps, factors, last))
        for time in wanted.times:
            estimates, derivatives = np.full(len(parts), np.nan), np.zeros((len(self.units.rows), len(parts)))
            for position, (rows, steps, factors, last) in enumerate(parts):
                if steps is not None and (factor := next(factors)) is not None and time <= last:
                    estimates[position], derivatives[rows, position] = steps.summary(factor)
            yield Summary(estimates, self.units.by_unit(derivatives))

    def test(self) -> TestOfGroups | None:
        """Test that the groups have the same curve, within strata unless no stratum has two groups."""
        outcome, rows = self.followed(self.group_of >= 0)
        present, group = np.unique(self.group_of[rows], return_inverse=True)
        if len(present) < 2 or not outcome.has_event.any():
            return None
        pairs = np.unique(outcome.stratum * len(present) + group) // len(present)
        strata, groups_in = np.unique(pairs, return_counts=True)
        is_stratified = len(strata) > 1 and groups_in.max() > 1
        outcome = outcome if is_stratified else outcome.unstratified()
        if self.is_independent:
            test = self.patients.rows.outcome.group_test
            result = test.chi_square(outcome, self.patients.counts[rows], group)
        elif (test := outcome.group_test).influence is not None:
            influence = np.zeros((len(self.units.rows), len(present) - 1))
            influence[rows] = test.influence(outcome, self.units.weights[rows], group)
            result = chi_square(self.units.weights @ influence, self.units.robust_variance(influence))
        else:
            # Under delayed entry the incidence may have no weights, so cause-specific hazards are compared.
            outcome = outcome if self._are_followed_throughout(outcome, rows) else outcome.of_cause(0)
            test = outcome.group_test
            result = self._robust_score_test(replace(self.patients.rows.take(rows), outcome=outcome), group)
        return TestOfGroups(test, *result, len(strata) if is_stratified else 0)

    def _are_followed_throughout(self, outcome: Outcome, rows: Integers) -> bool:
        """Whether each patient is followed from time 0 in one group, with no gap between rows."""
        (entry, end), patient = entry_and_exit(outcome), self.patients.number[rows]
        last = np.zeros(patient.max() + 1)
        np.maximum.at(last, patient, end)
        has_no_gaps = np.allclose(np.bincount(patient, end - entry.clip(0)), last, rtol=1e-9, atol=0)
        return has_no_gaps and not self.patients.changes(self.group_of)

    def _robust_score_test(self, cohort: Cohort, group: Integers) -> tuple[float, int]:
        """The score test of the groups in Cox's model, or in Fine and Gray's, with a sandwich variance."""
        from survpkg.estimators.transformation.sample import Sample  # brings in numba

        columns = {str(each): (group == each).astype(np.float64) for each in range(1, group.max() + 1)}
        design = Design.of(
            replace(cohort, values=columns), Encoder(tuple(Term(name, name) for name in columns))
        )
        hazard = "subdistribution" if cohort.outcome.censoring_weights("subdistribution") else None
        spec = ModelSpec().model_copy(update={"variance": self.spec.variance, "hazard": hazard})
        sample = Sample.of(design, spec)
        equations = sample.equations(np.zeros(len(columns)))
        return chi_square(equations.score, sample.robust_variance(equations.influence()))
