"""Interval-censored outcomes: each row's event is known only to lie between two times.

Only outcomes/ and estimators/ may import this module.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, NoReturn, Self

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.quantiles import count_from, quantiles
from survpkg.outcomes.kaplan_meier import KaplanMeier, chi_square
from survpkg.outcomes.outcome import BEFORE_ALL, GroupTest, Outcome, OutcomeWords, TimeDistribution
from survpkg.outcomes.right_censored import SurvivalTimes, right_censored
from survpkg.outcomes.times import read_ends

if TYPE_CHECKING:
    from survpkg.numerics.bracket_likelihood import Scores
    from survpkg.outcomes.support import Support
    from survpkg.outcomes.turnbull import Turnbull

TINY = 1e-300


def _group_scores(outcome: Intervals, weights: Floats, group: Integers) -> Scores:
    """The scores of the groups under proportional hazards, where they have no effect (Finkelstein, 1986)."""
    columns = group[:, None] == np.arange(1, group.max() + 1)
    return outcome.turnbull(weights).likelihood.shifted(columns.astype(np.float64))


def _score_test(outcome: Intervals, weights: Floats, group: Integers) -> tuple[float, int]:
    scores = _group_scores(outcome, weights, group)
    return chi_square(scores.score, scores.slope)


LOG_RANK = GroupTest(
    "log_rank",
    "generalised log-rank test",
    "the {} (Finkelstein, 1986)",
    "generalised log-rank test",
    _score_test,
    influence=lambda outcome, weights, group: _group_scores(outcome, weights, group).influence(),
)


@dataclass(frozen=True)
class _Ends:
    """The two ends, in a base class so that they come first in the stored tables."""

    left: Floats  # `BEFORE_ALL` if the row is left-censored
    right: Floats  # infinite if it is right-censored


@dataclass(frozen=True)
class Intervals(Outcome, _Ends):
    """Each row's event lies in (left, right]. If the two are equal, it is at that time."""

    roles: ClassVar[tuple[str, ...]] = ("time", "start")
    has_exact_times: ClassVar[bool] = False
    words = OutcomeWords(
        predicted="survival",
        curve="Free of the event",
        first_event_title="Free of the event",
        first_event_axis="Free of the event",
        method="Turnbull",
        estimated="The chance of being free of the event{} was estimated",
        rises=False,
        tests=(LOG_RANK,),
        concordance=(
            "how often the earlier of two events has the higher risk, among the pairs whose order the "
            "visits settle"
        ),
        null_hypothesis="the two risk groups have their events alike",
        at_risk="Number known to be free of the event",
    )

    @classmethod
    def read(cls, rows: pd.DataFrame, spec: DesignSpec, event: Flags) -> Self:
        left, right = read_ends(rows, spec)
        return cls(np.where(np.isnan(left), BEFORE_ALL, left), right, None, np.zeros(len(rows), np.int64))

    @classmethod
    def of(cls, outcome: Outcome) -> Intervals:
        """The outcome itself, or else its right-censored times, each taken as exact."""
        if isinstance(outcome, Intervals):
            return outcome
        times = right_censored(outcome)
        assert times.entry is None, "the config refuses entry under ties: grouped"
        return cls(times.time, np.where(times.event, times.time, np.inf), None, times.stratum)

    @cached_property
    def support(self) -> Support:
        from survpkg.outcomes.support import Support  # brings in scipy's sparse matrices

        return Support.of(self.left, self.right, self.stratum)

    def turnbull(self, weights: Floats) -> Turnbull:
        """Turnbull's fit within each stratum."""
        from survpkg.outcomes.turnbull import Turnbull

        return Turnbull(self.support, weights)

    def sort_keys(self, by: Literal["stratum", "entry"]) -> list[np.ndarray]:
        groups = [] if self.censoring_group is None or by == "entry" else [self.censoring_group]
        return [*groups, self.right, self.left, self.stratum]

    @property
    def has_event(self) -> Flags:
        return np.isfinite(self.right)

    @property
    def _last_seen(self) -> Floats:
        """The time at which the event was found, or else the last at which the row was free of it."""
        return np.where(self.has_event, self.right, self.left)

    def event_quantiles(self, weights: Floats, shares: Sequence[float]) -> Floats:
        """Of the middles of the events' intervals."""
        return quantiles((self.left.clip(0) + self._last_seen) / 2, weights * self.has_event, shares)

    def tied_share(self, counts: Floats) -> float:
        return 0.0

    def kinds_of_censoring(self, counts: Floats, weights: Floats) -> dict[str, float]:
        is_exact, is_left = self.left == self.right, self.left == BEFORE_ALL
        kinds = {"exact": is_exact, "left_censored": is_left}
        kinds |= {
            "interval_censored": self.has_event & ~is_exact & ~is_left,
            "right_censored": ~self.has_event,
        }
        widths = quantiles(
            self._last_seen - self.left.clip(0), weights * (self.has_event & ~is_exact), [0.25, 0.5, 0.75]
        )
        names = ["width_lower_quartile", "width_median", "width_upper_quartile"]
        return {name: float(counts @ rows) for name, rows in kinds.items()} | dict(
            zip(names, widths.tolist(), strict=True)
        )

    def span(self) -> tuple[float, float]:
        return 0.0, self._last_seen.max()

    def last_times(self) -> Floats:
        last = np.full(self.stratum.max() + 1, -np.inf)
        np.maximum.at(last, self.stratum, self._last_seen)
        return last

    def ends_by(self, time: float) -> Flags:
        return self._last_seen <= time

    def follow_up_quantiles(self, weights: Floats, shares: Sequence[float]) -> Floats:
        """Of the time at which the event was found, or else of the last visit."""
        return quantiles(self._last_seen, weights, shares)

    def cut(self, times: Floats) -> NoReturn:
        raise InputError("a time with two ends can't be cut into periods.")

    def observed_steps(self, weights: Floats) -> Turnbull:
        return self.unstratified().turnbull(weights)

    def observed_curve(self, weights: Floats) -> KaplanMeier:
        fit = self.observed_steps(weights)
        return fit.curve(self.number_at_risk(weights, fit.times))

    def number_at_risk(self, counts: Floats, times: Floats) -> Floats:
        """Those who are known to be free of the event until then."""
        return count_from(self.left.clip(0), counts, times)

    @property
    def group_test(self) -> GroupTest:
        return LOG_RANK

    def concordance_shares(self, weights: Floats, risk: Floats) -> tuple[float, Floats]:
        """A pair counts if one row's event is known to come before the other's."""
        from survpkg.outcomes.concordance import pair_counts, share_of_pairs  # brings in numba

        # Each row leaves at its left end, and each event that isn't exact gets a second row at its right end.
        is_exact = self.left == self.right
        found = np.flatnonzero(self.has_event & ~is_exact)
        rows, is_second = np.r_[np.arange(len(risk)), found], np.arange(len(risk) + len(found)) >= len(risk)
        times = SurvivalTimes(
            np.r_[self.left, self.right[found]], is_exact[rows] | is_second, None, self.stratum[rows]
        )
        counts = pair_counts(times, risk[rows], weights[rows], weights[rows] * ~is_second)
        return share_of_pairs(
            np.array([np.bincount(rows, each) for each in counts]), 1e-9 * weights.min() ** 2
        )

    def scoring_times(self) -> list[float]:
        """The quartiles of the times at which events were found, to three digits."""
        return [
            float(f"{time:.3g}")
            for time in np.quantile(self.right[self.has_event], [0.25, 0.5, 0.75], method="lower")
        ]

    def log_likelihood(self, distribution: TimeDistribution, rows: Integers, predictor: Floats) -> Floats:
        """log{S(left) − S(right)}, or for an exact time the log of its density."""
        stratum, left, right = self.stratum[rows], self.left[rows], self.right[rows]
        values, is_exact = distribution.log_survival(stratum, left, predictor), left == right
        if (some := np.isfinite(right) & ~is_exact).any():
            fall = distribution.log_survival(stratum[some], right[some], predictor[some]) - values[some]
            values[some] += np.log(TINY - np.expm1(fall.clip(max=0)))
        if is_exact.any():
            values[is_exact] = distribution.log_density(
                stratum[is_exact], right[is_exact], predictor[is_exact]
            )
        return values
