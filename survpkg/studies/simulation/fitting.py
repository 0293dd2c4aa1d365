"""Drawing a batch of data sets and fitting one analysis to each."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survpkg.cohort.design import Design
from survpkg.cohort.preparation import prepare
from survpkg.config.population import EVENT, Population, TrueCurve
from survpkg.config.simulation import Scenario, SimulatedAnalysis
from survpkg.errors import USER_ERRORS
from survpkg.estimators.families import family_of
from survpkg.pipeline import INITIAL
from survpkg.pipeline.chain import Chain
from survpkg.prediction.laws import Transformed
from survpkg.results.analysis import analyse_table
from survpkg.results.fitted import FittedAnalysis
from survpkg.studies.checks.findings import failed_tests
from survpkg.studies.checks.score_tests import ALL
from survpkg.studies.simulation.sampling import Sampler, evaluate, true_predictor
from survpkg.terms.splines import Curve

OF_TERMS = ["initial", "estimate", "se", "se_formula", "se_sandwich", "lower", "upper"]
OF_TERMS += ["initial_se", "effect", "effect_lower", "effect_upper", "discovery"]
OF_CURVES = ["rase", "pointwise", "simultaneous"]
OF_CHECKS = ["constant_rejected", "linear_rejected", "all_constant_rejected", "check_failed"]
OF_DATASETS = ["censored", "incomplete", "failed_replicates", *OF_CHECKS]
# Where a curve is compared with the truth, as in Du, Zhang and Lu.
GRID_POINTS = 200
# The `term` of the row that scores the predictions, and how many patients are predicted.
PREDICTIONS, PATIENTS = "(predictions)", 25

Row = dict[str, Any]


def simulate_batch(
    population: Population,
    scenario: Scenario,
    analysis: SimulatedAnalysis,
    seed: int,
    numbers: range,
    design: Design | None = None,
) -> pd.DataFrame:
    """Draw and fit the numbered data sets, and return a row for each data set and term or curve.

    A data set whose fit fails gets one row, with the reason.
    """
    sampler, rows = Sampler.of(population, scenario.censoring, design), []
    for number in numbers:
        # Every analysis gets the same data sets, whatever its name and the batches.
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(scenario.rows, number)))
        resampling_seed = int(generator.integers(2**63))
        frame = sampler.draw(scenario.rows, generator)
        shares = {"censored": 1 - (frame[EVENT] > 0).mean(), "incomplete": frame.isna().any(axis=1).mean()}
        try:
            fitted = _fit(frame, sampler, scenario.is_censored(population), analysis, resampling_seed)
        except USER_ERRORS as error:
            fitted = [{"failure": str(error)}]
        rows += [{"dataset": number, **shares, **row} for row in fitted]
    types = {"dataset": "int64", "term": "str"}
    types |= dict.fromkeys(OF_TERMS + OF_CURVES + OF_DATASETS, "float64") | {"failure": "str"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _fit(
    frame: pd.DataFrame, sampler: Sampler, censored: bool, analysis: SimulatedAnalysis, seed: int
) -> list[Row]:
    population, truth = sampler.population, sampler.covariates.truth
    fitted = analyse_table(frame, analysis.roles_in(population, censored, truth), analysis, seed)
    table = fitted.results.coefficients.set_index("term")[OF_TERMS].astype(float).reindex(list(truth))
    table["estimate"] = table["estimate"].fillna(0.0)
    if analysis.oracle:  # its error is relative to the fit with every covariate, like the others'
        roles = analysis.model_copy(update={"oracle": False}).roles_in(population, censored, truth)
        design = prepare(frame, roles, analysis.smooth, **analysis.preparing)
        chain = Chain.of(design, fitted.spec, seed)
        try:
            table["initial"] = chain.widened(chain[INITIAL].coefficients, np.nan)[design.encoder.linear]
        except USER_ERRORS:
            table["initial"] = np.nan
    rows: list[Any] = table.reset_index().to_dict("records")
    for curve in population.curves:
        if any((term.of, term.by) == (curve.of, curve.by) for term in analysis.smooth):
            rows.append(_compare(curve, fitted, frame))
    if analysis.resampling.replicates and sampler.knows_predictions:
        rows.append(score_predictions(sampler, fitted, frame))
    failed = fitted.results.diagnostics.get("failed_replicates", 0)
    shared = {"failed_replicates": failed, **_checks(fitted.results.assumptions)}
    return [row | shared for row in rows]


def _checks(table: pd.DataFrame) -> Row:
    """The share of each kind of test that rejects at 5%, and whether any check fails."""
    if table.empty:
        return {}
    rejected, kinds = table["p_value"] < 0.05, table["test"].where(table["term"] != ALL, "all_constant")
    shares = {f"{kind}_rejected": share for kind, share in rejected.groupby(kinds).mean().items()}
    failed = failed_tests(list(table.itertuples(index=False, name=None)))
    return shares | {"check_failed": float(bool(failed))}


def _compare(true: TrueCurve, fitted: FittedAnalysis, frame: pd.DataFrame) -> Row:
    """A fitted curve's distance from the true curve, and whether its bands hold the true curve."""
    name = true.of if true.by is None else f"{true.by}:{true.of}"
    curve = next(curve for curve in fitted.encoder.all_curves if curve.name == name)
    table = fitted.results.curves[fitted.results.curves["term"] == name]
    grid = np.linspace(table["x"].min(), table["x"].max(), GRID_POINTS)
    truth = evaluate(true.shape, {true.of: grid})
    if isinstance(curve, Curve) and curve.reference is not None:
        truth = truth - evaluate(true.shape, {true.of: np.array([curve.reference])})
    elif not isinstance(curve, Curve) or curve.means is not None:  # it is centred over the rows fitted
        analysed = frame if fitted.overview.rows == len(frame) else frame.dropna()
        truth = truth - evaluate(true.shape, {true.of: analysed[true.of].to_numpy()}).mean()

    def above_truth(column: str) -> Any:
        return np.interp(grid, table["x"], table[column]) - truth

    def held(band: str) -> Any:
        return (above_truth(f"{band}lower") <= 0) & (above_truth(f"{band}upper") >= 0)

    return {
        "term": name,
        "rase": np.sqrt(np.mean(above_truth("estimate") ** 2)),
        "pointwise": held("").mean(),
        "simultaneous": float(held("simultaneous_").all()),
    }


def score_predictions(sampler: Sampler, fitted: FittedAnalysis, frame: pd.DataFrame) -> Row:
    """The error of the predictions for the first complete rows, and how often their bands hold the truth.

    The predictions are of survival at the quartiles of the population's event times, or of the mean response.
    """
    population, patients = sampler.population, frame.dropna()[:PATIENTS]
    columns = {str(name): column.to_numpy() for name, column in patients.items()}
    predictor = true_predictor(population, sampler.covariates, columns)[:, None]
    times, kind = np.array(sampler.quartiles), "survival"
    if EVENT not in fitted.overview.roles:
        times, kind, truth = times[:0], "response", predictor
    elif population.sigma is not None:
        truth = ndtr((predictor - times) / population.sigma)
    else:
        truth = Transformed(family_of(population.error)).survival_at(predictor + np.array(sampler.levels))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a time past a small follow-up
        table = fitted.results.predict(patients, times).filter(like=kind)
    estimate, lower, upper = table.to_numpy().reshape(len(patients), -1, 3).transpose(2, 0, 1)
    error, covered = np.sqrt(np.mean((estimate - truth) ** 2)), (lower <= truth) & (truth <= upper)
    return {"term": PREDICTIONS, "rase": error, "pointwise": covered.mean()}
