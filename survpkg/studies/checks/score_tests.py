"""Score tests of one fit of one complete design, with its residuals and each row's influence.

Each test is of terms that the model lacks, at coefficients of 0: a term's product with a function of time, to
test that its effect is constant, or a spline's two bends, to test that it is linear.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.cohort.design import Design
from survpkg.cohort.patients import uncut
from survpkg.estimators.interface import Model
from survpkg.estimators.linear.shared import LinearModel
from survpkg.estimators.npmle.intervals.model import IntervalModel
from survpkg.estimators.npmle.intervals.scores import added_scores
from survpkg.estimators.transformation.martingales import AddedScores, effects_over_time, time_shape
from survpkg.estimators.transformation.shared import TransformationModel
from survpkg.estimators.weighted import WeightedRows
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare
from survpkg.numerics.quantiles import interpolated_quantiles
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term

ALL = "(all)"
# A natural cubic spline with Harrell's four knots adds two terms to a straight line.
KNOTS, LEAST_VALUES = (0.05, 0.35, 0.65, 0.95), 10
# A direction with less than this share of its variance left is one that the model has already.
LEFT = 1e-8
VALUE_BINS = 10


@dataclass(frozen=True)
class Checked:
    """The tests, residuals and influences of one fit."""

    tests: dict[tuple[str, str], tuple[float, int]]  # χ² and its degrees of freedom, by test and covariate
    residuals: Floats  # of each row of the design
    influence: Floats  # of each row on each coefficient, on its covariate's own scale
    # A row for each stretch of time: its middle, then each term's local effect, then their standard errors.
    over_time: Floats | None = None
    turns: Floats | None = None  # for each term, the time at which to cut it into periods


def check_fit(model: Model, coefficients: Floats) -> Checked:
    """Check a model at its standardised coefficients."""
    assert isinstance(model, TransformationModel | LinearModel | IntervalModel)
    sample, terms = model.sample, len(coefficients)
    encoder, (static, bends) = sample.design.encoder, _with_bends(sample, sample.matrix)
    blocks = {("linear", name): [first, first + 1] for name, first in bends.items()}
    rows, variance, over_time, turns = None, None, None, None
    if isinstance(model, LinearModel):
        score, slope, rows = _linear_scores(model, static, coefficients)
        residuals, fitted_rows = model.residuals(coefficients), rows[:, :terms]
    elif isinstance(model, IntervalModel):
        scores = added_scores(model.sample, coefficients, static)
        score, slope, variance, residuals = (
            scores.score,
            scores.slope[:, :terms],
            scores.slope,
            scores.likelihood.martingale(),
        )
        rows, fitted_rows = (
            scores.influence() if sample.needs_sandwich else None,
            scores.influence()[:, :terms],
        )
    else:
        added = AddedScores(model.sample, coefficients, static, time_shape(model.sample))
        residuals, score, slope, variance = added.residuals, added.score, added.slope, added.variance
        rows = added.influence(whole=True) if sample.needs_sandwich else None
        fitted_rows = added.influence(whole=False) if rows is None else rows[:, :terms]
        over_time, turns = effects_over_time(added, coefficients)
    if not isinstance(model, LinearModel):
        constant: dict[tuple[str, str], list[int]] = {}
        for position, term in enumerate(encoder.terms):
            constant.setdefault(("constant", term.covariate), []).append(static.shape[1] + position)
        blocks = constant | {("constant", ALL): [*range(static.shape[1], len(score))]} | blocks
    if rows is not None:
        variance = sample.robust_variance(rows)
    assert variance is not None
    bread, carried = np.linalg.inv(slope[:terms]), np.eye(len(score))
    carried[:, :terms] -= slope @ bread
    efficient, score = carried @ variance @ carried.T, carried @ score
    # As for the effects, few events make the variance too small. Cox's own tests are left as R has them.
    if sample.needs_sandwich or sample.spec.error != "ph" or sample.spec.fits_intervals:
        efficient *= 1 + terms / sample.design.event_count(sample.spec.variance)
    tests = {
        key: _chi_square(score[block], efficient[np.ix_(block, block)], variance.diagonal()[block])
        for key, block in blocks.items()
    }
    influence = fitted_rows @ (bread.T / encoder.scale)
    influence *= sample.weights[:, None]
    return Checked(tests, _by_row(sample, residuals), _by_row(sample, influence), over_time, turns)


def _chi_square(score: Floats, variance: Floats, before: Floats) -> tuple[float, int]:
    """A score's χ² and degrees of freedom. `before` is its variance before adjusting for the fitted terms."""
    scale = np.sqrt(before.clip(1e-300))
    variances, directions = np.linalg.eigh(variance / np.outer(scale, scale))
    kept = variances > LEFT
    return float((((score / scale) @ directions[:, kept]) ** 2 / variances[kept]).sum()), int(kept.sum())


