"""Calibration at one time: the slope, a smooth curve of observed against predicted risk, and its ICI.

The outcome is refitted on the link of the predicted risk: on a straight line for the slope, and on a natural
spline with three knots for the curve (Austin, Harrell and van Klaveren, 2020). Where the predictions follow
one transformation model, the refit is that model. Otherwise it is a logistic regression of the status at that
time, with censoring weights. Either way, right predictions have a slope of 1.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from survpkg.errors import ConvergenceError, InputError
from survpkg.estimators.aipw.logistic import fit_logistic
from survpkg.estimators.families import family_of
from survpkg.estimators.transformation.hazards import hazards
from survpkg.estimators.transformation.recalibration import Refit, refit
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.status import KnownStatus
from survpkg.studies.validation.held_out import HeldOut
from survpkg.terms.natural import natural_basis, natural_knots

# The predicted risks at which a curve is given, and the thresholds of a decision curve.
RISKS = np.r_[1, 2, 5, np.arange(10, 100, 5), np.arange(100, 1000, 10)] / 1000
KNOTS, LEAST_RISK, LEAST_EVENTS = 3, 1e-9, 3
NO_FIT = (ConvergenceError, InputError, np.linalg.LinAlgError)


class SmoothCalibration(NamedTuple):
    """The observed risk at each of `RISKS` with the error of its link, and the ICI with its shares."""

    observed: Floats
    link: Floats
    link_error: Floats
    ici: tuple[float, Floats]


@dataclass(frozen=True)
class Calibration:
    """The calibration of these predicted chances of no event."""

    held: HeldOut
    time: float
    survival: Floats

    @cached_property
    def status(self) -> KnownStatus:
        return KnownStatus(self.held.outcome, self.held.weights, self.time)

    @cached_property
    def risk(self) -> Floats:
        return 1 - self.survival

    def link(self, survival: Floats) -> Floats:
        """The link of the risk. A transformation model's tiny chances are no rounding error, so they stay."""
        least = np.where((survival > 0) & (self.held.family is not None), 0, LEAST_RISK)
        family, survival = family_of(self.held.family or "po"), survival.clip(least, 1 - LEAST_RISK)
        return -ndtri(survival) if family.probit else family.inverse(-np.log(survival))

    def risk_and_slope(self, link: Floats) -> tuple[Floats, Floats]:
        """The risk at these values of the link, and its derivative."""
        cumulative, hazard = hazards(family_of(self.held.family or "po"), link.clip(-100, 100))
        return -np.expm1(-cumulative), hazard * np.exp(-cumulative)

    def slope(self, blocks: Integers) -> tuple[float, Floats]:
        """The slope and its shares. Each block of rows, which one fit predicted, has its own baseline."""
        link = self.link(self.survival)
        means = np.bincount(blocks, link) / np.bincount(blocks)
        if np.abs(link - means[blocks]).max() > 1e-8:
            with suppress(*NO_FIT):
                fit = self._refit(link[:, None], blocks)
                return float(fit.coefficients[-1]), fit.shares[:, -1]
        return np.nan, link * np.nan

    def curve(self) -> SmoothCalibration:
        weights, link = self.held.weights / self.held.weights.sum(), self.link(self.survival)
        distinct = len(np.unique(link.round(8)))
        knots = natural_knots(link, weights, "the risk", KNOTS) if distinct > KNOTS else None

        def basis(values: Floats) -> Floats:
            return (
                np.vander(values, min(distinct, 2), True) if knots is None else natural_basis(values, knots)
            )

        at_rows, at_grid = basis(link), basis(self.link(1 - RISKS))
        try:
            if not self.held.outcome.has_exact_times and self.held.outcome.stratum.any():
                raise InputError("the strata have no one curve.")
            fit = self._refit(at_rows[:, 1:], np.zeros(len(link), np.int64))
        except NO_FIT:
            return SmoothCalibration(RISKS * np.nan, RISKS * np.nan, RISKS * np.nan, (np.nan, link * np.nan))
        observed, slope = self.risk_and_slope(at_rows @ fit.coefficients)
        ici = float(weights @ (gaps := np.abs(observed - self.risk)))
        shares = weights * (gaps - ici) + fit.shares @ (
            (weights * np.sign(observed - self.risk) * slope) @ at_rows
        )
        units = np.array([self.held.by_unit(each) for each in fit.shares.T])
        errors = np.sqrt((at_grid @ (units @ units.T) * at_grid).sum(axis=1).clip(0))
        fitted = at_grid @ fit.coefficients
        return SmoothCalibration(self.risk_and_slope(fitted)[0], fitted, errors, (ici, shares))

    def _refit_intervals(self, columns: Floats) -> Refit:
        """The folds share a baseline, as one for each would overfit so few intervals."""
        held = self.held
        assert held.family is not None
        if held.outcome.span()[1] < self.time or held.outcome.has_event.sum() < LEAST_EVENTS:
            raise InputError("too few patients are followed for so long.")
        return refit(held.outcome, held.weights, columns, held.family, self.time)

    def _refit(self, columns: Floats, blocks: Integers) -> Refit:
        """The intercept, or one for each block, and then the columns' coefficients."""
        if not (held := self.held).outcome.has_exact_times:
            return self._refit_intervals(columns)
        status = self.status
        if np.isnan(status.weights).any() or not LEAST_EVENTS <= status.had_event.sum() < np.count_nonzero(
            status.weights
        ):
            raise InputError("too few patients have a known status.")
        if held.family is not None and columns.shape[1]:
            return refit(
                replace(held.outcome, stratum=blocks), held.weights, columns, held.family, status.time
            )
        if not columns.shape[1]:  # every patient has the same prediction
            risk, shares = status.mean(status.had_event)
            link = self.link(np.array([1 - risk]))
            return Refit(link, shares[:, None] / self.risk_and_slope(link)[1])
        matrix, weights = np.column_stack([np.ones(len(columns)), columns]), status.weights * len(columns)
        fit = fit_logistic(matrix, status.had_event.astype(np.float64), weights)
        if fit.ridge:
            raise ConvergenceError("the predictions separate the events.")
        return Refit(
            fit.coefficients, np.column_stack([status.shares(each * weights) for each in fit.influence().T])
        )
