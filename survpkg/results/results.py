"""The results of an analysis: its tables, its warnings and its predictions."""

from dataclasses import dataclass, field
from functools import cache, partial

import pandas as pd

from survpkg.errors import InputError
from survpkg.pipeline.artifacts import typed_table
from survpkg.pipeline.work import DeferredTables
from survpkg.prediction.tables import Predictions
from survpkg.results import OPTIONAL_TABLES
from survpkg.results.predicting import Predicting


@cache
def _template(kind: str) -> pd.DataFrame:
    """An empty table of one kind. It is cached, as making all of them takes as long as a small fit."""
    # A deep copy joins the columns of one type, which makes each later copy quicker.
    return typed_table(OPTIONAL_TABLES[kind]).copy()


def _empty(kind: str) -> pd.DataFrame:
    return _template(kind).copy(deep=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results(Predicting):
    """The tables, the warnings and the predictions of an analysis. `Fit` documents each of them."""

    coefficients: pd.DataFrame
    curves: pd.DataFrame
    path: pd.DataFrame
    selection: pd.DataFrame
    baseline: pd.DataFrame
    flow: pd.DataFrame
    joint_tests: pd.DataFrame = field(default_factory=partial(_empty, "joint_tests"))
    missingness: pd.DataFrame = field(default_factory=partial(_empty, "missingness"))
    imputations: pd.DataFrame = field(default_factory=partial(_empty, "imputations"))
    imputed_values: pd.DataFrame = field(default_factory=partial(_empty, "imputed_values"))
    imputation_trace: pd.DataFrame = field(default_factory=partial(_empty, "imputation_trace"))
    complete_rows: pd.DataFrame = field(default_factory=partial(_empty, "complete_rows"))
    competing_coefficients: pd.DataFrame = field(default_factory=partial(_empty, "competing_coefficients"))
    incidence: pd.DataFrame = field(default_factory=partial(_empty, "incidence"))
    assumptions: pd.DataFrame = field(default_factory=partial(_empty, "assumptions"))
    departures: pd.DataFrame = field(default_factory=partial(_empty, "departures"))
    subgroups: pd.DataFrame = field(default_factory=partial(_empty, "subgroups"))
    screening: pd.DataFrame = field(default_factory=partial(_empty, "screening"))
    validation: pd.DataFrame = field(default_factory=partial(_empty, "validation"))
    calibration: pd.DataFrame = field(default_factory=partial(_empty, "calibration"))
    risk_groups: pd.DataFrame = field(default_factory=partial(_empty, "risk_groups"))
    calibration_curves: pd.DataFrame = field(default_factory=partial(_empty, "calibration_curves"))
    net_benefit: pd.DataFrame = field(default_factory=partial(_empty, "net_benefit"))
    decision_curves: pd.DataFrame = field(default_factory=partial(_empty, "decision_curves"))
    centres: pd.DataFrame = field(default_factory=partial(_empty, "centres"))
    centre_spread: pd.DataFrame = field(default_factory=partial(_empty, "centre_spread"))
    added_value: pd.DataFrame = field(default_factory=partial(_empty, "added_value"))
    instability: pd.DataFrame = field(default_factory=partial(_empty, "instability"))
    sample_size: pd.DataFrame = field(default_factory=partial(_empty, "sample_size"))
    odds_rate: pd.DataFrame = field(default_factory=partial(_empty, "odds_rate"))
    typical_effects: pd.DataFrame = field(default_factory=partial(_empty, "typical_effects"))
    covariance: pd.DataFrame = field(default_factory=partial(_empty, "covariance"))
    curve_effects: pd.DataFrame = field(default_factory=partial(_empty, "curve_effects"))
    curve_tests: pd.DataFrame = field(default_factory=partial(_empty, "curve_tests"))
    contrasts: pd.DataFrame = field(default_factory=partial(_empty, "contrasts"))
    exposure_groups: pd.DataFrame = field(default_factory=partial(_empty, "exposure_groups"))
    exposure_tests: pd.DataFrame = field(default_factory=partial(_empty, "exposure_tests"))
    adjustments: pd.DataFrame = field(default_factory=partial(_empty, "adjustments"))
    standardised_curves: pd.DataFrame = field(default_factory=partial(_empty, "standardised_curves"))
    dose_response: pd.DataFrame = field(default_factory=partial(_empty, "dose_response"))
    intercept: float | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...]
    _predictions: Predictions | None = None
    _residuals: pd.DataFrame | None = None
    _description: DeferredTables | None = None

    @property
    def characteristics(self) -> pd.DataFrame:
        """The numbers of Table 1, with a row for each group, variable, level and statistic."""
        return self._described().tables["characteristics"].copy()

    @property
    def observed(self) -> pd.DataFrame:
        """The Kaplan-Meier or cumulative incidence curves, with the numbers at risk."""
        return self._described().tables["observed"].copy()

    @property
    def univariable(self) -> pd.DataFrame:
        """Each term's coefficient in the model that has its covariate alone, and no penalty."""
        return self._described().tables["univariable"].copy()

    def _described(self) -> DeferredTables:
        if self._description is None:
            raise InputError(
                "this fit has no description of its patients. It is of your own equations, or was stored by "
                "an earlier version, in which case run the workflow again."
            )
        return self._description

    def residuals(self) -> pd.DataFrame:
        """The residuals and the influence of each row, in the unpenalized model that `assumptions` checks.

        Returns:
            A row for each row that was fitted, under its label in your table. The residuals are `martingale`
                and `deviance`, or in a linear model one `residual`. `influence_<term>` is roughly what the
                row adds to that term's coefficient.

        Raises:
            InputError: the model was not checked.

        Example:
            fit.residuals().nlargest(5, "deviance")
        """
        if self._residuals is None:
            raise InputError(
                "this fit has no residuals, as its model was not checked. That needs checks: true, and an "
                "unpenalized fit of 1 to 50 terms without a kernel term or missing: model."
            )
        return self._residuals.copy()

    def _predicting(self) -> Predictions:
        if self._predictions is None:
            raise InputError(
                "this fit can't predict: it is of your own equations, or was stored before format 4. In that "
                "case, run the workflow again."
            )
        return self._predictions
