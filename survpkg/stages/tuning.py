"""Choosing λ: by a formula, or by cross-validation."""

from dataclasses import dataclass

import numpy as np

from survpkg.config.analysis import ChainSpec
from survpkg.data.splits import TUNING, assign_folds
from survpkg.data.subsets import take_terms
from survpkg.errors import located
from survpkg.estimators.interface import Estimate
from survpkg.estimators.table import build_model
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Loss
from survpkg.selection.criteria import Selection
from survpkg.selection.path import Path
from survpkg.stages.fitting import compute_weights, fit_initial, select, trace_path
from survpkg.stages.problem import Problem

FOLDS = 10


@dataclass(frozen=True)
class Choice:
    """The values of the stages from the initial fit to the choice of λ."""

    initial: Estimate
    weights: Floats
    path: Path
    selection: Selection

    @property
    def coefficients(self) -> Floats:
        return self.path.coefficients[self.selection.step]

    @property
    def strength(self) -> float:
        return float(self.path.lambdas[self.selection.step])


def choose(problem: Problem, initial: Estimate, spec: ChainSpec, seed: int) -> Choice:
    weights = compute_weights(initial, problem.overview, spec)
    path = trace_path(problem.model, problem.overview, initial, weights, spec, spec.plug_in)
    is_cv = spec.criterion == "cv"
    selection = cross_validate(problem, initial, path, spec, seed) if is_cv else select(path, spec)
    return Choice(initial, weights, path, selection)


def cross_validate(problem: Problem, initial: Estimate, path: Path, spec: ChainSpec, seed: int) -> Selection:
    """Twice the held-out loss, less that at the first step (Verweij and van Houwelingen, 1993).

    Each fold screens, fits and weights afresh. Its held-out loss is that of all rows less that of its own.
    """
    assert problem.design is not None
    folds, total = assign_folds(problem.design, FOLDS, seed, TUNING), np.zeros(len(path.lambdas))
    fixed = spec.model_copy(update={"lambdas": tuple(np.unique(path.lambdas)[::-1].tolist())})
    main_loss = problem.model.loss(initial.rescaled(problem.overview.scale), spec)
    for fold in range(FOLDS if path.coefficients.size else 0):
        with located("criterion: cv, in one of its folds"):
            part = Problem.of(problem.design, spec, folds != fold)
            start = fit_initial(part.model, part.overview, spec)
            weights = compute_weights(start, part.overview, spec)
            fits = trace_path(part.model, part.overview, start, weights, fixed, plug_in=False)
            whole, loss = _in_terms_of(part, problem, spec) or (problem, main_loss)
        held_out = {}
        for *penalty, fit, own in zip(fits.lambdas, fits.lambda2, fits.coefficients, fits.loss, strict=True):
            held_out[tuple(penalty)] = (
                loss.misfit(part.widened(fit)[whole.positions] * whole.overview.scale) - own
            )
        # A step that a fold's path doesn't reach can't be chosen.
        total += [held_out.get(penalty, np.inf) for penalty in zip(path.lambdas, path.lambda2, strict=True)]
    total[np.isnan(total) | ~path.eligible] = np.inf
    return Selection(2 * (total - total[np.isfinite(total)][:1].sum()))


def _in_terms_of(part: Problem, problem: Problem, spec: ChainSpec) -> tuple[Problem, Loss] | None:
    """All the rows with the terms that passed a fold's screen, and their loss; None if there is no screen."""
    if spec.screen is None or problem.design is None:
        return None
    design, positions = take_terms(problem.design, part.widened(np.ones(len(part.positions))) > 0)
    whole = Problem(build_model(design, spec), design.overview, positions)
    initial = fit_initial(whole.model, whole.overview, spec)
    return whole, whole.model.loss(initial.rescaled(whole.overview.scale), spec)
