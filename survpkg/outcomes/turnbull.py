"""Turnbull's curve: the distribution of greatest likelihood for events that lie between two times.

Its errors take the intervals in which it falls as given. With exact and right-censored times alone, the curve
is Kaplan and Meier's, and the variance is Greenwood's.
"""

from functools import partial

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.bracket_likelihood import BracketLikelihood, Hazards
from survpkg.numerics.support_reduction import differences, maximise
from survpkg.outcomes.kaplan_meier import KaplanMeier
from survpkg.outcomes.support import Support

# A curve with very many steps has its variance worked out at so many, and interpolated between them.
VARIANCE_STEPS = 30


def exponential(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Λ and its derivatives under proportional hazards."""
    values = np.exp(points)
    return values, values, values


def best_levels(
    support: Support, hazards: Hazards, weights: Floats, predictor: Floats, start: Floats
) -> BracketLikelihood | None:
    """The likelihood at the levels of H that maximise it, searched for from the levels `start`."""
    at = partial(BracketLikelihood, support.brackets, hazards, weights, predictor)
    return maximise(at, differences(start))


def loads_on_runs(support: Support, at: BracketLikelihood, steps: Integers, slopes: Floats) -> Floats:
    """The slopes of some quantities in each run's level, from their `slopes` in H at these steps."""
    loads = np.zeros((at.runs.count, slopes.shape[1]))
    for levels, shares in zip(*support.on_levels(at.levels, steps), strict=True):
        np.add.at(loads, at.runs.of_level[levels], shares[:, None] * slopes)
    return loads


class Turnbull:
    """The fit with no covariates, with a curve for each stratum. `times` are the steps at which they fall."""

    def __init__(self, support: Support, weights: Floats):
        at = best_levels(support, exponential, weights, np.zeros(len(weights)), np.log(support.rough_hazards))
        if at is None:
            raise ConvergenceError("Turnbull's curve could not be found.")
        self.likelihood, self._support = at, support

    @property
    def times(self) -> Floats:
        return self._support.steps.time[self._steps]

    @property
    def _steps(self) -> Integers:
        return np.flatnonzero(self._support.has_mass(self.likelihood.levels))

    @property
    def _cumulative(self) -> Floats:
        return np.exp(self._support.at_steps(self.likelihood.levels)[self._steps])

    def curve(self, at_risk: Floats) -> KaplanMeier:
        """The curve of one stratum, which has these numbers at risk at its `times`."""
        support, at, steps, cumulative = self._support, self.likelihood, self._steps, self._cumulative
        inside, greenwood = np.flatnonzero(np.isfinite(cumulative)), np.full(len(steps), np.inf)
        if len(some := inside) > VARIANCE_STEPS and not at.runs.system.is_dense:
            some = np.unique(
                (1 - np.cos(np.linspace(0, np.pi, VARIANCE_STEPS))) / 2 * inside[-1] // 1
            ).astype(np.int64)
        if len(some):
            loads = loads_on_runs(support, at, steps[some], np.diag(cumulative[some]))
            greenwood[inside] = np.interp(inside, some, (loads * at.runs.system.solve(loads)).sum(axis=0))
        interval = support.steps.interval[steps]
        is_open = (support.steps.share[steps] == 1) & (support.start < support.end)[interval]
        since = np.where(is_open, support.start[interval], np.nan)
        return KaplanMeier(self.times, at_risk, np.exp(-cumulative), greenwood, since)

    def summary(self, factors: Floats) -> tuple[float, Floats]:
        """The sum of the curve's falls times these factors, and its derivative in each row's weight."""
        cumulative, of_risk = self._cumulative.clip(max=1e3), -np.diff(factors, append=0)
        slopes = (of_risk * cumulative * np.exp(-cumulative))[:, None]
        loads = loads_on_runs(self._support, self.likelihood, self._steps, slopes)
        return float(of_risk @ -np.expm1(-cumulative)), self.likelihood.influence(loads)[:, 0]