def _with_bends(sample: WeightedRows, matrix: Floats) -> tuple[Floats, dict[str, int]]:
    """The matrix with two bends added for each numeric term, and the position of each term's first bend."""
    encoder, counts = sample.design.encoder, _patient_counts(sample)
    knots, products = {}, {each.name for each in encoder.derived if len(each.parts) > 1}
    for position, term in enumerate(encoder.terms):
        if term.linear and term.gap is None and term.window is None and term.covariate not in products:
            column = np.ascontiguousarray(matrix[:, position])
            if len(np.unique(column[:100])) >= LEAST_VALUES or len(np.unique(column)) >= LEAST_VALUES:
                found = interpolated_quantiles(column, counts, KNOTS)
                knots[position] = found if np.diff(found).all() else np.quantile(np.unique(column), KNOTS)
    terms, positions = matrix.shape[1], np.array(list(knots), np.int64)
    columns = np.empty((len(matrix), terms + 2 * len(knots)))
    _fill_bends(matrix, positions, np.reshape(list(knots.values()), (-1, len(KNOTS))), columns)
    return columns, {encoder.terms[position].name: terms + 2 * k for k, position in enumerate(knots)}


@compiled_bare
def _fill_bends(matrix: Floats, positions: Integers, knots: Floats, columns: Floats) -> None:
    """Fill `columns` with the matrix, and then two natural cubic spline terms for each of the `positions`."""
    terms = matrix.shape[1]
    for i in range(len(matrix)):
        for term in range(terms):
            columns[i, term] = matrix[i, term]
        for k in range(len(positions)):
            x, last = matrix[i, positions[k]], knots[k, 3]
            beyond = max(x - last, 0.0) ** 3
            third = (max(x - knots[k, 2], 0.0) ** 3 - beyond) / (last - knots[k, 2])
            for j in range(2):
                bend = (max(x - knots[k, j], 0.0) ** 3 - beyond) / (last - knots[k, j])
                columns[i, terms + 2 * k + j] = bend - third


def _linear_scores(model: LinearModel, static: Floats, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
    """The scores, their working slope and their influence rows, in the model that has the bends at 0."""
    sample, terms = model.sample, len(coefficients)
    encoder = Encoder(tuple(Term(str(position), str(position)) for position in range(static.shape[1])))
    wider = model.for_terms(replace(sample.design, encoder=encoder, matrix=static))
    point = np.r_[coefficients, np.zeros(static.shape[1] - terms)]
    centred = static - np.average(static, axis=0, weights=sample.weights)
    weighted = centred.T * sample.weights
    return weighted @ wider.residuals(point), weighted @ centred[:, :terms], wider.influence(point)


def _by_row(sample: WeightedRows, values: Floats) -> Floats:
    """Put the values of a sample's subjects in the order of the design's rows."""
    rows = np.zeros((len(sample.design.weights), *values.shape[1:]))
    rows[sample.rows] = values
    return rows


def _patient_counts(sample: WeightedRows) -> Floats:
    """How many patients with its covariates each subject stands for. A row that was cut counts once."""
    design = sample.design
    counts = design.counts(sample.spec.variance)[sample.rows]
    if design.links.continues is not None:
        counts = counts * ~pd.Series(uncut(design)[1][sample.rows]).duplicated().to_numpy()
    return counts


def binned_residuals(design: Design, variance: str | None, position: int, residuals: Floats) -> Floats:
    """For each tenth of a term's values: their mean, the mean residual, and its standard error."""
    design, places = uncut(design)
    residuals = np.bincount(places, residuals).astype(np.float64)
    filled = ~np.isnan(design.matrix[:, position])
    x, residuals, weights = design.matrix[filled, position], residuals[filled], design.weights[filled]
    counts = design.counts(variance)[filled]
    edges = interpolated_quantiles(x, counts, np.arange(1, VALUE_BINS) / VALUE_BINS)
    group = np.unique(edges).searchsorted(x)
    totals = np.bincount(group, weights)
    shares = weights / totals[group]
    centres, means = np.bincount(group, shares * x), np.bincount(group, shares * residuals)
    errors = np.sqrt(np.bincount(group, (shares * (residuals - means[group])) ** 2 / counts))
    return np.column_stack([centres, means, errors])[totals > 0]
