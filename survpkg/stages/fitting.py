"""From the initial fit to the choice of λ."""

from dataclasses import replace

import numpy as np

from survpkg.arrays import Floats
from survpkg.config.analysis import (
    ModelSpec,
    PathSpec,
    SelectSpec,
    WeightsSpec,
)
from survpkg.config.estimators import ESTIMATORS
from survpkg.data.design import Overview
from survpkg.errors import ConvergenceError
from survpkg.models.base import Estimate, Model
from survpkg.selection.criteria import CRITERIA, Selection, plug_in_strength
from survpkg.selection.path import Path, trace
from survpkg.selection.penalties import PenaltyFamily, families_of
from survpkg.selection.weights import penalty_weights


def fit_initial(model: Model, overview: Overview, spec: ModelSpec, start: Estimate | None = None) -> Estimate:
    """The fit before selection. If there is none and a penalty could do without, the value says why."""
    scale = overview.scale
    try:
        if overview.obstacle is not None and spec.initial == "unpenalized":
            raise ConvergenceError(overview.obstacle)
        return model.fit(None if start is None else np.nan_to_num(start.coefficients) * scale).rescaled(
            1 / scale
        )
    except ConvergenceError as error:
        if ESTIMATORS[spec.estimator].needs_initial:
            raise
        return Estimate.missing(len(scale), str(error))


def compute_weights(initial: Estimate, overview: Overview, spec: WeightsSpec) -> Floats:
    """The penalty's weight on each standardised coefficient."""
    if initial.failure is not None and spec.penalty.needs_initial:
        raise ConvergenceError(initial.failure)
    unpenalized = overview.terms_of(spec.unpenalized) | ~overview.linear
    return penalty_weights(spec.penalty, initial.coefficients * overview.scale, unpenalized)


def trace_path(
    model: Model, overview: Overview, initial: Estimate, weights: Floats, spec: PathSpec, plug_in: bool
) -> Path:
    """The penalized fit at each λ."""
    loss = model.loss(initial.rescaled(overview.scale), spec)
    lambdas = [plug_in_strength(loss)] if plug_in else spec.lambdas
    path = trace(loss, _families(spec), weights, lambdas)
    return replace(path, coefficients=path.coefficients / overview.scale)


def select(path: Path, spec: SelectSpec) -> Selection:
    """The criterion at each λ."""
    return Selection(CRITERIA[spec.criterion](path))


def family_at(path: Path, step: int, spec: PathSpec) -> PenaltyFamily:
    return min(_families(spec), key=lambda family: abs(family.lambda2 - path.lambda2[step]))


def _families(spec: PathSpec) -> list[PenaltyFamily]:
    return families_of(spec.penalty, ESTIMATORS[spec.estimator].random_weights)
