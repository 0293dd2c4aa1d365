"""The base of `buckley_james` and `gehan`: the model y = α + β′x + ε with a censored response.

ε has any distribution, which is estimated by the Kaplan-Meier curve of the residuals. That curve gives the
intercept and the baseline. Each stratum has a distribution, and so an intercept, of its own.
See Johnson, Lin and Zeng (2008).
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.cohort.identifiability import COLLINEAR_VARIANCE
from survpkg.errors import listing
from survpkg.estimators.interface import Baseline, Findings, KernelFit
from survpkg.estimators.linear.kaplan_meier import KaplanMeier
from survpkg.estimators.linear.shared import LinearModel, LinearSample
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.differences import slope_by_differences
from survpkg.numerics.matrices import symmetric_root
from survpkg.numerics.newton import no_solution

# Residuals closer than this share of the response's standard deviation differ by rounding alone.
TIE = 1e-10
# The step of the slope's central differences, in least squares' standard errors, which censoring enlarges.
DIFFERENCE_STEP = 2.0
# With more of the distribution than this beyond the last event, its mean is largely a guess.
LARGE_TAIL = 0.25


class Stratum(NamedTuple):
    """The rows of one stratum, with the weighted mean of their terms and their share of all the weight."""

    code: int
    rows: Integers | slice
    mean: Floats
    share: float


@dataclass(frozen=True)
class CensoredLinearModel(LinearModel):
    """A linear model of a censored response. U has no derivative, so its slope comes from differences."""

    _last: dict[bytes, list[KaplanMeier]] = field(default_factory=dict, init=False)

    @abstractmethod
    def score(self, coefficients: Floats) -> Floats:
        """U, whose slope is about that of least squares."""

    def slope(self, coefficients: Floats, kept: Flags) -> Floats:
        steps = np.zeros((kept.sum(), len(kept)))
        if kept.any():
            inverse = np.linalg.pinv(self._gram[kept][:, kept], rtol=1e-12, hermitian=True)
            errors = symmetric_root(np.asarray(inverse, float))
            steps[:, kept] = DIFFERENCE_STEP * self._unit(coefficients) * errors
        slope = slope_by_differences(self.score, coefficients, steps)
        return (slope + slope.T) / 2  # the slope's limit is symmetric

    def for_terms(self, design: Design) -> Self:
        return type(self)(LinearSample.of(design, self.sample.spec), 0.0)

    def baseline(self, coefficients: Floats, curve: KernelFit | None) -> Baseline:
        """The errors' distribution in each stratum. The intercept is the patients' mean of the strata's."""
        sample, parts, intercept = self.sample, [], 0.0
        for stratum, errors in zip(self.strata, self.errors(coefficients), strict=True):
            values, survival = (
                errors.values[errors.event],
                np.r_[errors.survival_before[1:], 0.0][errors.event],
            )
            last_of_ties = np.diff(values, append=np.inf) > self._slack
            shift = sample.original_intercept(float(-stratum.mean @ coefficients), coefficients)
            parts.append(
                (
                    np.full(last_of_ties.sum(), stratum.code),
                    values[last_of_ties] + shift,
                    survival[last_of_ties],
                )
            )
            intercept += stratum.share * (errors.mean + shift)
        codes, response, survival = map(np.concatenate, zip(*parts, strict=True))
        with np.errstate(over="ignore"):  # for terms that are nowhere near 0
            time = response if "response" in sample.design.overview.roles else np.exp(response)
        return Baseline(codes, time, response, survival, intercept)

    def findings(self, coefficients: Floats) -> Findings:
        tails = [each.beyond_last_event for each in self.errors(coefficients)]
        if max(tails) <= LARGE_TAIL:
            return Findings()
        share, where, names = f"An estimated {max(tails):.0%}", "", self.sample.design.overview.strata
        if names:
            long = [
                names[each.code] for each, tail in zip(self.strata, tails, strict=True) if tail > LARGE_TAIL
            ]
            share, where = (
                f"In the {'strata' if long[1:] else 'stratum'} {listing(long)}, up to {max(tails):.0%}",
                " there",
            )
        warning = (
            f"{share} of the errors are larger than that of any event{where}. "
            "The intercept is then too low, and the choice of terms is less reliable."
        )
        return Findings((warning,))

    @cached_property
    def strata(self) -> list[Stratum]:
        sample, code = self.sample, self.sample.design.outcome.stratum
        order = np.argsort(code, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(code[order])) + 1)
        strata, total = [], sample.weights.sum()
        for members in groups:
            rows = members if len(groups) > 1 else slice(None)
            weights = sample.weights[rows]
            strata.append(
                Stratum(
                    code[members[0]],
                    rows,
                    weights @ sample.matrix[rows] / weights.sum(),
                    weights.sum() / total,
                )
            )
        return strata

    def errors(self, coefficients: Floats) -> list[KaplanMeier]:
        """Each stratum's distribution of the response less its median, less the centred terms' η.

        It is cached for the last β, which is often asked about several times in a row.
        """
        if (key := coefficients.tobytes()) not in self._last:
            self._last.clear()
            self._last[key] = self._sort(coefficients)
        return self._last[key]

    def by_row(self, parts: Sequence[Floats]) -> Floats:
        """The values of each stratum's rows, put together in the order of all the rows."""
        if len(parts) == 1:
            return parts[0]
        values = np.empty((len(self.sample.rows), *parts[0].shape[1:]))
        for stratum, part in zip(self.strata, parts, strict=True):
            values[stratum.rows] = part
        return values

    def _require_events_in_every_direction(self) -> None:
        """Raise if the events don't vary along some direction, where only censored rows would bound β."""
        event = self.sample.design.outcome.has_event
        groups = (
            self._centred[each.rows].compress(event[each.rows], axis=0).T.copy() for each in self.strata
        )
        centred = (each - each.mean(axis=1, keepdims=True) for each in groups if each.size)
        variances, directions = np.linalg.eigh(sum(each @ each.T for each in centred) / event.sum())
        if variances[0] < COLLINEAR_VARIANCE:
            raise no_solution(directions[:, 0], self.sample.design.encoder.names)

    def _sort(self, coefficients: Floats, complete: bool = True) -> list[KaplanMeier]:
        """Each stratum's Kaplan-Meier estimate from the residuals at these coefficients."""
        sample, values = self.sample, self.sample.response - self._centred @ coefficients
        columns = values, sample.design.outcome.has_event, sample.weights
        return [
            KaplanMeier(columns[0][rows], columns[1][rows], columns[2][rows], self._slack, complete)
            for _, rows, *_ in self.strata
        ]

    def _unit(self, coefficients: Floats) -> float:
        """The standard deviation of the errors, which sets the scale of steps and tolerances."""
        pairs = zip(self.strata, self.errors(coefficients), strict=True)
        return self.sample.unit(
            sum(
                each.share * float(errors.mass @ (errors.values - errors.mean) ** 2) for each, errors in pairs
            )
        )

    @cached_property
    def _centred(self) -> Floats:
        return self.by_row([self.sample.matrix[each.rows] - each.mean for each in self.strata])

    @cached_property
    def _weighted(self) -> Floats:
        return self.sample.weights[:, None] * self._centred

    @cached_property
    def _gram(self) -> Floats:
        return self._weighted.T @ self._centred

    @cached_property
    def _slack(self) -> float:
        return TIE * float(self.sample.response.std() or 1)
