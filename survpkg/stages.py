"""The chain, as pure functions: initial fit → weights → path → select → resample → summarise.

It starts from a `Design`, which `survpkg.data.preparation.prepare` makes. A workflow job reads a stage's
inputs from artifacts and `survpkg.fit` passes them in memory. Coefficients pass between stages on the
covariates' own scale, exactly as they are stored, so both routes give the same numbers to the last bit.
Models and selection work on standardised terms, and this module is the only place that converts.
"""

from collections.abc import Sequence
from dataclasses import replace

from survpkg.arrays import Floats
from survpkg.config.analysis import AnalysisSpec, ChainSpec, PathSpec, SelectSpec, WeightsSpec
from survpkg.data.design import Design, Overview
from survpkg.errors import located
from survpkg.inference.formulas import standard_errors
from survpkg.inference.perturbation import Replicate, count_failures, perturb
from survpkg.models.base import Estimate, Model, sample_size
from survpkg.results import tables
from survpkg.results.cautions import cautions
from survpkg.results.summary import Fit, Summary
from survpkg.selection.criteria import CRITERIA, Selection
from survpkg.selection.path import Path, ridge_equivalent, trace
from survpkg.selection.weights import penalty_weights


def check(design: Design, spec: ChainSpec) -> None:
    """Raise any `InputError` that this analysis of this design would meet, without fitting."""
    sample_size(design, spec)
    with located("unpenalized"):
        design.overview.terms_of(spec.unpenalized)


def fit_initial(model: Model, overview: Overview, start: Estimate | None = None) -> Estimate:
    """The unpenalized fit."""
    scale = overview.scale
    return model.fit(None if start is None else start.coefficients * scale).rescaled(1 / scale)


def compute_weights(initial: Estimate, overview: Overview, spec: WeightsSpec) -> Floats:
    """The penalty's weight on each standardised coefficient."""
    standardised = initial.coefficients * overview.scale
    return penalty_weights(spec.penalty.name, standardised, overview.terms_of(spec.unpenalized))


def trace_path(model: Model, overview: Overview, initial: Estimate, weights: Floats, spec: PathSpec) -> Path:
    """The penalized fit at each λ."""
    loss = model.loss(initial.rescaled(overview.scale), iterated=spec.solver == "iterated")
    path = trace(loss, weights, spec.lambdas)
    return replace(path, coefficients=path.coefficients / overview.scale)


def select(path: Path, spec: SelectSpec) -> Selection:
    """The criterion at each λ."""
    return Selection(CRITERIA[spec.criterion](path))


def resample(
    model: Model, design: Design, initial: Estimate, spec: ChainSpec, seed: int, numbers: range
) -> list[Replicate]:
    """The four stages above, again for each replicate. `initial` is only where their iterations start."""
    if not numbers:
        return []
    overview = design.overview

    def chain(multipliers: Floats) -> tuple[float, Floats]:
        perturbed = model.reweighted(multipliers)
        estimate = fit_initial(perturbed, overview, start=initial)
        path = trace_path(perturbed, overview, estimate, compute_weights(estimate, overview, spec), spec)
        step = select(path, spec).step
        return path.lambdas[step], path.coefficients[step]

    return perturb(chain, design.units(), len(overview.terms), seed, numbers)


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
    """The chosen fit with its standard errors, intervals, baseline and warnings."""
    failures = count_failures(replicates)
    scale, estimate = overview.scale, path.coefficients[selection.step]
    covariance = initial.rescaled(scale).covariance
    ridge = path.size * ridge_equivalent(path.lambdas[selection.step], estimate * scale, weights)
    chosen = tables.ChosenFit(
        estimate,
        se_formula=standard_errors(covariance, estimate != 0) / scale,
        se_sandwich=standard_errors(covariance, estimate != 0, ridge) / scale,
    )
    coefficients = tables.coefficient_table(overview.names, initial, chosen, replicates, spec.resampling)
    fit = Fit(
        coefficients=coefficients,
        path=tables.path_table(overview.names, path),
        selection=tables.selection_table(path, selection),
        baseline=tables.baseline_table(overview.strata, model.baseline(estimate * scale)),
        warnings=cautions(coefficients, overview, path, failures, spec),
    )
    return Summary(fit, overview, spec)
