"""The tables that users see. An artifact and the attribute of `Fit` with its name are the same table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survpkg.config.resampling import Resampling
from survpkg.estimators.interface import Baseline
from survpkg.inference.intervals import INTERVALS, around
from survpkg.numerics.arrays import Floats
from survpkg.terms.encoder import Encoder


def coefficient_table(
    encoder: Encoder, estimate: Floats, known: Mapping[str, Floats], draws: Floats, spec: Resampling
) -> pd.DataFrame:
    """A row for each linear term. `known` has the columns of the initial fit and of the formulas."""
    se, lower, upper = uncertainty(estimate, known["se_formula"], draws, spec)
    reselected, selected = spec.method == "perturbation", estimate != 0
    if not reselected:  # its replicates say nothing of a dropped term
        se, lower, upper = np.where(selected, [se, lower, upper], np.nan)
    columns = {
        "term": pd.array(encoder.names, dtype="str"),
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
    return table if encoder.linear.all() else table[: encoder.linear.sum()]


def standard_errors(covariance: Floats) -> Floats:
    return np.sqrt(np.diag(covariance).clip(0))


def uncertainty(estimate: Floats, se_formula: Floats, draws: Floats, spec: Resampling) -> Floats:
    """The standard errors, lower ends and upper ends: from the replicates, or else from the formula."""
    if len(draws):
        return np.vstack([draws.std(axis=0, ddof=1), INTERVALS[spec.interval](estimate, draws, spec.level)])
    return np.vstack([se_formula, around(estimate, se_formula, spec.level)])


def baseline_table(strata: tuple[str, ...], baseline: Baseline) -> pd.DataFrame:
    labels = pd.array(np.array(strata or [None], object), dtype="str")
    steps = {name: getattr(baseline, name) for name in ("time", "transformation", "survival")}
    return pd.DataFrame({"stratum": labels.take(baseline.stratum), **steps})
