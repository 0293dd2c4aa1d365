"""Summaries of patients' predicted cumulative risks, with their slopes in each η and in each H.

In step k, let cause c add the hazard Λcₖ, and all causes together Tₖ. The risk of the first cause rises by

    ΔFₖ = exp(−Σⱼ₌₁ᵏ⁻¹ Tⱼ) φ(Tₖ) Λ₀ₖ        φ(T) = (1 − exp(−T)) / T

as in prediction/incidence.py. With one cause, F is 1 − exp(−ΣΛ). For k ≤ t, ∂Fₜ/∂Λcₖ is Ecₖ − Fₜ, where
Ecₖ is Fₖ plus the slope of ΔFₖ itself. The rest is the chain rule, through Λcₖ = Λ(η + Hₖ) − Λ(η + Hₖ₋₁).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survpkg.estimators.families import PROPORTIONAL_HAZARDS, Family
from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD, hazards
from survpkg.numerics.arrays import Floats, Integers

# Under `ph`, nobody survives a larger η + H, and its exponential would cost digits.
HIGHEST_POINT = 15.0


@dataclass(frozen=True)
class Steps:
    """The steps of time in one stratum, and the summaries that are made of the risk's rise in each."""

    family: Family
    baselines: Sequence[Floats]  # for each cause, H at the start and at the end of each step
    period: Integers  # of each step
    factors: Floats  # (steps, summaries): the cₖ of outcomes/summaries.py


class Slopes(NamedTuple):
    """The summaries of some patients, and their slopes for each cause."""

    values: Floats  # (patients, summaries)
    of_predictor: list[Floats]  # (periods, patients, summaries)
    of_baseline: list[Floats]  # (steps + 1, summaries), of the weighted sum over the patients


def incidence_slopes(steps: Steps, predictors: Sequence[Floats], weights: Floats) -> Slopes:
    """The summaries of patients who have these values of η, by cause, and then by patient and period."""
    ends = [_at_both_ends(steps, *pair) for pair in zip(predictors, steps.baselines, strict=True)]
    rises = [(after[CUMULATIVE] - before[CUMULATIVE]).clip(0) for before, after in ends]
    total = np.sum(rises, axis=0)
    free, is_small = np.exp(total - total.cumsum(axis=1)), total < 1e-6
    divisor = np.where(is_small, 1.0, total)
    share = np.where(is_small, 1 - total / 2, -np.expm1(-total) / divisor)
    share_slope = np.where(is_small, -0.5, (1 - total * share - share) / divisor)
    risk = (free * share * rises[0]).cumsum(axis=1)
    of_any = risk + free * share_slope * rises[0]

    factors = steps.factors
    of_risk = factors - np.vstack([factors[1:], np.zeros(factors.shape[1])])  # a summary is Σ gₖ Fₖ too
    slopes = Slopes(risk @ of_risk, [], [])
    for cause, (before, after) in enumerate(ends):
        direct = of_any if cause else of_any + free * share
        change, by_period = after[HAZARD] - before[HAZARD], []
        for period in range(predictors[cause].shape[1]):
            within = change * (steps.period == period)
            by_period.append((direct * within) @ factors - (risk * within.cumsum(axis=1)) @ of_risk)
        slopes.of_predictor.append(np.array(by_period))

        of_baseline = np.zeros((len(factors) + 1, factors.shape[1]))
        of_baseline[1:] = (weights @ (after[HAZARD] * direct))[:, None] * factors
        of_baseline[1:] -= (weights @ (after[HAZARD] * risk))[:, None] * of_risk
        of_baseline[:-1] -= (weights @ (before[HAZARD] * direct))[:, None] * factors
        # An H ends one step and starts the next. Their terms in Fₜ cancel, unless η changes between them.
        for k in np.flatnonzero(np.diff(steps.period, prepend=-1)):
            jump = before[HAZARD, :, k] - (after[HAZARD, :, k - 1] if k else 0)
            of_baseline[k] += (weights * jump) @ risk[:, k:] @ of_risk[k:]
        slopes.of_baseline.append(of_baseline)
    return slopes


def _at_both_ends(steps: Steps, predictors: Floats, baseline: Floats) -> tuple[Floats, Floats]:
    """Λ and λ at the start of each step, and at its end, each with the shape (2, patients, steps)."""

    def at(points: Floats) -> Floats:
        points = points.clip(max=HIGHEST_POINT) if steps.family == PROPORTIONAL_HAZARDS else points
        return hazards(steps.family, points.ravel()).reshape(2, *points.shape)

    if predictors.shape[1] == 1:
        values = at(predictors + baseline)
        return values[..., :-1], values[..., 1:]
    by_step = predictors[:, steps.period]
    return at(by_step + baseline[:-1]), at(by_step + baseline[1:])
