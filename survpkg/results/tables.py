"""The tables that users see. An artifact and the attribute of `Fit` with its name are the same table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.arrays import Floats
from survpkg.config.analysis import Resampling
from survpkg.inference.intervals import INTERVALS, around
from survpkg.inference.perturbation import Replicate
from survpkg.models.base import Baseline, Estimate
from survpkg.selection.criteria import Selection
from survpkg.selection.path import Path


@dataclass(frozen=True)
class ChosenFit:
    """The fit at the chosen λ, on the covariates' own scale."""

    coefficients: Floats
    se_formula: Floats
    se_sandwich: Floats


def coefficient_table(
    names: list[str], initial: Estimate, chosen: ChosenFit, replicates: Sequence[Replicate], spec: Resampling
) -> pd.DataFrame:
    draws = np.array([replicate.coefficients for replicate in replicates if replicate.failure is None])
    if len(draws):
        se, frequency = draws.std(axis=0, ddof=1), (draws != 0).mean(axis=0)
        lower, upper = INTERVALS[spec.interval](chosen.coefficients, draws, spec.level)
    else:
        se, frequency = chosen.se_formula, np.full(len(names), np.nan)
        lower, upper = around(chosen.coefficients, se, spec.level)
    return pd.DataFrame(
        {
            "term": names,
            "initial": initial.coefficients,
            "initial_se": np.sqrt(np.diag(initial.covariance)),
            "estimate": chosen.coefficients,
            "selected": chosen.coefficients != 0,
            "se_formula": chosen.se_formula,
            "se_sandwich": chosen.se_sandwich,
            "se": se,
            "lower": lower,
            "upper": upper,
            "selection_frequency": frequency,
        }
    )


def path_table(names: list[str], path: Path) -> pd.DataFrame:
    """A row for each step and term."""
    step = np.repeat(np.arange(len(path.lambdas)), len(names))
    return pd.DataFrame(
        {
            "step": step,
            "lambda": path.lambdas[step],
            "term": names * len(path.lambdas),
            "estimate": path.coefficients.ravel(),
            "loss": path.loss[step],
            "effective_df": path.effective_df[step],
        }
    )


def selection_table(path: Path, selection: Selection) -> pd.DataFrame:
    step = np.arange(len(path.lambdas))
    return pd.DataFrame(
        {
            "step": step,
            "lambda": path.lambdas,
            "df": path.df,
            "criterion": selection.criterion,
            "chosen": step == selection.step,
        }
    )


def baseline_table(strata: tuple[str, ...], baseline: Baseline) -> pd.DataFrame:
    labels = np.array(strata or [None], dtype=object)
    return pd.DataFrame(
        {
            "stratum": pd.array(labels[baseline.stratum], dtype="str"),
            "time": baseline.time,
            "transformation": baseline.transformation,
            "survival": baseline.survival,
        }
    )
