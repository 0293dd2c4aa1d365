"""The rows that one scheme adds to each table of a validation."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from survpkg.config.validation import BOOTSTRAP
from survpkg.outcomes.kaplan_meier import log_log_interval
from survpkg.studies.validation.calibration import RISKS
from survpkg.studies.validation.held_out import HeldOut
from survpkg.studies.validation.scales import PLAIN, SCALES
from survpkg.studies.validation.scores import DEFAULT_THRESHOLDS, Performance, Score

# Calibration compares up to this many groups, each with about this many rows or more.
MOST_GROUPS, GROUP_ROWS = 10, 25
# A calibration curve leaves out this share of the patients at each end.
TAIL = 0.01
# The measures that come before the log-rank test, and those that are compared with another analysis's.
FIRST = ("concordance", "brier", "brier_without_covariates")
COMPARED = ("concordance", "brier", "uno_concordance", "auc", "scaled_brier", "log_likelihood_gain")

Row = tuple[object, ...]


def scheme_tables(
    scheme: str,
    splits: Sequence[HeldOut],
    ours: Performance,
    theirs: Performance | None,
    thresholds: Sequence[float] | None,
    level: float,
) -> dict[str, Iterator[Row]]:
    """A scheme's rows of each table, made on use. The bootstrap has no groups of patients."""
    held, has_groups = HeldOut.pooled(splits)[0], scheme != BOOTSTRAP
    scores = sorted(measure_rows(ours, level), key=lambda row: row[0] not in FIRST)
    first = sum(row[0] in FIRST for row in scores)
    tests = list(_test_of_risk_groups(held)) if has_groups else []
    decisions = list(_decision_curves(ours, theirs))
    tables: dict[str, Iterable[Row]] = {
        "validation": [*count_rows(splits), *scores[:first], *tests, *scores[first:]],
        "calibration": _calibration(held, level) if has_groups else [],
        "risk_groups": _risk_groups(held) if has_groups else [],
        "calibration_curves": list(_calibration_curves(ours)),
        "decision_curves": decisions,
        "added_value": [] if theirs is None else list(_differences(ours, theirs, level)),
    }
    asked = (row for row in decisions if row[1] in (thresholds or DEFAULT_THRESHOLDS))
    found: dict[str, Iterator[Row]] = {
        name: ((*row, scheme) for row in rows) for name, rows in tables.items()
    }
    return found | {"net_benefit": ((scheme, *row[:3], row[5]) for row in asked)}


def measure_rows(performance: Performance, level: float) -> Iterator[Row]:
    """Each measure's name, time, value, standard error and interval."""
    for (name, time), score in performance.scores.items():
        value, *ends = score.value, *SCALES[name].interval(score.value, score.se, level)
        if name == "ici":  # a distance, which can't be negative
            value, *ends = np.clip([value, *ends], 0, 1).tolist()
        yield name, np.nan if time is None else time, value, score.se, *ends


def count_rows(splits: Sequence[HeldOut]) -> Iterator[Row]:
    """The counts of rows, events and terms."""
    weights = (each.weights if each.counts_patients else np.ones(len(each.risk)) for each in splits)
    counts = {
        "rows": sum(len(each.risk) - each.pieces_joined for each in splits),
        "rows_left_out": splits[0].left_out,
        **({"rows_excluded": splits[0].excluded} if splits[0].excluded else {}),
        "events": sum(float(w @ each.outcome.has_event) for w, each in zip(weights, splits, strict=True)),
        "terms": float(np.mean([each.terms for each in splits])),
    }
    return ((name, np.nan, value, np.nan, np.nan, np.nan) for name, value in counts.items())


def _differences(ours: Performance, theirs: Performance, level: float) -> Iterator[Row]:
    for (name, time), score in ours.scores.items():
        if name in COMPARED:
            other = theirs.scores[name, time]
            gap = Score(score.value - other.value, score.shares - other.shares)
            ends = PLAIN.interval(gap.value, gap.se, level)
            yield name, np.nan if time is None else time, other.value, gap.value, gap.se, *ends


def _calibration_curves(performance: Performance) -> Iterator[Row]:
    """The points at which any patient lies. The curve is empty in the tails, where few do."""
    for time, curves in performance.curves.items():
        up_to = curves.share.cumsum()
        is_inside = (up_to > TAIL) & (up_to - curves.share < 1 - TAIL)
        points = np.column_stack([RISKS, np.where(is_inside, curves.observed, np.nan).T, curves.share])
        yield from ((time, *row) for row in points[is_inside | (curves.share > 0)].tolist())


def _decision_curves(ours: Performance, theirs: Performance | None) -> Iterator[Row]:
    for time, curves in ours.curves.items():
        other = curves.thresholds * np.nan if theirs is None else theirs.curves[time].benefit[0]
        points = np.column_stack([curves.thresholds, curves.benefit.T, curves.treat_all, other])
        yield from ((time, *row) for row in points.tolist())


def _test_of_risk_groups(held: HeldOut) -> Iterator[Row]:
    outcome = held.outcome.of_cause(0)
    test = outcome.group_test
    chi_square, _ = test.chi_square(outcome, held.weights, held.high_risk.astype(np.int64))
    for name, value in [(test.key, chi_square), (f"{test.key}_p", math.erfc(math.sqrt(chi_square / 2)))]:
        yield name, np.nan, value, np.nan, np.nan, np.nan


def _calibration(held: HeldOut, level: float) -> Iterator[Row]:
    """For groups of similar predictions: the mean prediction, and the observed value with its interval."""
    groups = min(max(len(held.risk) // GROUP_ROWS, 2), MOST_GROUPS)
    for time, survival in zip(held.times, held.survival.T, strict=True):
        group = np.quantile(survival, np.arange(1, groups) / groups).searchsorted(survival)
        for rows in (group == number for number in np.unique(group)):
            outcome, weights = held.outcome.take(rows), held.weights[rows]
            observed, variance = outcome.observed_curve(weights).at(time)
            if observed > 0 and outcome.span()[1] < time:  # nobody is followed that long
                observed = np.array(np.nan)
            ends = np.sort(outcome.reported(log_log_interval(observed, variance, level)))
            chances = outcome.reported(np.array([np.average(survival[rows], weights=weights), observed]))
            yield time, int(rows.sum()), *chances.tolist(), *ends.tolist()


def _risk_groups(held: HeldOut) -> Iterator[Row]:
    """The observed curves of the low and the high risk group, each up to its last time of follow-up."""
    for name, rows in [("low", ~held.high_risk), ("high", held.high_risk)]:
        if rows.any():
            outcome, weights = held.outcome.take(rows), held.weights[rows]
            curve, last = outcome.observed_curve(weights), outcome.span()[1]
            yield from ((name, *step) for step in zip(curve.time, curve.at_risk, curve.survival, strict=True))
            if last not in curve.time:
                at_risk = outcome.number_at_risk(weights, np.array([last]))[0]
                yield name, last, at_risk, float(curve.at(last)[0])
