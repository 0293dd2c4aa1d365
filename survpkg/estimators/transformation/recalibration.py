"""A transformation model of an outcome on a few given columns, with each row's influence on the fit."""

from typing import NamedTuple

import numpy as np

from survpkg.cohort.design import Cohort, Design
from survpkg.cohort.overview import Overview
from survpkg.config.model import ErrorFamily, ModelSpec
from survpkg.estimators.transformation.sample import Sample
from survpkg.estimators.transformation.sensitivity import Sensitivity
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

    H is that of the last stratum. The search starts from a coefficient of 1 for the first column.
    """
    outcome, weights = right_censored(outcome).censored_at(time), weights / weights.mean()
    values = {str(position): column for position, column in enumerate(columns.T)}
    encoder = Encoder(tuple(measured([Term(name, name) for name in values], columns, weights)))
    overview = Overview(len(weights), len(weights), int(outcome.has_event.sum()))
    design = Design.of(Cohort(overview, outcome, values, weights, None), encoder)
    hazard = "subdistribution" if outcome.censoring_weights("subdistribution") else None
    keys = {"error": error, "hazard": hazard, "variance": "model", "ties": "efron"}
    sample, scale = Sample.of(design, ModelSpec().model_copy(update=keys)), encoder.scale
    fit = Sensitivity.at_root(sample, np.eye(len(scale))[0] * scale)
    derivatives, loads = np.zeros((len(weights), 1 + len(scale))), np.eye(1 + len(scale))[:1]
    slopes = np.column_stack([sample.origin, np.diag(1 / scale)])
    fit.add_influence(slopes, np.array([len(fit.times) - 1]), loads, derivatives)
    return Refit(
        fit.coefficients @ slopes + fit.transformation[-1] * loads[0], derivatives * weights[:, None]
    )
