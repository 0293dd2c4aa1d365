"""The last stage, which gathers all the others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survpkg.config.analysis import AnalysisSpec, PathSpec
from survpkg.estimators.interface import RateProfile
from survpkg.inference.formulas import sandwich, with_random_weights
from survpkg.inference.perturbation import Replicate, count_failures
from survpkg.numerics.arrays import Floats
from survpkg.results import tables
from survpkg.results.accuracy import HeldOut, accuracy_tables
from survpkg.results.cautions import cautions
from survpkg.results.curves import curve_table
from survpkg.results.predictions import Predictions
from survpkg.results.summary import Fit, Summary
from survpkg.stages.fitting import family_at, groups_of
from survpkg.stages.predicting import Completed, build_predictor
from survpkg.stages.problem import Problem
from survpkg.stages.tuning import Choice


def summarise(
    problem: Problem,
    choice: Choice,
    replicates: Sequence[Replicate],
    splits: Sequence[HeldOut],
    profile: RateProfile | None,
    spec: AnalysisSpec,
) -> Summary:
    """The chosen fit with its standard errors, intervals, curves, baseline, accuracy and warnings."""
    failures = count_failures(replicates)
    overview, initial, resampling = problem.overview, choice.initial, spec.resampling
    completed = Completed.of(problem, initial, choice.coefficients)
    coefficients, curves = _estimates(problem, choice, completed, replicates, spec)
    findings = problem.model.findings(choice.coefficients * overview.scale)
    candidates = [covariate.name for covariate in overview.covariates]

    optional = accuracy_tables(
        splits, resampling.level, counts_patients=overview.variance(spec.variance) == "model"
    )
    figures: dict[str, float | None] = {"initial_cycle": initial.cycle, **findings.diagnostics}
    if failures:
        figures["failed_replicates"] = sum(failures.values())
    if findings.missingness:
        optional["missingness"] = tables.missingness_table(findings.missingness)
    if problem.scores is not None:
        optional["screening"] = tables.screening_table(problem.scores, candidates)
    if profile is not None:
        optional["odds_rate"] = tables.odds_rate_table(profile)
        figures.update(
            odds_rate=profile.estimate, odds_rate_lower=profile.lower, odds_rate_upper=profile.upper
        )
    predictions = None
    if problem.design is not None:
        predictor = build_predictor(problem, completed, spec, replicates)
        predictions = Predictions(predictor, candidates, resampling.level)

    warnings = cautions(coefficients, overview, initial, choice.path, choice.selection.step, failures, spec)
    fit = Fit(
        coefficients=coefficients,
        curves=curves,
        path=tables.path_table(overview.names, choice.path),
        selection=tables.selection_table(choice.path, choice.selection),
        baseline=tables.baseline_table(overview.strata, completed.baseline),
        **optional,
        intercept=completed.baseline.intercept,
        diagnostics={name: figure for name, figure in figures.items() if figure is not None},
        warnings=(*warnings, *findings.warnings, *(doubt for split in splits for doubt in split.doubts)),
        _predictions=predictions,
    )
    return Summary(fit, problem.whole, spec)


def _estimates(
    problem: Problem,
    choice: Choice,
    completed: Completed,
    replicates: Sequence[Replicate],
    spec: AnalysisSpec,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of the coefficients and of the curves."""
    terms, (formula, ridged) = len(problem.whole.terms), _covariances(problem, choice, spec)
    draws = np.array([replicate.coefficients for replicate in replicates if replicate.failure is None])
    draws, curve_draws = np.hsplit(draws.reshape(-1, terms + len(completed.nodes)), [terms])
    columns = {
        "initial": choice.initial.coefficients,
        "initial_se": tables.standard_errors(choice.initial.covariance),
        "se_formula": tables.standard_errors(formula),
        "se_sandwich": tables.standard_errors(ridged),
    }
    known = {name: problem.widened(values, np.nan) for name, values in columns.items()}
    chosen = tables.ChosenFit(choice.coefficients, formula, draws[:, problem.positions])
    return (
        tables.coefficient_table(problem.whole, completed.coefficients, known, draws, spec.resampling),
        curve_table(problem.overview, chosen, completed.curve, curve_draws, spec.resampling),
    )


def _covariances(problem: Problem, choice: Choice, spec: PathSpec) -> tuple[Floats, Floats]:
    """The method's own formula and the sandwich, on the covariates' own scale."""
    scale, groups, path = problem.overview.scale, groups_of(problem.overview, spec), choice.path
    precision = problem.model.precision(choice.initial.rescaled(scale), choice.coefficients * scale)
    precision, solution = groups.precision(precision), groups.forward(choice.coefficients * scale)
    family = family_at(path, choice.selection.step, spec, groups)
    kept, ridge = solution != 0, path.size * family.ridge(choice.strength, solution, choice.weights)
    if family.exponent is None:
        formula = sandwich(precision, kept)
    else:
        formula = with_random_weights(precision, kept, family.exponent * ridge)
    units, ridged = np.outer(scale, scale), sandwich(precision, kept, ridge)
    return groups.back_on_both_sides(formula) / units, groups.back_on_both_sides(ridged) / units
