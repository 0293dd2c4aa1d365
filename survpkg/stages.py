"""The chain, as pure functions: initial fit → weights → path → select → resample → summarise.

It starts from a `Design`, which `survpkg.data.preparation.prepare` makes. A workflow job reads a stage's
inputs from artifacts and `survpkg.fit` passes them in memory. Coefficients pass between stages on the
covariates' own scale, exactly as they are stored, so both routes give the same numbers to the last bit.
Models and selection work on standardised terms, and this module is the only place that converts.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survpkg.arrays import Floats
from survpkg.config.analysis import (
    AnalysisSpec,
    ChainSpec,
    Importance,
    Method,
    ModelSpec,
    PathSpec,
    SelectSpec,
    WeightsSpec,
)
from survpkg.config.estimators import ESTIMATORS
from survpkg.data.design import Design, Overview
from survpkg.errors import ConvergenceError, InputError, located
from survpkg.inference.formulas import sandwich, with_random_weights
from survpkg.inference.influence import influence_noise
from survpkg.inference.perturbation import Draw, Replicate, count_failures, perturb
from survpkg.models.base import Estimate, Model, sample_size
from survpkg.quadratic import Precision
from survpkg.results import tables
from survpkg.results.cautions import cautions
from survpkg.results.curves import curve_table
from survpkg.results.summary import Fit, Summary
from survpkg.selection.criteria import CRITERIA, Selection, plug_in_strength
from survpkg.selection.path import Path, trace
from survpkg.selection.penalties import PenaltyFamily, families_of
from survpkg.selection.weights import penalty_weights

# The importance sampler holds a few numbers for each draw and row.
MOST_DRAWN = 50_000_000


def check(design: Design, spec: ChainSpec) -> None:
    """Raise any `InputError` that this analysis of this design would meet, without fitting."""
    if design.overview.obstacle is not None and spec.needs_unpenalized_fit:
        raise InputError(
            f"{design.overview.obstacle} List fewer covariates, or select among them with initial: ridge, "
            "or with estimator: npmle and penalty: lasso."
        )
    if design.overview.zero_times is not None and ESTIMATORS[spec.estimator].takes_log:
        raise InputError(
            f"column {design.overview.roles['time']!r} is 0 in {design.overview.zero_times}, and "
            f"{spec.estimator} takes its log. Give those rows a short positive time, or use a response."
        )
    sample_size(design, spec)
    rows, integration = design.overview.rows, spec.integration
    if isinstance(integration, Importance) and integration.importance * rows > MOST_DRAWN:
        raise InputError(
            f"integration.importance: {integration.importance} draws for {rows} rows would need too much "
            "memory. Use fewer, or integration: exact."
        )
    with located("unpenalized"):
        design.overview.terms_of(spec.unpenalized)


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


def summarise(
    *,
    model: Model,
    overview: Overview,
    initial: Estimate,
    weights: Floats,
    path: Path,
    selection: Selection,
    replicates: Sequence[Replicate],
    spec: AnalysisSpec,
) -> Summary:
    """The chosen fit with its standard errors, intervals, curves, baseline and warnings."""
    failures = count_failures(replicates)
    scale, estimate = overview.scale, path.coefficients[selection.step]
    solution = estimate * scale
    precision = model.precision(initial.rescaled(scale), solution)
    formula, ridged = _covariances(precision, solution, path, selection.step, weights, spec)
    curve = model.kernel_fit(initial.rescaled(scale), solution)
    draws = np.array([replicate.coefficients for replicate in replicates if replicate.failure is None])
    draws, curve_draws = np.hsplit(draws.reshape(-1, len(replicated_names(overview, initial))), [len(scale)])
    units = np.outer(scale, scale)
    chosen = tables.ChosenFit(estimate, formula / units, ridged / units, draws)
    coefficients = tables.coefficient_table(overview, initial, chosen, spec.resampling)
    findings = model.findings(solution)
    cycles = {} if initial.cycle is None else {"initial_cycle": initial.cycle}
    fit = Fit(
        coefficients=coefficients,
        curves=curve_table(overview, chosen, curve, curve_draws, spec.resampling),
        path=tables.path_table(overview.names, path),
        selection=tables.selection_table(path, selection),
        baseline=tables.baseline_table(overview.strata, model.baseline(solution, curve)),
        missingness=tables.missingness_table(findings.missingness),
        intercept=findings.intercept,
        diagnostics={**cycles, **findings.diagnostics},
        warnings=(
            *cautions(coefficients, overview, initial, path, selection.step, failures, spec),
            *findings.warnings,
        ),
    )
    return Summary(fit, overview, spec)


def _choose(model: Model, overview: Overview, initial: Estimate, spec: ChainSpec) -> tuple[Floats, Path, int]:
    """The weights, the path and the step chosen."""
    weights = compute_weights(initial, overview, spec)
    path = trace_path(model, overview, initial, weights, spec, spec.plug_in)
    return weights, path, select(path, spec).step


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
    solution, penalty = path.coefficients[step] * scale, _family_at(path, step, spec).at(strength)
    loss = model.loss(initial.rescaled(scale), spec)
    variance = model.precision(initial.rescaled(scale), solution).influence
    assert variance is not None, "the config allows `influence` only where there are influence rows"
    noise = influence_noise(variance())
    return lambda generator: (
        strength,
        solve_shifted(loss, penalty, weights, solution, noise(generator)) / scale,
    )


def _family_at(path: Path, step: int, spec: PathSpec) -> PenaltyFamily:
    return min(_families(spec), key=lambda family: abs(family.lambda2 - path.lambda2[step]))


def _families(spec: PathSpec) -> list[PenaltyFamily]:
    return families_of(spec.penalty, ESTIMATORS[spec.estimator].random_weights)


def _covariances(
    precision: Precision, solution: Floats, path: Path, step: int, weights: Floats, spec: PathSpec
) -> tuple[Floats, Floats]:
    """The method's own formula and the sandwich, for the standardised solution at one step of a path."""
    family = _family_at(path, step, spec)
    kept, ridge = solution != 0, path.size * family.ridge(path.lambdas[step], solution, weights)
    if family.exponent is None:
        return sandwich(precision, kept), sandwich(precision, kept, ridge)
    return with_random_weights(precision, kept, family.exponent * ridge), sandwich(precision, kept, ridge)
