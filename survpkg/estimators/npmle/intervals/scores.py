"""Score tests under the likelihood of intervals: of each covariate alone, and of terms that a fit lacks."""

from itertools import groupby, pairwise

import numpy as np

from survpkg.cohort.design import Cohort, Design
from survpkg.cohort.overview import Overview
from survpkg.config.model import ErrorFamily, ModelSpec
from survpkg.estimators.families import family_of
from survpkg.estimators.npmle.intervals.sample import AtBestLevels, IntervalSample, hazards_with_slope
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.bracket_likelihood import Scores
from survpkg.outcomes.intervals import Intervals
from survpkg.outcomes.kaplan_meier import chi_square
from survpkg.outcomes.outcome import Outcome
from survpkg.terms.encoder import Encoder

# Covariates are screened in blocks of so many.
BLOCK = 64


def univariate_scores(design: Design) -> tuple[list[str], Floats, Integers]:
    """The covariates of the linear terms, with the χ² and the df of each alone under proportional hazards."""
    weights = design.weights * (1 if design.multipliers is None else design.multipliers)
    at = Intervals.of(design.outcome).turnbull(weights).likelihood
    terms = design.encoder.linear_terms
    widths = {name: len(list(run)) for name, run in groupby(term.covariate for term in terms)}
    ends, tests = np.cumsum([0, *widths.values()]), []
    for block in (ends[first : first + BLOCK + 1] for first in range(0, len(widths), BLOCK)):
        columns = design.matrix[:, block[0] : block[-1]]
        spread = columns.std(axis=0)
        scores = at.shifted((columns - columns.mean(axis=0)) / np.where(spread > 0, spread, 1))
        score, spans = scores.score, (slice(*pair) for pair in pairwise(block - block[0]))
        tests += [chi_square(score[span], scores.slope[span, span]) for span in spans]
    statistics, df = np.reshape(tests, (-1, 2)).T
    return list(widths), np.nan_to_num(statistics), df.astype(np.int64)


def likelihood_gains(outcome: Outcome, weights: Floats, predictor: Floats, error: ErrorFamily) -> Floats:
    """How far these η raise each row's log likelihood. Each stratum's H is fitted with and without them."""
    cohort = Cohort(
        Overview(len(weights), len(weights), int(outcome.has_event.sum())), outcome, {}, weights, None
    )
    at = IntervalSample.of(
        Design.of(cohort, Encoder(())), ModelSpec().model_copy(update={"error": error})
    ).profile()
    null, fitted = at(predictor * 0), at(predictor)
    if isinstance(null, AtBestLevels) and isinstance(fitted, AtBestLevels):
        return fitted.likelihood.row_values - null.likelihood.row_values
    return predictor * np.nan


def added_scores(sample: IntervalSample, coefficients: Floats, static: Floats) -> Scores:
    """The scores of the columns `static`, and then of each term times the mean patient's risk so far."""
    at = sample.at(coefficients)
    mean = np.average(sample.matrix @ coefficients, weights=sample.weights)
    cumulative = hazards_with_slope(family_of(sample.spec.error), (at.levels + mean).clip(max=300))[0]
    shape = np.r_[0.5 - np.exp(-cumulative), 0]
    lower, upper = (
        np.column_stack([static, sample.matrix * shape[ends, None]])
        for ends in (at.brackets.lower, at.brackets.upper)
    )
    return at.scores(lower, upper)
