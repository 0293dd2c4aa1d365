"""Scoring a study's fits against the truth. docs/simulations.md defines each measure."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from survpkg.cohort.design import Design
from survpkg.config.simulation import Scenario, Simulation
from survpkg.numerics.arrays import Floats
from survpkg.numerics.intervals import around
from survpkg.pipeline.artifacts import read_artifact
from survpkg.studies.simulation import averages
from survpkg.studies.simulation.averages import Score, mean, median
from survpkg.studies.simulation.covariates import Covariates, covariates_for
from survpkg.studies.simulation.fitting import OF_CHECKS, OF_TERMS

COLUMNS = {"rows": "int64", "censoring": "float64", "analysis": "str", "term": "str", "measure": "str"}
COLUMNS |= {"value": "float64", "mc_error": "float64"}

Scores = dict[str, Score]


@dataclass(frozen=True)
class ScoredSimulation:
    """A finished simulation: its scores, its warnings and its settings."""

    scores: pd.DataFrame
    warnings: tuple[str, ...]
    spec: Simulation


def score_fits(
    fits: Mapping[tuple[Scenario, str], pd.DataFrame], spec: Simulation, design: Design | None = None
) -> ScoredSimulation:
    """Score the fits of each scenario and analysis, with a row for each measure."""
    rows, warnings, covariates = [], [], covariates_for(spec.design, design)
    for (scenario, name), table in fits.items():
        level = spec.analyses[name].resampling.level
        for term, scores in _score_analysis(table, covariates, level):
            place = (scenario.rows, scenario.censoring, name, term)
            rows += [(*place, key, *score) for key, score in scores.items() if not np.isnan(score.value)]
        if causes := Counter(table["failure"].dropna()):
            rate = "" if scenario.censoring is None else f" and {100 * scenario.censoring:g}% censored"
            warnings.append(
                f"{name} failed on {causes.total()} of {spec.datasets} data sets with {scenario.rows} rows"
                f"{rate}, which its scores leave out. Most often: {causes.most_common(1)[0][0]}"
            )
    return ScoredSimulation(pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS), tuple(warnings), spec)


def _score_analysis(
    fits: pd.DataFrame, covariates: Covariates, level: float
) -> Iterator[tuple[str | None, Scores]]:
    """One analysis's scores, each with its term or curve. The scores of the whole model have None."""
    datasets, fitted = fits.drop_duplicates("dataset"), fits[fits["failure"].isna()]
    failed = int(datasets["failure"].notna().sum())
    yield None, {"fitted": Score(len(datasets) - failed), "failed": Score(failed)}
    yield None, {"failed_replicates": Score(datasets["failed_replicates"].sum())}
    shares = [name for name in ("censored", "incomplete", *OF_CHECKS) if name in datasets]
    yield None, {name: mean(datasets[name].to_numpy()) for name in shares}
    is_term, truth = fitted["term"].isin(list(covariates.truth)), np.array([*covariates.truth.values()])
    columns = {name: fitted.loc[is_term, name].to_numpy().reshape(-1, len(truth)) for name in OF_TERMS}
    yield None, _of_model(columns["estimate"], columns["initial"], truth, covariates)
    yield None, _of_effects(columns, truth, level)
    for j, term in enumerate(covariates.truth):
        yield term, _of_term({name: values[:, j] for name, values in columns.items()}, truth[j], level)
    for name, curve in fitted[~is_term].groupby("term", sort=False):
        measures = {"rase": "rase", "coverage": "pointwise", "coverage_simultaneous": "simultaneous"}
        yield str(name), {measure: mean(curve[column].to_numpy()) for measure, column in measures.items()}


def _of_model(estimates: Floats, initial: Floats, truth: Floats, covariates: Covariates) -> Scores:
    bias, error = covariates.moments(estimates - truth)
    initial_bias, initial_error = covariates.moments(initial - truth)
    dropped = estimates == 0
    return {
        "mse": mean(error),
        "median_mse": median(error),
        "gmse": mean(error + bias**2),
        "mrme": median((error + bias**2) / (initial_error + initial_bias**2)),
        "size": mean((~dropped).sum(axis=1)),
        "correct_zeros": mean(dropped[:, truth == 0].sum(axis=1)),
        "incorrect_zeros": mean(dropped[:, truth != 0].sum(axis=1)),
    }


def _of_effects(columns: Mapping[str, Floats], truth: Floats, level: float) -> Scores:
    """The scores of the adjusted effects. Terms aren't independent, so each data set is averaged first."""
    if np.isnan(columns["effect"]).all():
        return {}

    def average(values: Floats) -> Score:
        return mean(pd.DataFrame(values).mean(axis=1).to_numpy())

    discovered, covered = columns["discovery"] == 1, _effect_covers(columns, truth)
    wald = np.ptp(around(columns["initial"], columns["initial_se"], level), axis=0)
    squared = average((columns["effect"] - truth) ** 2)
    return {
        "effect_rmse": Score(squared.value**0.5, squared.mc_error / (2 * squared.value**0.5)),
        "effects_missing": average(np.isnan(columns["effect"])),
        "effect_coverage": average(covered),
        "true_effect_coverage": average(covered[:, truth != 0]),
        # After a screen, Wald's intervals are no yardstick.
        "effect_width": Score(np.nan)
        if np.isnan(wald).any(axis=1).all()
        else average((columns["effect_upper"] - columns["effect_lower"]) / wald),
        "fdr": mean(discovered[:, truth == 0].sum(axis=1) / discovered.sum(axis=1).clip(1)),
        "true_discoveries": mean(discovered[:, truth != 0].sum(axis=1)),
    }


def _effect_covers(columns: Mapping[str, Floats], truth: Floats | float) -> Floats:
    covered = (columns["effect_lower"] <= truth) & (truth <= columns["effect_upper"])
    return np.where(np.isnan(columns["effect"]), np.nan, covered)


def _of_term(column: Mapping[str, Floats], truth: float, level: float) -> Scores:
    estimate = column["estimate"]

    def coverage(ends: Floats) -> Score:
        lower, upper = np.where(np.isnan(ends), estimate, ends)  # a dropped term without an interval claims 0
        return mean((lower <= truth) & (truth <= upper))

    return {
        "truth": Score(truth),
        "kept": mean(estimate != 0),
        "bias": mean(estimate - truth),
        "mse": mean((estimate - truth) ** 2),
        "sd": averages.standard_deviation(estimate),
        "robust_sd": averages.robust_deviation(estimate),
        **{name: mean(column[name]) for name in ("se", "se_formula", "se_sandwich")},
        "median_se": median(column["se"]),
        "se_over_sd": averages.mean_over_deviation(column["se"], estimate),
        "coverage": coverage(np.array([column["lower"], column["upper"]])),
        "coverage_normal": coverage(around(estimate, column["se"], level)),
        "effect_bias": mean(column["effect"] - truth),
        "effect_coverage": mean(_effect_covers(column, truth)),
        "discovered": mean(np.where(np.isnan(column["effect"]), np.nan, column["discovery"])),
        "coverage_formula": coverage(around(estimate, column["se_formula"], level)),
    }


def read_scores(file: Path) -> ScoredSimulation:
    artifact, settings = read_artifact(file, "scores")
    warnings = tuple(artifact.details["warnings"])
    return ScoredSimulation(artifact.table, warnings, Simulation.from_stored(settings))
