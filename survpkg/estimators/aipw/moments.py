"""The doubly robust estimate of M = Σ wᵢ vᵢvᵢ′, where v = (1, y, x) and later columns of x may be missing.

At each step of the pattern, a logistic model gives λ, the chance of stopping there, and so the chance
π = Π (1 − λ) of getting past it. The working model regresses the step's columns on all the earlier ones:
block = Γ′v + e, with e of variance Ω. It is fitted with the weights w / π. That makes the augmentation of
section 2.3 in Johnson, Lin and Zeng (2008) cancel the weighted complete cases, and leaves

    M ← [ M     MΓ         ]
        [ Γ′M   Γ′MΓ + n Ω ],

which is never indefinite. With an unweighted working model it could be.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from survpkg.estimators.aipw.logistic import Logistic, fit_logistic
from survpkg.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class FittedStep:
    """The two models of one step of the pattern: the logistic model, and the working regression."""

    reached: Integers  # the rows that have the earlier columns
    missingness: Logistic  # fitted to the rows in `reached`
    passed: Integers  # the rows that have this step's columns too; the arrays below have these rows
    inverse: Floats  # 1 / π
    weights: Floats  # 1 / π, capped at `max_weight`
    regression: Floats  # Γ
    residuals: Floats
    spread: Floats  # Ω
    leverage: Floats  # S⁻¹M, where S is the weighted Σ vv′ and M the estimate so far


class Moments:
    """The estimate of M, in `total`, with the fitted models of each step.

    `columns` holds v in the order of the steps, and `widths` says how many columns are known before each step
    and after the last.
    """

    def __init__(self, columns: Floats, widths: list[int], weights: Floats, max_weight: float):
        self._columns, self._widths, self._weights = columns, widths, weights
        known = columns[:, : widths[0]]
        self.total: Floats = (known.T * weights) @ known
        self.steps: list[FittedStep] = []
        self.complete: Integers = np.arange(len(columns))
        self.inverse = np.ones(len(columns))  # 1 / π of the complete rows
        for width, wider in pairwise(widths):
            self._add_step(width, wider, max_weight)

    def _add_step(self, width: int, wider: int, max_weight: float) -> None:
        reached = self.complete
        stopped = np.isnan(self._columns[reached, width])
        missingness = fit_logistic(self._columns[reached, :width], stopped * 1.0, self._weights[reached])
        self.complete = passed = reached[~stopped]
        self.inverse = self.inverse[~stopped] * (1 + np.exp(missingness.log_odds[~stopped].clip(max=300)))
        truncated = self.inverse.clip(max=max_weight)

        known, block = self._columns[passed, :width], self._columns[passed, width:wider]
        weights = self._weights[passed] * truncated
        inverse_gram = np.linalg.pinv((known.T * weights) @ known, rtol=1e-13, hermitian=True)
        regression = inverse_gram @ (known.T * weights) @ block
        residuals = block - known @ regression
        spread = (residuals.T * weights) @ residuals / weights.sum()
        leverage, cross = inverse_gram @ self.total, self.total @ regression
        step = FittedStep(
            reached, missingness, passed, self.inverse, truncated, regression, residuals, spread, leverage
        )
        self.steps.append(step)
        corner = regression.T @ cross + self.total[0, 0] * spread
        self.total = np.block([[self.total, cross], [cross.T, corner]])

    def influence(self, left: Floats, right: Floats) -> Floats:
        """The derivative of left′ M right in each row's weight, allowing for every fitted model.

        `left` is a matrix and `right` a vector. The steps are taken from last to first, and each step's Γ
        carries `left` and `right` over to the earlier columns.
        """
        rows = np.zeros((len(self._columns), left.shape[1]))
        by_log_inverse = np.zeros_like(rows)  # ∂/∂ log(1 / πᵢ), summed over this step and the later ones
        for step, width in reversed(list(zip(self.steps, self._widths, strict=False))):
            block_left, block_right = left[width:], right[width:]
            left = left[:width] + step.regression @ block_left
            right = right[:width] + step.regression @ block_right
            known, weights = self._columns[step.passed, :width], self._weights[step.passed] * step.weights
            errors_left, errors_right = step.residuals @ block_left, (step.residuals @ block_right)[:, None]
            expected = block_left.T @ step.spread @ block_right
            by_weight = (
                errors_left * (known @ (step.leverage @ right))[:, None]
                + errors_right * (known @ (step.leverage @ left))
                + (errors_left * errors_right - expected) * (self.total[0, 0] / weights.sum())
            )
            rows += expected
            rows[step.passed] += step.weights[:, None] * by_weight
            by_log_inverse[step.passed] += (weights * (step.weights == step.inverse))[:, None] * by_weight

            model = step.missingness
            by_coefficient = (model.matrix.T * model.chance) @ by_log_inverse[step.reached]
            rows[step.reached] += model.influence() @ by_coefficient
        known = self._columns[:, : self._widths[0]]
        return rows + (known @ left) * (known @ right)[:, None]
