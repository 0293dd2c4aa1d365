"""How a baseline and a linear predictor η give a survival curve, in the two kinds of model.

Both take one stratum's baseline as its `transformation` at each step, which a replicate moves.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from survpkg.config.model import ErrorFamily, OddsRate
from survpkg.estimators.interface import Baseline
from survpkg.numerics.arrays import Floats

# A Kaplan-Meier curve that is exactly at a half may be above it by rounding.
HALF = 0.5 + 1e-12


class Law(Protocol):
    def survival(self, steps: Baseline, predictor: Floats, times: Floats) -> Floats:
        """With shape (subjects, times)."""

    def median(self, steps: Baseline, predictor: Floats) -> Floats:
        """The first time at which survival is a half or less; infinite if there is none."""

    def risk(self, predictor: Floats) -> Floats:
        """A score that is higher for earlier events."""

    def aligned(self, replicate: Baseline, steps: Baseline) -> Floats:
        """A replicate's `transformation` at the counterpart of each of the fit's steps."""


@dataclass(frozen=True)
class Transformed:
    """S(t) = exp(−Λ(η + H(t)))."""

    error: ErrorFamily

    def survival(self, steps: Baseline, predictor: Floats, times: Floats) -> Floats:
        levels = np.r_[-np.inf, steps.transformation][steps.time.searchsorted(times, side="right")]
        points = predictor[:, None] + levels
        if self.error == "probit":
            from scipy.special import ndtr

            return ndtr(-points)
        if rate := self._rate:
            return np.exp(np.logaddexp(0, points + math.log(rate)) / -rate)
        return np.exp(-np.exp(points.clip(max=700)))

    def median(self, steps: Baseline, predictor: Floats) -> Floats:
        rate = self._rate * math.log(2)
        halfway = math.log(math.log(2)) + (rate + math.log(-math.expm1(-rate) / rate) if rate else 0)
        reached = steps.transformation.searchsorted((0 if self.error == "probit" else halfway) - predictor)
        return np.r_[steps.time, np.inf][reached]

    def risk(self, predictor: Floats) -> Floats:
        return predictor

    def aligned(self, replicate: Baseline, steps: Baseline) -> Floats:
        return replicate.transformation

    @property
    def _rate(self) -> float:
        return self.error.odds_rate if isinstance(self.error, OddsRate) else float(self.error == "po")


@dataclass(frozen=True)
class Shifted:
    """The response, or the log of the time, is η plus an error whose distribution the steps hold."""

    takes_log: bool

    def survival(self, steps: Baseline, predictor: Floats, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            errors = (np.log(times) if self.takes_log else times) - predictor[:, None]
        return np.r_[1, steps.survival][steps.transformation.searchsorted(errors, side="right")]

    def median(self, steps: Baseline, predictor: Floats) -> Floats:
        response = predictor + steps.transformation[np.argmax(steps.survival <= HALF)]
        return np.exp(response.clip(max=700)) if self.takes_log else response

    def risk(self, predictor: Floats) -> Floats:
        return 0.0 - predictor

    def aligned(self, replicate: Baseline, steps: Baseline) -> Floats:
        """Its quantile at the middle of each drop."""
        middles = (np.r_[1, steps.survival][:-1] + steps.survival) / 2
        reached = (-replicate.survival).searchsorted(-middles)
        return replicate.transformation[reached.clip(max=len(replicate.survival) - 1)]
