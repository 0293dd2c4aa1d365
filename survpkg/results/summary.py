"""The result of an analysis."""

from dataclasses import dataclass, field

import pandas as pd

from survpkg.config.analysis import AnalysisSpec
from survpkg.data.design import Overview
from survpkg.results.tables import missingness_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted analysis, from `fit`, `fit_equations` or `load`. docs/artifacts.md lists the columns.

    Attributes:
        coefficients: a row for each linear term, with its estimate, interval and selection frequency.
        curves: each smooth term over its range, with a pointwise and a simultaneous band.
        path: the estimate of each term at each λ.
        selection: the criterion at each λ, and which λ was chosen.
        baseline: H and the survival curve of a subject whose terms are all 0.
        missingness: under `aipw`, the logistic model of each step of missingness.
        intercept: of a linear model; None for a transformation model, whose H holds it.
        diagnostics: the figures that some estimators have, by name.
        warnings: what to know before trusting the numbers.
    """

    coefficients: pd.DataFrame
    curves: pd.DataFrame
    path: pd.DataFrame
    selection: pd.DataFrame
    baseline: pd.DataFrame
    missingness: pd.DataFrame = field(default_factory=lambda: missingness_table(()))
    intercept: float | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        shown = self.coefficients[["term", "estimate", "se", "lower", "upper", "selection_frequency"]]
        table = shown.to_string(index=False, float_format="{:.4g}".format, na_rep="-")
        lines = [table] if len(shown) else []
        lines += [f"The curve for {term} is in .curves." for term in self.curves["term"].unique()]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True)
class Summary:
    """A fit, with the data and the settings that a report describes it by."""

    fit: Fit
    overview: Overview
    spec: AnalysisSpec
