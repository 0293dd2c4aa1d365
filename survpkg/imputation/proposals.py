"""What a covariate's empty cells may hold, given the other covariates alone.

`propose` fits the covariate's regression on the others, and returns some candidate codes for each empty unit
with the logs of their prior weights. The outcome then chooses among them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr, ndtri

from survpkg.imputation.columns import Column
from survpkg.numerics.arrays import Floats, Integers

CANDIDATES = 20
# A normal prior with standard deviation 2 on each standardised log odds ratio, so a level that the other
# covariates separate is still given a small chance.
RIDGE = 0.25
NEWTON_STEPS, NEWTON_TOLERANCE = 50, 0.01


@dataclass
class NumberModel:
    """The model of a number: its rank's normal score is linear in the predictors, with a normal error.

    So the number may have any shape: skewed, counted or often 0.
    """

    column: Column
    latent: Floats | float = 0.0  # a draw from the last fit, which orders the values that tie

    def propose(
        self, codes: Integers, predictors: Floats, weights: Floats, generator: np.random.Generator
    ) -> tuple[Integers, Floats]:
        size, width = predictors.shape
        order = np.argsort(codes + expit(self.latent + 1e-3 * generator.standard_normal(size)) / 2)
        scores = np.empty(size)
        scores[order] = ndtri((np.arange(size) + 0.5) / size)
        weighted = predictors.T * weights
        information = weighted @ predictors + RIDGE * np.eye(width)
        fitted = predictors @ np.linalg.solve(information, weighted @ scores)
        # A fit under random weights takes up twice as many degrees of freedom as a plain one.
        spread = np.sqrt(weights @ (scores - fitted) ** 2 / weights.sum() / max(1 - 2 * width / size, 0.25))
        self.latent = fitted + spread * generator.standard_normal(size)
        empty = self.column.empty
        drawn = fitted[empty, None] + spread * generator.standard_normal((len(empty), CANDIDATES))
        candidates = codes[order][(ndtr(drawn) * size).astype(np.int64).clip(max=size - 1)]
        # With the present value among the candidates, the choice is an exact Gibbs step.
        candidates[:, 0] = codes[empty]
        return candidates, np.zeros(candidates.shape)


@dataclass
class FactorModel:
    """The model of a factor: multinomial logistic regression. Every level is a candidate."""

    column: Column
    coefficients: Floats | None = None  # of the last fit, to start from

    def propose(
        self, codes: Integers, predictors: Floats, weights: Floats, generator: np.random.Generator
    ) -> tuple[Integers, Floats]:
        levels = len(self.column.support)
        if self.coefficients is None:
            self.coefficients = np.zeros((levels - 1, predictors.shape[1]))
        self.coefficients = fit_multinomial(codes, predictors, weights, self.coefficients)
        chances = _log_chances(predictors[self.column.empty], self.coefficients)
        return np.broadcast_to(np.arange(levels), chances.shape), chances


def fit_multinomial(codes: Integers, predictors: Floats, weights: Floats, start: Floats) -> Floats:
    """The coefficients of each later level's log odds against the first, by Newton's method with a ridge.

    The first predictor is the constant.
    """
    prior = np.broadcast_to(np.r_[1e-6, np.full(start.shape[1] - 1, RIDGE)], start.shape)
    observed, rows = codes[:, None] == np.arange(1, len(start) + 1), np.arange(len(codes))

    def at(point: Floats) -> tuple[float, Floats]:
        logs = _log_chances(predictors, point)
        return float(weights @ logs[rows, codes] - (prior * point**2).sum() / 2), np.exp(logs[:, 1:])

    point, (value, chances) = start, at(start)
    for _ in range(NEWTON_STEPS):
        score = ((observed - chances).T * weights) @ predictors - prior * point
        information = _information(predictors, weights, chances) + np.diag(prior.ravel())
        step = np.linalg.solve(information, score.ravel())
        if step @ score.ravel() < NEWTON_TOLERANCE:
            return point + step.reshape(point.shape)
        while (trial := at(point + step.reshape(point.shape)))[0] < value - 1e-9 * abs(value):
            step /= 2
        point, (value, chances) = point + step.reshape(point.shape), trial
    return point


def _information(predictors: Floats, weights: Floats, chances: Floats) -> Floats:
    levels, width = chances.shape[1], predictors.shape[1]
    blocks = np.empty((levels, width, levels, width))
    for a, b in zip(*np.triu_indices(levels), strict=True):
        curvature = weights * chances[:, a] * ((a == b) - chances[:, b])
        blocks[a, :, b] = blocks[b, :, a] = (predictors.T * curvature) @ predictors
    return blocks.reshape(levels * width, -1)


def _log_chances(predictors: Floats, coefficients: Floats) -> Floats:
    odds = np.zeros((len(coefficients) + 1, len(predictors)))
    odds[1:] = coefficients @ predictors.T
    odds -= odds.max(axis=0)
    return (odds - np.log(np.exp(odds).sum(axis=0))).T
