"""Score tests of one fit of one complete design, with its residuals and each row's influence.

Each test is of terms that the model lacks, at coefficients of 0: a term's product with a function of time, to
test that its effect is constant, or a spline's two bends, to test that it is linear.
"""

from dataclasses import dataclass, replace

import numpy as np

from survpkg.cohort.design import Design
from survpkg.cohort.patients import uncut
from survpkg.estimators.interface import Model
from survpkg.estimators.linear.shared import LinearModel
from survpkg.estimators.npmle.intervals.model import IntervalModel
from survpkg.estimators.npmle.intervals.scores import added_scores
from survpkg.estimators.transformation.martingales import effects_over_time, scores_of_added_terms
from survpkg.estimators.transformation.shared import TransformationModel
from survpkg.estimators.weighted import WeightedRows
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import scaled_rows
from survpkg.numerics.quantiles import interpolated_quantiles
from survpkg.numerics.threads import one_thread
from survpkg.studies.checks.bends import Bends
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term

ALL = "(all)"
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


@one_thread()
def check_fit(model: Model, coefficients: Floats) -> Checked:
    """Check a model at its standardised coefficients."""
    assert isinstance(model, TransformationModel | LinearModel | IntervalModel)
    sample, terms = model.sample, len(coefficients)
    encoder, bends = sample.design.encoder, Bends.of(sample, sample.matrix)
    blocks = {
        ("linear", encoder.terms[position].name): [terms + 2 * k, terms + 2 * k + 1]
        for k, position in enumerate(bends.positions)
    }
    rows, variance, over_time, turns = None, None, None, None
    if isinstance(model, LinearModel):
        score, slope, rows = _linear_scores(model, bends.columns(), coefficients)
        residuals, fitted_rows = model.residuals(coefficients), rows[:, :terms]
    elif isinstance(model, IntervalModel):
        scores = added_scores(model.sample, coefficients, bends.columns())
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
        added = scores_of_added_terms(model.sample, coefficients, bends.columns)
        residuals, score, slope, variance = added.residuals, added.score, added.slope, added.variance
        fitted_rows = added.influence(whole=sample.needs_sandwich)
        rows, fitted_rows = fitted_rows if sample.needs_sandwich else None, fitted_rows[:, :terms]
        over_time, turns = effects_over_time(added, coefficients)
    if not isinstance(model, LinearModel):
        constant: dict[tuple[str, str], list[int]] = {}
        for position, term in enumerate(encoder.terms):
            constant.setdefault(("constant", term.covariate), []).append(bends.width + position)
        blocks = constant | {("constant", ALL): [*range(bends.width, len(score))]} | blocks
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
    influence = scaled_rows(fitted_rows @ (bread.T / encoder.scale), sample.weights)
    return Checked(tests, _by_row(sample, residuals), _by_row(sample, influence), over_time, turns)


def _chi_square(score: Floats, variance: Floats, before: Floats) -> tuple[float, int]:
    """A score's χ² and degrees of freedom. `before` is its variance before adjusting for the fitted terms."""
    scale = np.sqrt(before.clip(1e-300))
    variances, directions = np.linalg.eigh(variance / np.outer(scale, scale))
    kept = variances > LEFT
    return float((((score / scale) @ directions[:, kept]) ** 2 / variances[kept]).sum()), int(kept.sum())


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
    places = np.full(len(sample.design.weights), -1)
    places[sample.rows] = np.arange(len(sample.rows))
    rows = values.take(places, axis=0)
    rows[places < 0] = 0
    return rows


def binned_residuals(design: Design, variance: str | None, position: int, residuals: Floats) -> Floats:
    """For each tenth of a term's values: their mean, the mean residual, and its standard error."""
    if design.links.continues is not None:
        design, places = uncut(design)
        residuals = np.bincount(places, residuals).astype(np.float64)
    filled = ~np.isnan(design.matrix[:, position]) if design.overview.imputes else slice(None)
    x, residuals, weights = design.matrix[filled, position], residuals[filled], design.weights[filled]
    counts = design.counts(variance)[filled]
    edges = interpolated_quantiles(x, counts, np.arange(1, VALUE_BINS) / VALUE_BINS)
    group = np.sum([x > edge for edge in np.unique(edges)], axis=0, dtype=np.int8).astype(np.int64)
    totals = np.bincount(group, weights)
    shares = weights / totals[group]
    centres, means = np.bincount(group, shares * x), np.bincount(group, shares * residuals)
    errors = np.sqrt(np.bincount(group, (shares * (residuals - means[group])) ** 2 / counts))
    return np.column_stack([centres, means, errors])[totals > 0]
