"""The log likelihood of a row's outcome, as a function of its linear predictor η, for a given baseline."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from survpkg.estimators.families import Family
from survpkg.estimators.interface import Baseline
from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD, hazards
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.risk_sets import TIE_TOLERANCE

# From some rows, and some values of η for each, to their log likelihoods.
Likelihood = Callable[[Integers, Floats], Floats]
TINY, LARGEST = 1e-300, 300.0
# The smoothed distribution of a linear model's errors is made of this many quantiles, and held at this many
# points.
QUANTILES, GRID = 100, 200


def of_transformation(
    family: Family, baseline: Baseline, outcome: Outcome, is_efron: bool = False
) -> Likelihood:
    """δ log λ(η + H(time)) − Λ(η + H(time)) + Λ(η + H(entry)).

    Efron's rule spreads tied events over the step of H, so an event then has the chance of that whole step.
    """
    at_exit = _levels(baseline, outcome.stratum, outcome.time)
    at_entry = None if outcome.entry is None else _levels(baseline, outcome.stratum, outcome.entry)
    before = _levels(baseline, outcome.stratum, outcome.time * (1 - 2 * TIE_TOLERANCE) - TINY)

    def at(levels: Floats, predictor: Floats) -> Floats:
        return hazards(family, np.minimum(predictor + levels[:, None], LARGEST).ravel()).reshape(
            2, *predictor.shape
        )

    def likelihood(rows: Integers, predictor: Floats) -> Floats:
        leaving = at(at_exit[rows], predictor)
        event = outcome.event[rows, None]
        if is_efron:
            earlier = at(before[rows], predictor)[CUMULATIVE]
            in_step = np.log(-np.expm1((earlier - leaving[CUMULATIVE]).clip(max=0)) + TINY) - earlier
            values = np.where(event, in_step, -leaving[CUMULATIVE])
        else:
            values = event * np.log(leaving[HAZARD] + TINY) - leaving[CUMULATIVE]
        return values if at_entry is None else values + at(at_entry[rows], predictor)[CUMULATIVE]

    return likelihood


def _levels(baseline: Baseline, stratum: Integers, times: Floats) -> Floats:
    """H at each row's time, which is −∞ before its stratum's first event."""
    steps = (baseline.stratum + 1j * baseline.time).searchsorted(stratum + 1j * times, side="right") - 1
    return np.where(
        (steps >= 0) & (baseline.stratum[steps] == stratum), baseline.transformation[steps], -np.inf
    )


def of_linear(baseline: Baseline, outcome: Outcome) -> Likelihood:
    """The errors have the residuals' Kaplan-Meier distribution, smoothed without a change of its variance."""
    shares = (np.arange(QUANTILES) + 0.5) / QUANTILES
    quantiles = baseline.quantiles(shares)
    mean, spread = quantiles.mean(), max(float(quantiles.std()), 1e-8)
    share = min(max(outcome.event.sum() ** -0.2, 0.1), 0.7)  # the kernel's spread over the errors'
    centres, width = mean + np.sqrt(1 - share**2) * (quantiles - mean), share * spread * np.sqrt(3) / np.pi
    grid = np.linspace(centres[0] - 4 * spread, centres[-1] + 4 * spread, GRID)
    above = expit((centres - grid[:, None]) / width)
    density, survival = (np.log(each.mean(axis=1) + TINY) for each in (above * (1 - above) / width, above))
    response = outcome.as_response()

    def likelihood(rows: Integers, predictor: Floats) -> Floats:
        errors = response[rows, None] - predictor
        return np.where(
            outcome.event[rows, None], np.interp(errors, grid, density), np.interp(errors, grid, survival)
        )

    return likelihood
