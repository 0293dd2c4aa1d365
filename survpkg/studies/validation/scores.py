"""Every measure of a model's predictions for some rows, with each independent unit's share of its error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from survpkg.estimators.npmle.intervals.scores import likelihood_gains
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.quantiles import normal_quantile
from survpkg.outcomes.discrimination import area_under_curve, uno_concordance
from survpkg.studies.validation.calibration import RISKS, Calibration
from survpkg.studies.validation.held_out import HeldOut

DEFAULT_THRESHOLDS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
NO_DECISIONS = (np.empty(0), np.empty((3, 0)), np.empty(0))
# A measure's name, and its time if it has one.
Key = tuple[str, float | None]


class Score(NamedTuple):
    value: float
    shares: Floats

    @property
    def se(self) -> float:
        return float(np.linalg.norm(self.shares))


@dataclass(frozen=True)
class Curves:
    """One time's calibration curve, at each of `RISKS`, and its decision curve, at each threshold."""

    observed: Floats  # (3, risks): the curve, and the two ends of its band
    share: Floats  # of the patients whose prediction is nearest to each risk
    thresholds: Floats
    benefit: Floats  # (3, thresholds), with an interval at the thresholds that were asked for
    treat_all: Floats


@dataclass(frozen=True)
class Performance:
    """The measures of the predictions for the rows of some splits."""

    scores: dict[Key, Score] = field(default_factory=dict)
    curves: dict[float, Curves] = field(default_factory=dict)

    @classmethod
    def of(cls, splits: Sequence[HeldOut], thresholds: Sequence[float] | None, level: float | None) -> Self:
        """Score the splits together. Without a `level`, the curves get no intervals.

        Predictions from different fits have no common zero, so pairs of patients stay within their split.
        """
        (held, blocks), found = HeldOut.pooled(splits), cls()
        apart = replace(held.outcome, stratum=held.outcome.stratum * len(splits) + blocks)
        value, shares = apart.concordance_shares(held.weights, held.risk)
        found.scores["concordance", None] = Score(value, held.by_unit(shares))
        if not (has_status := held.outcome.has_exact_times):
            assert held.family is not None
            gains = likelihood_gains(apart, held.weights, held.risk, held.family)
            mean = float(np.average(gains, weights=held.weights))
            found.scores["log_likelihood_gain", None] = Score(
                mean, held.by_unit(held.weights / held.weights.sum() * (gains - mean))
            )
        for time, survival in zip(held.times.tolist(), held.survival.T, strict=True):
            calibration = Calibration(held, time, survival)
            measures = (_measures if has_status else _measures_of_intervals)(calibration, blocks)
            observed = calibration.curve()
            for name, (value, shares) in (measures | {"ici": observed.ici}).items():
                found.scores[name, time] = Score(value, held.by_unit(shares))
            margins = observed.link_error * (np.nan if level is None else normal_quantile(level))
            ends = [
                calibration.risk_and_slope(np.nan_to_num(observed.link + sign * margins))[0]
                for sign in (-1, 1)
            ]
            band = np.array([observed.observed, *np.where(np.isnan(margins), np.nan, ends)])
            nearest = ((RISKS[1:] + RISKS[:-1]) / 2).searchsorted(calibration.risk)
            share = np.bincount(nearest, held.weights / held.weights.sum(), len(RISKS)).astype(np.float64)
            decisions = _decisions(calibration, thresholds, level) if has_status else NO_DECISIONS
            found.curves[time] = Curves(band, share, *decisions)
        return found

    def values(self) -> Floats:
        """Every measure and every point of the curves, as one vector."""
        points = (row for each in self.curves.values() for row in (each.observed[0], each.benefit[0]))
        return np.concatenate([[score.value for score in self.scores.values()], *points])

    def corrected(self, optimism: Floats) -> Self:
        """The performance less its optimism, which is laid out as `values`. The intervals move with it."""
        sizes = [size for each in self.curves.values() for size in (len(RISKS), len(each.thresholds))]
        of_scores, *of_curves = np.split(optimism, np.cumsum([len(self.scores), *sizes])[:-1])
        scores = {
            key: score._replace(value=score.value - shift)
            for (key, score), shift in zip(self.scores.items(), of_scores.tolist(), strict=True)
        }
        curves = {
            time: replace(each, observed=(each.observed - first).clip(0, 1), benefit=each.benefit - second)
            for (time, each), first, second in zip(
                self.curves.items(), of_curves[::2], of_curves[1::2], strict=True
            )
        }
        return replace(self, scores=scores, curves=curves)


