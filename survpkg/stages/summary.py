"""The last stage, which gathers all the others."""

from collections.abc import Sequence

import numpy as np

from survpkg.arrays import Floats
from survpkg.config.analysis import (
    AnalysisSpec,
    PathSpec,
)
from survpkg.data.design import Overview
from survpkg.inference.formulas import sandwich, with_random_weights
from survpkg.inference.perturbation import Replicate, count_failures
from survpkg.models.base import Estimate, Model
from survpkg.quadratic import Precision
from survpkg.results import tables
from survpkg.results.cautions import cautions
from survpkg.results.curves import curve_table
from survpkg.results.summary import Fit, Summary
from survpkg.selection.criteria import Selection
from survpkg.selection.path import Path
from survpkg.stages.fitting import family_at
from survpkg.stages.resampling import replicated_names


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
    failed = {"failed_replicates": sum(failures.values())} if failures else {}
    fit = Fit(
        coefficients=coefficients,
        curves=curve_table(overview, chosen, curve, curve_draws, spec.resampling),
        path=tables.path_table(overview.names, path),
        selection=tables.selection_table(path, selection),
        baseline=tables.baseline_table(overview.strata, model.baseline(solution, curve)),
        missingness=tables.missingness_table(findings.missingness),
        intercept=findings.intercept,
        diagnostics={**cycles, **findings.diagnostics, **failed},
        warnings=(
            *cautions(coefficients, overview, initial, path, selection.step, failures, spec),
            *findings.warnings,
        ),
    )
    return Summary(fit, overview, spec)


def _covariances(
    precision: Precision, solution: Floats, path: Path, step: int, weights: Floats, spec: PathSpec
) -> tuple[Floats, Floats]:
    """The method's own formula and the sandwich, for the standardised solution at one step of a path."""
    family = family_at(path, step, spec)
    kept, ridge = solution != 0, path.size * family.ridge(path.lambdas[step], solution, weights)
    if family.exponent is None:
        return sandwich(precision, kept), sandwich(precision, kept, ridge)
    return with_random_weights(precision, kept, family.exponent * ridge), sandwich(precision, kept, ridge)
