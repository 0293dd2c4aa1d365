"""Diagnostics of the weights 1/π of `aipw`: the models behind them, and whether a few rows carry the fit."""

from collections.abc import Iterator

import numpy as np

from survpkg.errors import listing
from survpkg.estimators.aipw.moments import FittedStep, Moments
from survpkg.estimators.interface import Findings
from survpkg.estimators.linear.shared import LinearSample
from survpkg.numerics.arrays import Integers

# There is a warning if the effective sample size is under this share of that of the complete rows, or if one
# row stands for more than this many patients.
SMALL_EFFECTIVE_SHARE, LARGE_WEIGHT = 0.5, 20
# Rows with under this chance of being complete are hardly represented among the complete rows.
TINY_PROBABILITY = 0.01


def describe_weighting(
    moments: Moments, sample: LinearSample, order: Integers, response_scale: float
) -> Findings:
    """The diagnostics of the weights, their warnings, and the table of the missingness models."""
    if not moments.steps:
        return Findings()
    last = moments.steps[-1]
    weights = sample.weights[last.passed] * last.weights
    diagnostics = {
        "smallest_probability": float(1 / last.inverse.max()),
        "effective_sample_size": float(weights.sum() ** 2 / (weights @ weights)),
        "truncated_rows": int((last.weights < last.inverse).sum()),
    }
    models = [_on_original_scale(step, sample, order, response_scale) for step in moments.steps]
    rows = [(number, *row) for number, model in enumerate(models, 1) for row in model]
    return Findings(tuple(_warnings(moments, sample, diagnostics)), diagnostics, {"missingness": rows})


def _on_original_scale(
    step: FittedStep, sample: LinearSample, order: Integers, response_scale: float
) -> Iterator[tuple[str, float, float]]:
    """The name, estimate and standard error of each term of a step's logistic model, in the data's units."""
    encoder, model = sample.design.encoder, step.missingness
    terms = order[: len(model.coefficients) - 2]
    conversion = np.diag(1 / np.r_[1, response_scale, encoder.scale[terms]])
    conversion[0, 1:] = np.r_[-sample.response_median / response_scale, sample.origin[terms]]
    rows = np.zeros((len(sample.rows), len(conversion)))
    rows[step.reached] = model.influence() @ conversion.T
    # Under separation the rows' influence vanishes, and only the prior's curvature shows the uncertainty.
    by_prior = conversion @ np.linalg.inv(model.slope) @ conversion.T if model.ridge else None
    covariance = sample.robust_variance(rows) if by_prior is None else by_prior
    names = ["(intercept)", sample.design.overview.roles["response"], *(encoder.names[j] for j in terms)]
    return zip(names, conversion @ model.coefficients, np.sqrt(np.diag(covariance)), strict=True)


def _warnings(moments: Moments, sample: LinearSample, diagnostics: dict[str, float]) -> Iterator[str]:
    last, effective = moments.steps[-1], diagnostics["effective_sample_size"]
    case_weights = sample.weights[last.passed]
    unweighted = case_weights.sum() ** 2 / (case_weights @ case_weights)
    if effective < SMALL_EFFECTIVE_SHARE * unweighted or last.weights.max() > LARGE_WEIGHT:
        yield (
            f"A few rows carry the fit: the {len(last.passed)} complete rows count as {effective:.0f} once "
            f"weighted, and one stands for {last.weights.max():.3g} patients. Estimates are unstable and "
            "intervals may be too narrow. A lower max_weight steadies them, and leans more on the "
            "working model."
        )
    chance = np.ones(len(sample.rows))
    for step, pattern in zip(moments.steps, sample.design.overview.steps, strict=True):
        chance[step.reached] *= 1 - step.missingness.chance
        if step.missingness.ridge:
            yield (
                f"The model for a missing {listing(pattern.columns)} has no unique maximum, as happens when "
                "few rows stop there or a covariate decides who does. A weak prior steadied it."
            )
    if hopeless := int((chance < TINY_PROBABILITY).sum()):
        yield (
            f"Rows with under a {TINY_PROBABILITY:.0%} chance of being complete: {hopeless}. Hardly any "
            "complete row is like them, so the fit relies on the working model there."
        )
