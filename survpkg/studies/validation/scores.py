"""Every measure of a model's predictions for some rows, with each independent unit's share of its error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.quantiles import normal_quantile
from survpkg.outcomes.discrimination import area_under_curve, uno_concordance
from survpkg.outcomes.status import KnownStatus
from survpkg.studies.validation.calibration import RISKS, Calibration
from survpkg.studies.validation.held_out import HeldOut

DEFAULT_THRESHOLDS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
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
        for time, survival in zip(held.times.tolist(), held.survival.T, strict=True):
            calibration = Calibration(held, KnownStatus(held.outcome, held.weights, time), survival)
            measures, observed = _measures(calibration, blocks), calibration.curve()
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
            found.curves[time] = Curves(band, share, *_decisions(calibration, thresholds, level))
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
    status, risk, weights = calibration.status, calibration.risk, calibration.held.weights
    observed, of_observed = status.mean(status.had_event)
    brier, of_brier = status.mean((status.had_event - risk) ** 2)
    null, of_null = np.float64(observed * (1 - observed)), (1 - 2 * observed) * of_observed
    expected = np.float64(np.average(risk, weights=weights))
    of_expected = weights / weights.sum() * (risk - expected)
    null_or_none, expected = (x if x > 1e-12 else np.float64(np.nan) for x in (null, expected))
    return {
        "brier": (brier, of_brier),
        "brier_without_covariates": (float(null), of_null),
        "uno_concordance": uno_concordance(status, risk, blocks),
        "auc": area_under_curve(status, risk, blocks),
        "scaled_brier": (
            float(1 - brier / null_or_none),
            (brier * of_null / null_or_none - of_brier) / null_or_none,
        ),
        "observed_over_expected": (
            float(observed / expected),
            (of_observed - observed / expected * of_expected) / expected,
        ),
        "calibration_slope": calibration.slope(blocks),
    }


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
