"""The results of an analysis: its tables, its warnings and its predictions."""

from dataclasses import dataclass, field
from functools import cache, partial

import pandas as pd
from numpy.typing import ArrayLike

from survpkg.errors import InputError
from survpkg.pipeline.artifacts import typed_table
from survpkg.pipeline.work import DeferredTables
from survpkg.prediction.tables import Predictions
from survpkg.results import OPTIONAL_TABLES


@cache
def _template(kind: str) -> pd.DataFrame:
    """Making the empty tables takes as long as a small fit, and copying them doesn't."""
    return typed_table(OPTIONAL_TABLES[kind])


def _empty(kind: str) -> pd.DataFrame:
    return _template(kind).copy()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    """The tables, the warnings and the predictions of an analysis. `Fit` documents each of them."""

    coefficients: pd.DataFrame
    curves: pd.DataFrame
    path: pd.DataFrame
    selection: pd.DataFrame
    baseline: pd.DataFrame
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
    odds_rate: pd.DataFrame = field(default_factory=partial(_empty, "odds_rate"))
    typical_effects: pd.DataFrame = field(default_factory=partial(_empty, "typical_effects"))
    covariance: pd.DataFrame = field(default_factory=partial(_empty, "covariance"))
    curve_effects: pd.DataFrame = field(default_factory=partial(_empty, "curve_effects"))
    curve_tests: pd.DataFrame = field(default_factory=partial(_empty, "curve_tests"))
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
        """For each row that was fitted, under its label in your table: its residuals and its influence.

        They are of the unpenalized model that `assumptions` checks. `martingale` and `deviance` become one
        `residual` in a linear model. `influence_<term>` is about what the row adds to that coefficient.
        """
        if self._residuals is None:
            raise InputError(
                "this fit has no residuals, as its model was not checked. That needs checks: true, and an "
                "unpenalized fit of 1 to 50 terms without a kernel term or missing: model."
            )
        return self._residuals.copy()

    def predict_survival(
        self, frame: pd.DataFrame, times: ArrayLike, *, given: float | None = None
    ) -> pd.DataFrame:
        """The chance of no event by each time: a row for each subject, and a column for each time.

        With `given`, it is for subjects who are still free of events at that time.
        """
        return self._predicting().survival(frame, times, given)

    def predict_incidence(
        self, frame: pd.DataFrame, times: ArrayLike, *, cause: object = None, given: float | None = None
    ) -> pd.DataFrame:
        """The chance of having had the event by each time, allowing for any competing events.

        Its shape and `given` are as in `predict_survival`. Under `hazard: cause_specific`, `cause` may be a
        competing code.
        """
        return self._predicting().incidence(frame, times, cause, given)

    def predict_median(self, frame: pd.DataFrame) -> pd.Series:
        """The median time, which is infinite if the curve stays above a half."""
        return self._predicting().one("median", frame)

    def predict_risk(self, frame: pd.DataFrame) -> pd.Series:
        """A score that is higher for earlier events, and is 0 where all terms are."""
        return self._predicting().one("risk", frame)

    def predict_response(self, frame: pd.DataFrame) -> pd.Series:
        """The mean of a linear model's `response`."""
        return self._predicting().one("response", frame)

    def predict(self, frame: pd.DataFrame, times: ArrayLike = ()) -> pd.DataFrame:
        """All that the model predicts, in columns such as `median` and `survival_30`.

        With replicates, each has a band beside it, as `median_lower` and `median_upper`. With a smooth
        term and few patients, those bands are a little narrow.
        """
        return self._predicting().table(frame, times)

    def _predicting(self) -> Predictions:
        if self._predictions is None:
            raise InputError(
                "this fit can't predict: it is of your own equations, or was stored before format 4. In that "
                "case, run the workflow again."
            )
        return self._predictions
