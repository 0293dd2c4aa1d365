"""The replicates, by either method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from survpkg.config.analysis import ChainSpec
from survpkg.config.estimators import ESTIMATORS
from survpkg.config.resampling import Method
from survpkg.data.design import Overview
from survpkg.estimators.interface import Estimate
from survpkg.inference.influence import influence_noise
from survpkg.inference.perturbation import Replicate, perturb
from survpkg.numerics.arrays import Floats
from survpkg.prediction.predictor import anchored, find_anchors, law_of
from survpkg.stages.fitting import family_at, fit_initial, groups_of
from survpkg.stages.predicting import Completed
from survpkg.stages.problem import Problem
from survpkg.stages.tuning import Choice, choose

# From a replicate's random numbers to its λ and its fit.
Refit = Callable[[np.random.Generator], tuple[float, Completed]]


def resample(
    problem: Problem,
    choice: Choice,
    spec: ChainSpec,
    seed: int,
    numbers: range,
    method: Method = "perturbation",
) -> list[Replicate]:
    """The replicates with these numbers."""
    if not numbers:
        return []
    fit = Completed.of(problem, choice.initial, choice.coefficients)
    law, anchors = law_of(spec.error, problem.whole), find_anchors(fit.baseline)
    refit = (_by_perturbation if method == "perturbation" else _by_influence)(problem, choice, spec, seed)

    def draw(generator: np.random.Generator) -> tuple[float, Floats, Floats]:
        strength, new = refit(generator)
        return strength, new.values_at(fit.nodes), anchored(law, new.baseline, fit.baseline, anchors)

    return perturb(draw, len(replicated_names(problem.whole, choice.initial)), seed, numbers)


def replicated_names(overview: Overview, initial: Estimate) -> list[str]:
    """What a replicate holds: each term, then the kernel term's curve at each of its nodes."""
    if overview.kernel is None or initial.curve is None:
        return overview.names
    nodes = range(1, len(initial.curve.nodes) + 1)
    return [*overview.names, *(f"{overview.kernel.name}[node {number}]" for number in nodes)]


def _by_perturbation(problem: Problem, choice: Choice, spec: ChainSpec, seed: int) -> Refit:
    """A replicate repeats every stage from the screen to the choice of λ."""
    design, reweights = problem.design, ESTIMATORS[spec.estimator].reweights
    if design is not None and reweights and (spec.screen is not None or spec.criterion == "cv"):
        draw_multipliers = design.multiplier_draws(spec.variance)

        def perturbed(generator: np.random.Generator) -> tuple[Problem, Estimate | None]:
            return Problem.of(replace(design, multipliers=draw_multipliers(generator)), spec), None
    else:
        perturbation = problem.model.perturbation(choice.initial.rescaled(problem.overview.scale))
        if spec.criterion == "cv":  # a shift of the score can't be split into folds
            spec = spec.model_copy(update={"criterion": "bic", "lambdas": (choice.strength,)})

        def perturbed(generator: np.random.Generator) -> tuple[Problem, Estimate | None]:
            return replace(problem, model=perturbation(generator)), choice.initial

    def refit(generator: np.random.Generator) -> tuple[float, Completed]:
        new, start = perturbed(generator)
        chosen = choose(new, fit_initial(new.model, new.overview, spec, start), spec, seed)
        return chosen.strength, Completed.of(new, chosen.initial, chosen.coefficients)

    return refit


def _by_influence(problem: Problem, choice: Choice, spec: ChainSpec, _: int) -> Refit:
    """A replicate keeps the weights, λ and the terms selected, and solves for those with a shifted score.

    Its baseline is that of reweighted rows, which adds the noise that the coefficients don't explain.
    """
    from survpkg.selection.shifted import solve_shifted  # brings in numba, which choosing λ does without

    model, scale, groups = problem.model, problem.overview.scale, groups_of(problem.overview, spec)
    initial, solution = choice.initial.rescaled(scale), choice.coefficients * scale
    penalty = family_at(choice.path, choice.selection.step, spec, groups).penalty(choice.strength)
    loss, variance = groups.loss(model.loss(initial, spec)), model.precision(initial, solution).influence
    assert variance is not None, "the config allows `influence` only where there are influence rows"
    noise, perturbation = influence_noise(variance()), model.perturbation(initial)

    def refit(generator: np.random.Generator) -> tuple[float, Completed]:
        shift = groups.back(noise(generator))
        shifted = groups.back(solve_shifted(loss, penalty, choice.weights, groups.forward(solution), shift))
        reweighted = replace(problem, model=perturbation(generator))
        return choice.strength, Completed.of(reweighted, choice.initial, shifted / scale)

    return refit
