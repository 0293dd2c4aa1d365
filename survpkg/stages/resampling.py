"""The replicates, by either method."""

import numpy as np

from survpkg.arrays import Floats
from survpkg.config.analysis import (
    ChainSpec,
    Method,
)
from survpkg.data.design import Overview
from survpkg.inference.influence import influence_noise
from survpkg.inference.perturbation import Draw, Replicate, perturb
from survpkg.models.base import Estimate, Model
from survpkg.selection.path import Path
from survpkg.stages.fitting import compute_weights, family_at, fit_initial, select, trace_path


def resample(
    model: Model,
    overview: Overview,
    initial: Estimate,
    spec: ChainSpec,
    seed: int,
    numbers: range,
    method: Method = "perturbation",
) -> list[Replicate]:
    """The replicates with these numbers."""
    if not numbers:
        return []
    draw = (_by_perturbation if method == "perturbation" else _by_influence)(model, overview, initial, spec)
    return perturb(draw, len(replicated_names(overview, initial)), seed, numbers)


def replicated_names(overview: Overview, initial: Estimate) -> list[str]:
    """What a replicate holds: each term, then the kernel term's curve at each of its nodes."""
    if overview.kernel is None or initial.curve is None:
        return overview.names
    nodes = range(1, len(initial.curve.nodes) + 1)
    return [*overview.names, *(f"{overview.kernel.name}[node {number}]" for number in nodes)]


def _by_perturbation(model: Model, overview: Overview, initial: Estimate, spec: ChainSpec) -> Draw:
    """A replicate repeats every stage from the initial fit to the choice of λ."""
    perturbation = model.perturbation(initial.rescaled(overview.scale))

    def draw(generator: np.random.Generator) -> tuple[float, Floats]:
        perturbed = perturbation(generator)
        estimate = fit_initial(perturbed, overview, spec, start=initial)
        _, path, step = _choose(perturbed, overview, estimate, spec)
        chosen = path.coefficients[step]
        curve = perturbed.kernel_fit(estimate.rescaled(overview.scale), chosen * overview.scale)
        return path.lambdas[step], chosen if curve is None else np.concatenate([chosen, curve.levels])

    return draw


def _by_influence(model: Model, overview: Overview, initial: Estimate, spec: ChainSpec) -> Draw:
    """A replicate keeps the weights, λ and the terms selected, and solves for those with a shifted score."""
    from survpkg.selection.shifted import solve_shifted  # brings in numba, which choosing λ does without

    weights, path, step = _choose(model, overview, initial, spec)
    scale, strength = overview.scale, path.lambdas[step]
    solution, penalty = path.coefficients[step] * scale, family_at(path, step, spec).at(strength)
    loss = model.loss(initial.rescaled(scale), spec)
    variance = model.precision(initial.rescaled(scale), solution).influence
    assert variance is not None, "the config allows `influence` only where there are influence rows"
    noise = influence_noise(variance())
    return lambda generator: (
        strength,
        solve_shifted(loss, penalty, weights, solution, noise(generator)) / scale,
    )


def _choose(model: Model, overview: Overview, initial: Estimate, spec: ChainSpec) -> tuple[Floats, Path, int]:
    """The weights, the path and the step chosen."""
    weights = compute_weights(initial, overview, spec)
    path = trace_path(model, overview, initial, weights, spec, spec.plug_in)
    return weights, path, select(path, spec).step
