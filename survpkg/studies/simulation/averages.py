"""Averages over simulated data sets, each with its Monte Carlo error. A missing value is left out."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from survpkg.numerics.arrays import Floats

BOOTSTRAP_DRAWS = 400


class Score(NamedTuple):
    value: float
    mc_error: float = np.nan


def mean(values: Floats) -> Score:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Score(np.nan)
    return Score(values.mean(), values.std(ddof=1) / np.sqrt(len(values)))


def median(values: Floats) -> Score:
    return _bootstrap(lambda x: np.median(x, axis=-1), values)


def standard_deviation(values: Floats) -> Score:
    return _bootstrap(lambda x: x.std(axis=-1, ddof=1), values)


def robust_deviation(values: Floats) -> Score:
    """The median absolute deviation, scaled to be the standard deviation of a normal sample."""

    def statistic(x: Floats) -> Floats:
        deviations = np.abs(x - np.median(x, axis=-1, keepdims=True))
        return np.median(deviations, axis=-1) / NormalDist().inv_cdf(0.75)

    return _bootstrap(statistic, values)


def mean_over_deviation(errors: Floats, estimates: Floats) -> Score:
    """The mean of the standard errors that aren't missing, over the standard deviation of all estimates."""

    def statistic(x: Floats, se: Floats, known: Floats) -> Floats:
        return se.sum(axis=-1) / known.sum(axis=-1) / x.std(axis=-1, ddof=1)

    return _bootstrap(statistic, estimates, np.nan_to_num(errors), np.isfinite(errors).astype(float))


def _bootstrap(statistic: Callable[..., Floats], *columns: Floats) -> Score:
    """A statistic of the columns, with its Monte Carlo error from a bootstrap of the data sets."""
    known = ~np.isnan(columns[0])
    columns, count = tuple(column[known] for column in columns), int(known.sum())
    if count < 2:
        return Score(np.nan)
    draws = np.random.default_rng(0).integers(count, size=(BOOTSTRAP_DRAWS, count))
    with np.errstate(all="ignore"):  # a term that is nearly always dropped may have no spread
        value, repeats = statistic(*columns), statistic(*(column[draws] for column in columns))
    repeats = repeats[np.isfinite(repeats)]
    if not np.isfinite(value) or len(repeats) < 2:
        return Score(np.nan)
    return Score(float(value), repeats.std(ddof=1))