def _measures(calibration: Calibration, blocks: Integers) -> dict[str, tuple[float, Floats]]:
    """The measures at one time but the ICI, each with the rows' shares of its error."""
    status, risk = calibration.status, calibration.risk
    observed, of_observed = status.mean(status.had_event)
    brier, of_brier = status.mean((status.had_event - risk) ** 2)
    null, of_null = np.float64(observed * (1 - observed)), (1 - 2 * observed) * of_observed
    null_or_none = null if null > 1e-12 else np.float64(np.nan)
    return {
        "brier": (brier, of_brier),
        "brier_without_covariates": (float(null), of_null),
        "uno_concordance": uno_concordance(status, risk, blocks),
        "auc": area_under_curve(status, risk, blocks),
        "scaled_brier": (
            float(1 - brier / null_or_none),
            (brier * of_null / null_or_none - of_brier) / null_or_none,
        ),
        "observed_over_expected": _over_expected(calibration, observed, of_observed),
        "calibration_slope": calibration.slope(blocks),
    }


def _measures_of_intervals(calibration: Calibration, blocks: Integers) -> dict[str, tuple[float, Floats]]:
    """Those of the measures that need no patient's status at the time. The observed risk is Turnbull's."""
    held = calibration.held
    falls = held.outcome.observed_steps(held.weights)
    observed, slopes = falls.summary((falls.times <= calibration.time).astype(np.float64))
    observed = observed if calibration.time <= held.outcome.span()[1] else np.nan
    return {
        "observed_over_expected": _over_expected(calibration, observed, held.weights * slopes),
        "calibration_slope": calibration.slope(blocks),
    }


def _over_expected(calibration: Calibration, observed: float, shares: Floats) -> tuple[float, Floats]:
    """An observed risk over the mean predicted one, with the shares of both errors."""
    weights = calibration.held.weights / calibration.held.weights.sum()
    expected = mean if (mean := float(weights @ calibration.risk)) > 1e-12 else np.nan
    return observed / expected, (
        shares - observed / expected * weights * (calibration.risk - expected)
    ) / expected


def _decisions(
    calibration: Calibration, asked: Sequence[float] | None, level: float | None
) -> tuple[Floats, Floats, Floats]:
    """The thresholds, the model's net benefit with its interval, and the net benefit of treating all.

    At a threshold p it is P(flagged) × {r − (1 − r) p / (1 − p)}, where r is the observed risk of those whose
    predicted risk is at least p (Vickers and others, 2008).
    """
    held, status, risk = calibration.held, calibration.status, calibration.risk
    thresholds = np.union1d(RISKS, asked := asked or DEFAULT_THRESHOLDS)
    rank, weights = thresholds.searchsorted(risk, "right"), held.weights / held.weights.sum()
    flagged = np.bincount(rank, weights, len(thresholds) + 1)[:0:-1].cumsum()[::-1]
    observed = status.weights @ status.had_event
    benefit = np.full((3, len(thresholds)), np.nan)
    if np.isnan(observed):
        return thresholds, benefit, benefit[0]
    benefit[0] = (status.events_among_highest(rank, len(thresholds)) - flagged * thresholds) / (
        1 - thresholds
    )
    for place in thresholds.searchsorted(asked) if level is not None else ():
        if level is not None and (rows := rank > place).any():
            chance, of_chance = status.among(rows).mean(status.had_event)
            shares = flagged[place] * of_chance + (chance - thresholds[place]) * weights * (
                rows - flagged[place]
            )
            margin = normal_quantile(level) * np.linalg.norm(held.by_unit(shares)) / (1 - thresholds[place])
            benefit[1:, place] = benefit[0, place] - margin, benefit[0, place] + margin
    return thresholds, benefit, (observed - thresholds) / (1 - thresholds)
