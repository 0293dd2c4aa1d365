"""The tables that users see. An artifact and the attribute of `Fit` with its name are the same table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.config.resampling import Resampling
from survpkg.data.design import Overview
from survpkg.estimators.interface import Baseline, MissingnessModel, RateProfile
from survpkg.inference.intervals import INTERVALS, around
from survpkg.numerics.arrays import Floats
from survpkg.pipeline.scores import Scores
from survpkg.selection.criteria import Selection
from survpkg.selection.path import Path


@dataclass(frozen=True)
class ChosenFit:
    """The fit at the chosen λ and all that is known of its uncertainty, on the covariates' own scale."""

    coefficients: Floats
    formula: Floats  # the covariance
    draws: Floats  # (replicates that succeeded, terms)


def coefficient_table(
    overview: Overview, estimate: Floats, known: Mapping[str, Floats], draws: Floats, spec: Resampling
) -> pd.DataFrame:
    """A row for each linear term. `known` has the columns of the initial fit and of the formulas."""
    se, lower, upper = uncertainty(estimate, known["se_formula"], draws, spec)
    reselected, selected = spec.method == "perturbation", estimate != 0
    if not reselected:  # its replicates say nothing of a dropped term
        se, lower, upper = np.where(selected, [se, lower, upper], np.nan)
    columns = {
        "term": pd.array(overview.names, dtype="str"),
        "initial": known["initial"],
        "initial_se": known["initial_se"],
        "estimate": estimate,
        "selected": selected,
        "se_formula": known["se_formula"],
        "se_sandwich": known["se_sandwich"],
        "se": se,
        "lower": lower,
        "upper": upper,
        "selection_frequency": (draws != 0).mean(axis=0) if len(draws) and reselected else np.nan,
    }
    table = pd.DataFrame(columns)
    return table if overview.linear.all() else table[: overview.linear.sum()]


def standard_errors(covariance: Floats) -> Floats:
    return np.sqrt(np.diag(covariance).clip(0))


def uncertainty(estimate: Floats, se_formula: Floats, draws: Floats, spec: Resampling) -> Floats:
    """The standard errors, lower ends and upper ends: from the replicates, or else from the formula."""
    if len(draws):
        return np.vstack([draws.std(axis=0, ddof=1), INTERVALS[spec.interval](estimate, draws, spec.level)])
    return np.vstack([se_formula, around(estimate, se_formula, spec.level)])


def path_table(names: list[str], path: Path) -> pd.DataFrame:
    """A row for each step and term."""
    step = np.repeat(np.arange(len(path.lambdas)), len(names))
    return pd.DataFrame(
        {
            "step": step,
            "lambda": path.lambdas[step],
            "lambda2": path.lambda2[step],
            "term": pd.array(names, dtype="str").take(np.tile(np.arange(len(names)), len(path.lambdas))),
            "estimate": path.coefficients.ravel(),
            "loss": path.loss[step],
            "effective_df": path.effective_df[step],
            "cycle": path.cycles[step],
        }
    )


def selection_table(path: Path, selection: Selection) -> pd.DataFrame:
    step = np.arange(len(path.lambdas))
    return pd.DataFrame(
        {
            "step": step,
            "lambda": path.lambdas,
            "lambda2": path.lambda2,
            "df": path.df,
            "criterion": selection.criterion,
            "chosen": step == selection.step,
            "cycle": path.cycles,
        }
    )


def baseline_table(strata: tuple[str, ...], baseline: Baseline) -> pd.DataFrame:
    labels = pd.array(np.array(strata or [None], object), dtype="str")
    return pd.DataFrame(
        {
            "stratum": labels.take(baseline.stratum),
            "time": baseline.time,
            "transformation": baseline.transformation,
            "survival": baseline.survival,
        }
    )


def missingness_table(models: Sequence[MissingnessModel]) -> pd.DataFrame:
    """A row for each step of the pattern, from 1, and each term of its logistic model."""
    return pd.DataFrame(
        {
            "step": np.array([step for step, model in enumerate(models, 1) for _ in model.terms], np.int64),
            "term": pd.array([term for model in models for term in model.terms], dtype="str"),
            "estimate": np.array([value for model in models for value in model.estimate], float),
            "se": np.array([value for model in models for value in model.se], float),
        }
    )


def screening_table(scores: Scores | None, passed: Collection[str]) -> pd.DataFrame:
    scores = scores or Scores([], np.empty(0), np.empty(0, np.int64))
    names = pd.Series(scores.covariates, dtype="str")
    columns = {
        "covariate": names,
        "chi_square": scores.chi_square,
        "df": scores.df,
        "kept": names.isin(passed),
    }
    return pd.DataFrame(columns)


def odds_rate_table(profile: RateProfile | None) -> pd.DataFrame:
    rates, values = np.empty((2, 0)) if profile is None else (profile.rates, profile.log_likelihood)
    return pd.DataFrame({"odds_rate": rates, "log_likelihood": values})
