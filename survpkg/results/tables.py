"""The tables that users see. An artifact and the attribute of `Fit` with its name are the same table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survpkg.cohort.flow import flow_of
from survpkg.cohort.overview import Overview
from survpkg.config.analysis import Resampling
from survpkg.document.numbers import MOST_ROWS
from survpkg.estimators.interface import Baseline
from survpkg.numerics.arrays import Floats
from survpkg.numerics.intervals import INTERVALS, around
from survpkg.pipeline.artifacts import typed_table
from survpkg.terms.encoder import Encoder

# The columns that optional stages fill, and what they hold otherwise.
UNFILLED: dict[str, float] = dict.fromkeys(
    ["effect", "effect_se", "effect_lower", "effect_upper", "p_value", "q_value"], np.nan
)
UNFILLED |= {"discovery": False, "missing_information": np.nan}
# Of a wide table, at least this many terms with the least p-values are shown.
TOP_ROWS = 10
# These columns come last in the table, so that the older columns keep their places.
LATER_FORMULAS = ("se_curvature", "se_all_terms")


def coefficient_table(
    encoder: Encoder,
    estimate: Floats,
    known: Mapping[str, Floats],
    draws: Floats,
    spec: Resampling,
    added: Mapping[str, Any],
) -> pd.DataFrame:
    """The table `coefficients`, with a row for each linear term.

    `known` has the columns of the initial fit and of the formulas, and `added` has the studies' columns.
    Replicates that keep dropping a term say nothing of its size, so a dropped term gets the interval of its
    adjusted effect.
    """
    linear, added = int(encoder.linear.sum()), {**UNFILLED, **added}
    estimate, draws = estimate[:linear], draws[:, :linear]
    known = {name: values[:linear] for name, values in known.items()}
    se, lower, upper = uncertainty(estimate, known["se_formula"], draws, spec)
    reselected, selected = spec.method == "perturbation", estimate != 0
    columns = {
        "term": pd.array(encoder.names[:linear], dtype="str"),
        "initial": known["initial"],
        "initial_se": known["initial_se"],
        "estimate": estimate,
        "selected": selected,
        "se_formula": known["se_formula"],
        "se_sandwich": known["se_sandwich"],
        "se": np.where(selected | reselected, se, np.nan),
        "lower": np.where(selected, lower, added["effect_lower"]),
        "upper": np.where(selected, upper, added["effect_upper"]),
        "selection_frequency": (draws != 0).mean(axis=0) if len(draws) and reselected else np.nan,
    }
    return pd.DataFrame(columns | added | {name: known[name] for name in LATER_FORMULAS})


def at_typical_values(coefficients: pd.DataFrame, typical: pd.DataFrame | None) -> pd.DataFrame:
    """Replace the numbers in a table of coefficients by the matching `typical_effects`, if there are any."""
    if typical is None or typical.empty:
        return coefficients
    numbers = typical.drop(columns=["cause", "term"], errors="ignore")
    return coefficients.assign(**{str(name): column.to_numpy() for name, column in numbers.items()})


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


def standing_out(coefficients: pd.DataFrame) -> pd.DataFrame:
    """The rows that a report has room for: all, or else the kept terms and those with the least p-values."""
    if len(coefficients) <= MOST_ROWS:
        return coefficients
    table = coefficients.sort_values("p_value", kind="stable")
    top = np.arange(len(table)) < np.clip(table["discovery"].sum(), TOP_ROWS, MOST_ROWS)
    return table[table["selected"] | (top & table["p_value"].notna())]


def flow_table(overview: Overview) -> pd.DataFrame:
    """The rows read, and how many each rule removed and left."""
    rows = [(step.rule, step.removed, step.left) for step in flow_of(overview)]
    return typed_table({"rule": "str", "removed": "int64", "left": "int64"}, rows)
