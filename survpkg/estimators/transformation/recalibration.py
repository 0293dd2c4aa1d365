"""A transformation model of an outcome on a few given columns, with each row's influence on the fit."""

from typing import NamedTuple

import numpy as np

from survpkg.cohort.design import Cohort, Design
from survpkg.cohort.overview import Overview
from survpkg.config.model import ErrorFamily, ModelSpec
from survpkg.estimators.npmle.intervals.sample import IntervalSample
from survpkg.estimators.npmle.intervals.sensitivity import IntervalSensitivity
from survpkg.estimators.transformation.sample import Sample
from survpkg.estimators.transformation.sensitivity import Sensitive, Sensitivity
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.right_censored import right_censored
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term, measured


class Refit(NamedTuple):
    """H at a time and then the columns' coefficients, with each row's share of their errors."""

    coefficients: Floats
    shares: Floats


def refit(outcome: Outcome, weights: Floats, columns: Floats, error: ErrorFamily, time: float) -> Refit:
    """Fit the follow-up up to this time. With competing events, the model is of the incidence.

    Intervals can't be cut at a time, so they are fitted whole. H is that of the last stratum.
    The search starts from a coefficient of 1 for the first column.
    """
    outcome = right_censored(outcome).censored_at(time) if outcome.has_exact_times else outcome
    weights = weights / weights.mean()
    values = {str(position): column for position, column in enumerate(columns.T)}
    encoder = Encoder(tuple(measured([Term(name, name) for name in values], columns, weights)))
    overview = Overview(len(weights), len(weights), int(outcome.has_event.sum()))
    design = Design.of(Cohort(overview, outcome, values, weights, None), encoder)
    hazard = "subdistribution" if outcome.censoring_weights("subdistribution") else None
    keys = {"error": error, "hazard": hazard, "variance": "model", "ties": "efron"}
    spec, scale = ModelSpec().model_copy(update=keys), encoder.scale
    guess = (np.arange(len(scale)) == 0) * scale
    fit: Sensitive
    if outcome.has_exact_times:
        fit = Sensitivity.at_root(Sample.of(design, spec), guess)
        step = len(fit.times) - 1
    else:
        fit = IntervalSensitivity(IntervalSample.of(design, spec), guess)
        step = int(np.flatnonzero(fit.times <= time).max(initial=0))
    derivatives, loads = np.zeros((len(weights), 1 + len(scale))), np.eye(1 + len(scale))[:1]
    slopes = np.column_stack([fit.sample.origin, np.diag(1 / scale)])
    fit.add_influence(slopes, np.array([step]), loads, derivatives)
    return Refit(
        fit.coefficients @ slopes + fit.transformation[step] * loads[0], derivatives * weights[:, None]
    )
