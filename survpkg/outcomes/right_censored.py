"""Right-censored outcomes: each row has one time, at which it either had the event or was last seen.

Only outcomes/ and estimators/ may import this module, and so only they can read a time or an event.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.quantiles import count_from, quantiles
from survpkg.outcomes.kaplan_meier import KaplanMeier, log_rank
from survpkg.outcomes.outcome import BEFORE_ALL, Falls, GroupTest, Outcome, OutcomeWords, TimeDistribution
from survpkg.outcomes.risk_sets import TIE_TOLERANCE
from survpkg.outcomes.times import read_entry, read_times
from survpkg.reading.columns import as_numbers

LOG_RANK = GroupTest("log_rank", "log-rank test", "the {}", "log-rank test", log_rank)


@dataclass(frozen=True)
class _Exits:
    """The time and the event, in a base class so that they come first, as in the stored tables."""

    time: Floats
    event: Flags


@dataclass(frozen=True)
class RightCensored(Outcome, _Exits):
    """Each row is followed over (entry, time], and `event` says whether it ends in the event of interest."""

    words = OutcomeWords(
        predicted="survival",
        curve="Survival",
        first_event_title="Survival free of events",
        first_event_axis="Free of events",
        method="Kaplan-Meier",
        estimated="Survival{} was estimated",
        rises=False,
        tests=(LOG_RANK,),
        concordance="how often the earlier of two events has the higher risk",
        null_hypothesis="the two risk groups survive alike",
    )

    @abstractmethod
    def as_response(self) -> Floats:
        """The values that a linear model explains."""

    def sort_keys(self, by: Literal["stratum", "entry"]) -> list[np.ndarray]:
        # Seeded draws are dealt to the rows in these two orders, so a change to either changes results.
        orders = {
            "stratum": [
                self.entry,
                self._cause_key,
                self.censoring_group,
                self.event,
                self.time,
                self.stratum,
            ],
            "entry": [self._cause_key, self.event, self.stratum, self.time, self.entry],
        }
        return [key for key in orders[by] if key is not None]

    @property
    def _cause_key(self) -> Integers | None:
        """The sort key that parts events of different causes, if there are several."""
        return None

    @property
    def has_event(self) -> Flags:
        return self.event

    def of_any_cause(self) -> RightCensored:
        return self

    def event_quantiles(self, weights: Floats, shares: Sequence[float]) -> Floats:
        return quantiles(self.time, weights * self.event, shares)

    def tied_share(self, counts: Floats) -> float:
        times, rows = np.unique(self.time.compress(self.event), return_counts=True)
        events = rows.astype(np.float64)
        if (counts != 1).any():
            events[:] = np.bincount(times.searchsorted(self.time[self.event]), counts[self.event])
        if not (is_tied := events > 1).any():
            return 0.0
        at_risk = self.number_at_risk(counts, times[is_tied])
        return float(events[is_tied] @ ((events[is_tied] - 1) / (at_risk - 1)) / events.sum())

    def span(self) -> tuple[float, float]:
        return min(0.0, self.time.min()) if self.entry is None else self.entry.min(), self.time.max()

    def last_times(self) -> Floats:
        last = np.full(self.stratum.max() + 1, -np.inf)
        np.maximum.at(last, self.stratum, self.time)
        return last

    def ends_by(self, time: float) -> Flags:
        return self.time <= time

    def follow_up_quantiles(self, weights: Floats, shares: Sequence[float]) -> Floats:
        """By the reverse Kaplan-Meier curve, in which an event censors (Schemper and Smith, 1996)."""
        ended, followed = self.of_any_cause(), self.time
        if self.entry is not None:  # rounding errors would part equal lengths, as 60.3 − 55.2 and 50.1 − 45
            followed = np.round(self.time - self.entry, 12 - math.ceil(math.log10(self.time.max())))
        curve = KaplanMeier.of(replace(ended, time=followed, event=~ended.event, entry=None), weights)
        reached = (1 - curve.survival).searchsorted(np.add.outer([-1e-9, 1e-9], shares))
        early, late = np.r_[curve.time, np.nan][reached]
        return np.where(np.isnan(late), early, (early + late) / 2)

    def cut(self, times: Floats) -> tuple[Self, Integers]:
        entry = np.full(len(self.time), BEFORE_ALL) if self.entry is None else self.entry
        starts = np.maximum(entry[:, None], np.r_[BEFORE_ALL, times])
        stops = np.minimum(self.time[:, None], np.r_[times, np.inf])
        rows, periods = np.nonzero(stops - starts > TIE_TOLERANCE * stops)
        pieces = self.take(rows)._censored_unless(np.diff(rows, append=len(entry)) > 0)
        return replace(pieces, time=stops[rows, periods], entry=starts[rows, periods]), rows

    def censored_at(self, time: float) -> Self:
        """The outcome with all follow-up ended at this time."""
        return replace(self._censored_unless(self.time <= time), time=self.time.clip(max=time))

    def _censored_unless(self, rows: Flags) -> Self:
        """The outcome in which only these rows keep their events."""
        return replace(self, event=self.event & rows)

    def observed_curve(self, weights: Floats) -> KaplanMeier:
        return KaplanMeier.of(self, weights)

    def observed_steps(self, weights: Floats) -> Falls:
        from survpkg.outcomes.observed_influence import ObservedSteps  # which imports this module

        return ObservedSteps(self, weights)

    def number_at_risk(self, counts: Floats, times: Floats) -> Floats:
        remaining = count_from(self.time, counts, times)
        if self.entry is None:
            return remaining
        times = np.where(times == self.entry.min(), np.nextafter(times, np.inf), times)
        return remaining - count_from(self.entry, counts, times)

    @property
    def group_test(self) -> GroupTest:
        return LOG_RANK

    def concordance_shares(self, weights: Floats, risk: Floats) -> tuple[float, Floats]:
        from survpkg.outcomes.concordance import pair_counts, share_of_pairs  # brings in numba

        return share_of_pairs(pair_counts(self, risk, weights, weights), 1e-9 * weights.min() ** 2)

    def brier_terms(self, weights: Floats, survival: Floats | float, time: float) -> Floats:
        """Each row's part of the Brier score. `survival` is its predicted chance of no event by `time`."""
        from survpkg.outcomes.status import KnownStatus  # which imports this module

        status = KnownStatus(self, weights, time)
        return status.weights * (~status.had_event - survival) ** 2

    def scoring_times(self) -> list[float]:
        """The quartiles of the event times, to three digits."""
        return [float(f"{time:.3g}") for time in np.quantile(self.time[self.event], [0.25, 0.5, 0.75])]

    def log_likelihood(self, distribution: TimeDistribution, rows: Integers, predictor: Floats) -> Floats:
        """δ log f(time) + (1 − δ) log S(time) − log S(entry)."""
        stratum, time, event = self.stratum[rows], self.time[rows], self.event[rows]
        values = np.empty(predictor.shape)
        for some, part in [(event, distribution.log_density), (~event, distribution.log_survival)]:
            values[some] = part(stratum[some], time[some], predictor[some])
        if self.entry is not None:
            values -= distribution.log_survival(stratum, self.entry[rows], predictor)
        return values


class SurvivalTimes(RightCensored):
    """Times to an event, which may be right-censored and may have delayed entry."""

    roles: ClassVar[tuple[str, ...]] = ("time", "start", "entry")

    @classmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        time = read_times(rows, spec)
        entry = None if spec.entry is None else read_entry(rows[spec.entry], time)
        return cls(time, event, entry, np.zeros(len(rows), np.int64))

    def as_response(self) -> Floats:
        return np.log(self.time)


class Response(RightCensored):
    """A number that a linear model explains as it is, held in `time`. An `event` column may censor it."""

    roles = ("response",)

    @classmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        values = as_numbers(rows[spec.response])
        if np.ptp(values) == 0:
            raise InputError(f"column {spec.response!r} is constant, so there is nothing to explain.")
        return cls(values, event, None, np.zeros(len(rows), np.int64))

    def as_response(self) -> Floats:
        return self.time


def right_censored(outcome: Outcome) -> RightCensored:
    """The outcome, for code that needs one time for each row. Any other kind is refused."""
    if not isinstance(outcome, RightCensored):
        kind = type(outcome).__name__
        raise InputError(f"this part of the analysis needs a right-censored outcome, and can't use {kind}.")
    return outcome
