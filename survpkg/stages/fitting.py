"""From the initial fit to the choice of λ."""

from dataclasses import replace

import numpy as np

from survpkg.config.analysis import PathSpec, SelectSpec, WeightsSpec
from survpkg.config.estimators import ESTIMATORS
from survpkg.config.model import ModelSpec
from survpkg.data.design import Design, Overview
from survpkg.errors import ConvergenceError, located
from survpkg.estimators.interface import Estimate, Model, RateProfile
from survpkg.numerics.arrays import Floats
from survpkg.selection.criteria import CRITERIA, Selection, plug_in_strength
from survpkg.selection.groups import Groups, Whitened, sizes
from survpkg.selection.path import Path, trace
from survpkg.selection.penalties import PenaltyFamily, families_of
from survpkg.selection.weights import penalty_weights
from survpkg.stages.problem import screened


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
    groups = groups_of(overview, spec)
    magnitudes = sizes(groups.forward(initial.coefficients * overview.scale), groups.bounds)
    return penalty_weights(spec.penalty, magnitudes, unpenalized)


def trace_path(
    model: Model, overview: Overview, initial: Estimate, weights: Floats, spec: PathSpec, plug_in: bool
) -> Path:
    """The penalized fit at each λ."""
    groups = groups_of(overview, spec)
    loss = groups.loss(model.loss(initial.rescaled(overview.scale), spec))
    lambdas = [plug_in_strength(loss)] if plug_in else spec.lambdas
    path = trace(loss, _families(spec, groups), weights, lambdas)
    fits = groups.back(path.coefficients)
    separated = [
        step for step, fit in enumerate(fits) if not path.lambda2[step] and model.nearly_separates(fit)
    ]
    candidates = overview.candidates or len(overview.terms)
    return replace(path, coefficients=fits / overview.scale, separated=separated, candidates=candidates)


def select(path: Path, spec: SelectSpec) -> Selection:
    """The criterion at each λ."""
    return Selection(np.where(path.eligible, CRITERIA[spec.criterion](path), np.inf))


def profile_rate(design: Design, spec: ModelSpec, level: float) -> RateProfile:
    """The profile likelihood of the odds rate, with every term that passes the screen and no penalty."""
    from survpkg.studies.odds_rate.profile import profile_odds_rate  # brings in numba

    with located("profile_odds_rate"):
        return profile_odds_rate(screened(design, spec), level)


def groups_of(overview: Overview, spec: WeightsSpec) -> Groups:
    correlations = overview.factor_correlations() if spec.grouped else {}
    return Whitened.of(correlations, len(overview.terms)) if correlations else Groups()


def family_at(path: Path, step: int, spec: PathSpec, groups: Groups) -> PenaltyFamily:
    return min(_families(spec, groups), key=lambda family: abs(family.lambda2 - path.lambda2[step]))


def _families(spec: PathSpec, groups: Groups) -> list[PenaltyFamily]:
    families = families_of(spec.penalty, ESTIMATORS[spec.estimator].random_weights)
    return [replace(family, bounds=groups.bounds) for family in families]
