"""The warning that the covariates nearly decide the exposure, so that like isn't compared with like."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.estimators.aipw.logistic import fit_logistic
from survpkg.numerics.arrays import Floats
from survpkg.studies.exposure.models import ExposureModel
from survpkg.studies.exposure.question import Question
from survpkg.terms.periods import START

# A patient has hardly any counterpart if their odds of a level are this many times above or below the overall
# odds. With two equal groups, that is a chance of under 5% of being in one of them.
EXTREME_ODDS = 20
# The share of such patients, and the share of a number's variance that the covariates explain, to warn at.
MANY_EXTREME, MOSTLY_EXPLAINED = 0.1, 0.9
# Strata count as covariates if they have at least this many patients on average. Matched sets don't.
LARGE_STRATUM, MOST_STRATA = 20, 50
# Of more patients than this, a sample is enough to judge by.
ENOUGH_PATIENTS = 50_000
ADVICE = (
    "The adjusted effect then rests on the model's form more than on a comparison of similar patients. "
    "Consider keeping, with where, only those who could have had either."
)


def overlap_warnings(question: Question, model: ExposureModel) -> Iterator[str]:
    design, column = next(model.completed()), question.levels.column
    first, encoder = np.flatnonzero(design.first_rows), design.encoder
    if len(first) > ENOUGH_PATIENTS:
        first = np.random.default_rng(0).choice(first, ENOUGH_PATIENTS, replace=False)
        first.sort()
    values = {name: each[first] for name, each in design.values.items() if name != START}
    others = [column not in columns for columns in encoder.columns_of_terms]
    matrix = encoder.encode(values, len(first))[:, others] / encoder.scale[others]
    stratum, strata = design.outcome.stratum[first], len(design.overview.strata)
    if strata <= min(MOST_STRATA, len(stratum) / LARGE_STRATUM):
        matrix = np.column_stack([matrix, stratum[:, None] == np.arange(1, strata)])
    if question.exposure_changes or not matrix.shape[1]:
        return
    matrix = np.column_stack([np.ones(len(matrix)), matrix - matrix.mean(axis=0)])
    weights = design.weights[first] / design.weights[first].mean()
    if question.levels.grouping.is_cut:
        if (explained := _explained(matrix, values[column], weights)) > MOSTLY_EXPLAINED:
            yield (
                f"The other covariates explain {explained:.0%} of the variance of {column}, so similar "
                "patients hardly differ in it. Its adjusted effect then rests on the model's form."
            )
        return
    (reference, in_reference), *groups = question.levels.grouping.rows(values[column]).items()
    for name, in_group in groups:
        both = in_group | in_reference
        if not (in_group.any() and in_reference.any()):
            continue
        if (share := _extreme(matrix[both], in_group[both].astype(np.float64), weights[both])) > MANY_EXTREME:
            yield (
                f"The patients whose {column} is {name} and {reference} hardly overlap: for {share:.0%} of "
                f"them, the other covariates all but decide which group they are in. {ADVICE}"
            )


def _explained(matrix: Floats, values: Floats, weights: Floats) -> float:
    """The adjusted R² of a linear regression."""
    roots, centred = np.sqrt(weights), values - np.average(values, weights=weights)
    residuals = centred - matrix @ np.linalg.lstsq(matrix * roots[:, None], centred * roots)[0]
    spare = max(len(values) - matrix.shape[1], 1) / (len(values) - 1)
    return float(1 - weights @ residuals**2 / (weights @ centred**2) / spare)


def _extreme(matrix: Floats, exposed: Floats, weights: Floats) -> float:
    """The share of the patients whose odds of exposure are extreme, by a logistic regression."""
    with suppress(ConvergenceError):
        overall = np.log(weights @ exposed / (weights @ (1 - exposed)))
        fit = fit_logistic(matrix, exposed, weights)
        # Chance alone spreads the fitted odds, most of all with a rare level, so they are shrunk.
        slopes = fit.coefficients[1:]
        chi_square = float(slopes @ fit.slope[1:, 1:] @ slopes)
        shrinkage = max(1 - len(slopes) / max(chi_square, 1e-9), 0) if not fit.ridge else 1
        return float(
            np.average(shrinkage * np.abs(fit.log_odds - overall) > np.log(EXTREME_ODDS), weights=weights)
        )
    return 0.0
