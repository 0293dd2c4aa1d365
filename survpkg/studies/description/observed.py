"""The table of the outcome's observed curves, with the numbers at risk."""

import math
from collections.abc import Iterator

import numpy as np

from survpkg.inference.observed import ObservedGroups
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.kaplan_meier import log_log_interval

# A curve with more steps than this is thinned.
MOST_STEPS, MOST_TICKS = 500, 7


def observed_curves(observed: ObservedGroups, level: float | None) -> Iterator[tuple[object, ...]]:
    """The observed curve of each cause among all the patients, and of the event of interest by group.

    A curve is of the time to each patient's first event, and begins at the groups' start or else at the
    first entry. A row counts in its own group, so a patient may move from one curve to another (Simon and
    Makuch, 1984).
    """
    patients = observed.patients
    cohort, counts = patients.rows, patients.counts
    if "event" not in cohort.overview.roles:
        return
    whole = observed.followed(patients.before_event)[0]
    origin, end = whole.span()
    ticks = _ticks(origin, end)
    ticks = ticks if whole.entry is None else ticks[ticks >= origin]
    for group, members in [(None, patients.before_event), *observed.groups.items()]:
        outcome, rows = observed.followed(members)
        if not len(rows):
            continue
        weights, (first, last) = cohort.weights[rows], outcome.span()
        curve = outcome.observed_curve(weights) if level is None else observed.curve(members)
        first = ticks[0] if outcome.entry is None else first
        some = np.linspace(0, len(curve.time) - 1, min(len(curve.time), MOST_STEPS)).round().astype(int)
        starts = np.full(len(curve.time), np.nan) if curve.since is None else curve.since
        some = np.union1d(some, wide := np.flatnonzero(curve.time - starts > (last - first) / MOST_STEPS))
        times = np.union1d(np.r_[first, curve.time[some], starts[wide], last], ticks)
        since = np.full(len(times), np.nan)
        since[times.searchsorted(curve.time[wide])] = starts[wide]
        survival, variance = curve.at(times)
        survival[(times < first) | (times > last)] = np.nan
        unknown = np.full((2, len(times)), np.nan)
        ends = unknown if level is None else log_log_interval(survival, variance, level)
        shared = (outcome.number_at_risk(counts[rows], times), np.isin(times, ticks), since)
        columns = (times, outcome.reported(survival), *np.sort(outcome.reported(ends), axis=0), *shared)
        yield from ((group, None, *row) for row in zip(*columns, strict=True))
        for cause, code in enumerate(cohort.overview.causes[1:] if group is None else (), 1):
            columns = (times, outcome.incidence(weights, cause, times), *unknown, *shared)
            yield from ((group, code, *row) for row in zip(*columns, strict=True))


def _ticks(first: float, last: float) -> Floats:
    """Round times that cover this span, at which the numbers at risk are shown."""
    span = (last - first) or 1.0
    power = 10.0 ** math.floor(math.log10(span / MOST_TICKS))
    step = next(power * each for each in (1, 2, 2.5, 5, 10, 20) if span / (power * each) < MOST_TICKS)
    return step * np.arange(math.floor(first / step), math.floor(last / step) + 1, dtype=np.float64)
