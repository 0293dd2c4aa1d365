"""The accuracy of predictions for held-out rows: concordance, Brier scores, calibration and risk groups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.quantiles import normal_quantile
from survpkg.outcomes.kaplan_meier import log_log_interval
from survpkg.outcomes.outcome import Outcome

# Calibration compares up to this many groups, each with about this many rows or more.
MOST_GROUPS, GROUP_ROWS = 10, 25
Measure = tuple[str, float, float, float]  # its name, time, value and standard error


@dataclass(frozen=True)
class HeldOut:
    """One split's held-out rows, and what the model that was chosen without them predicts."""

    outcome: Outcome
    weights: Floats
    cluster: Integers | None
    risk: Floats
    high_risk: Flags  # above the median of the rows that were fitted
    times: Floats
    survival: Floats  # (rows, times)
    terms: int  # how many linear terms were selected
    pieces_joined: int = 0  # under `time_varying`: how many more pieces there are than rows before the cut
    left_out: int = 0  # rows of a file that lack a value
    excluded: int = 0  # and those that the data set's rules, such as `where` or `landmark`, left out before
    doubts: Sequence[str] = ()  # warnings about that file


def accuracy_tables(
    splits: Sequence[HeldOut], level: float, counts_patients: bool
) -> dict[str, Sequence[tuple[object, ...]]]:
    """The tables `validation`, `calibration` and `risk_groups`, over the rows of all the splits."""
    held = _pooled(splits)
    if not counts_patients:
        held = replace(held, weights=held.weights / held.weights.mean())
    scores = [*_ranking(splits, held, counts_patients), *_errors(held), *_test_of_risk_groups(held)]
    measures = [_with_interval(measure, level) for measure in scores]
    calibration, risk_groups = list(_calibration(held, level)), list(_risk_groups(held))
    return {"validation": measures, "calibration": calibration, "risk_groups": risk_groups}


def _with_interval(measure: Measure, level: float) -> tuple[object, ...]:
    """Add an interval on the logit scale, since each measure with a standard error is between 0 and 1."""
    *_, value, se = measure
    if not (0 < value < 1 and se > 0):
        return *measure, np.nan, np.nan
    factor = math.exp(min(normal_quantile(level) * se / (value * (1 - value)), 500))
    return *measure, value / (value + (1 - value) * factor), value / (value + (1 - value) / factor)


def _pooled(splits: Sequence[HeldOut]) -> HeldOut:
    first, keys = splits[0], ["weights", "risk", "high_risk", "survival"]
    keys += [] if first.cluster is None else ["cluster"]
    joined: dict[str, Any] = {key: np.concatenate([getattr(split, key) for split in splits]) for key in keys}
    return replace(first, outcome=first.outcome.joined([split.outcome for split in splits[1:]]), **joined)


def _ranking(splits: Sequence[HeldOut], held: HeldOut, counts_patients: bool) -> Iterator[Measure]:
    """The counts of rows, events and terms, and the concordance."""
    yield "rows", np.nan, len(held.risk) - sum(split.pieces_joined for split in splits), np.nan
    yield "rows_left_out", np.nan, held.left_out, np.nan
    if held.excluded:
        yield "rows_excluded", np.nan, held.excluded, np.nan
    counts = held.weights if counts_patients else np.ones(len(held.risk))
    yield "events", np.nan, float(counts @ held.outcome.has_event), np.nan
    yield "terms", np.nan, float(np.mean([split.terms for split in splits])), np.nan
    # Scores from different fits have no common zero, so pairs stay within their split.
    split = np.repeat(np.arange(len(splits)), [len(part.risk) for part in splits])
    apart = replace(held.outcome, stratum=held.outcome.stratum * len(splits) + split)
    yield "concordance", np.nan, *apart.concordance(held.weights, held.risk, held.cluster)


def _errors(held: HeldOut) -> Iterator[Measure]:
    """The Brier score at each time, of the model and of the observed curve without covariates."""
    overall = held.outcome.observed_curve(held.weights)
    for time, survival in zip(held.times, held.survival.T, strict=True):
        for name, predicted in [("brier", survival), ("brier_without_covariates", overall.at(time)[0])]:
            terms = held.outcome.brier_terms(held.weights, predicted, time)
            # The standard error takes the censoring curve as known, which makes it a little too large.
            shares = terms - terms.sum() * held.weights / held.weights.sum()
            shares = shares if held.cluster is None else np.bincount(held.cluster, shares)
            yield name, time, float(terms.sum()), float(np.linalg.norm(shares))


def _test_of_risk_groups(held: HeldOut) -> Iterator[Measure]:
    outcome = held.outcome.of_cause(0)
    test = outcome.group_test
    chi_square, _ = test.chi_square(outcome, held.weights, held.high_risk.astype(np.int64))
    yield test.key, np.nan, chi_square, np.nan
    yield f"{test.key}_p", np.nan, math.erfc(math.sqrt(chi_square / 2)), np.nan


def _calibration(held: HeldOut, level: float) -> Iterator[tuple[float, ...]]:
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


def _risk_groups(held: HeldOut) -> Iterator[tuple[str, float, float, float]]:
    """The observed curves of the low and the high risk group, each up to its last time of follow-up."""
    for name, rows in [("low", ~held.high_risk), ("high", held.high_risk)]:
        if rows.any():
            outcome, weights = held.outcome.take(rows), held.weights[rows]
            curve, last = outcome.observed_curve(weights), outcome.span()[1]
            yield from ((name, *step) for step in zip(curve.time, curve.at_risk, curve.survival, strict=True))
            if last not in curve.time:
                at_risk = outcome.number_at_risk(weights, np.array([last]))[0]
                yield name, last, at_risk, float(curve.at(last)[0])
