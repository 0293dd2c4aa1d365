"""The result of an analysis."""

from dataclasses import dataclass, field
from functools import cache, partial

import pandas as pd
from numpy.typing import ArrayLike

from survpkg.artifacts.storage import typed_table
from survpkg.config.analysis import AnalysisSpec
from survpkg.data.overview import Overview
from survpkg.errors import InputError
from survpkg.prediction.tables import Predictions
from survpkg.results import OPTIONAL_TABLES
from survpkg.terms.encoder import Encoder


@cache
def _template(kind: str) -> pd.DataFrame:
    """Making the empty tables takes as long as a small fit, and copying them doesn't."""
    return typed_table(OPTIONAL_TABLES[kind])


def _empty(kind: str) -> pd.DataFrame:
    return _template(kind).copy()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted analysis, from `fit`, `fit_equations` or `load`. docs/artifacts.md lists the columns.

    A table that an analysis didn't ask for is empty. The `predict` methods take a table of new subjects with
    the covariates' columns, and keep its index. docs/prediction.md has more.

    Attributes:
        coefficients: a row for each linear term, with its selected estimate, adjusted effect and test.
        curves: each smooth term over its range, with a pointwise and a simultaneous band.
        path: the estimate of each term at each λ.
        selection: the criterion at each λ, and which λ was chosen.
        baseline: H and the survival curve of a subject whose terms are all 0.
        joint_tests: for each factor with three levels or more, the test that they don't differ.
        missingness: under `aipw`, the logistic model of each step of missingness.
        imputations: under `missing: impute`, the value of each empty cell in each imputation.
        imputed_values: the observed and the imputed values of each incomplete column, in summary.
        imputation_trace: the mean of each column's imputed values after each sweep.
        complete_rows: the initial fit of the complete rows alone, to compare the imputed one with.
        competing_coefficients: under `hazard: cause_specific`, the coefficients of each competing cause.
        incidence: with competing events, the observed and the mean predicted cumulative incidences.
        assumptions: the tests that each effect is constant over time, and that it is linear.
        departures: for each term that fails one, its effect over time or its mean residuals.
        subgroups: where a product holds a treatment, that treatment's effect in each subgroup.
        screening: each covariate's univariate score, and whether it passed the screen.
        validation: concordance, Brier scores and the log-rank test, on held-out rows.
        calibration: predicted and observed survival, by groups of held-out rows.
        risk_groups: the Kaplan-Meier curves of the held-out rows at high and at low risk.
        odds_rate: the profile likelihood of the odds rate.
        intercept: of a linear model; None for a transformation model, whose H holds it.
        diagnostics: the figures that some analyses have, by name.
        warnings: what to know before trusting the numbers.
    """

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
    intercept: float | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...]
    _predictions: Predictions | None = None
    _residuals: pd.DataFrame | None = None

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

        With replicates, each has a band beside it, as `median_lower` and `median_upper`.
        """
        return self._predicting().table(frame, times)

    def _predicting(self) -> Predictions:
        if self._predictions is None:
            raise InputError(
                "this fit can't predict: it is of your own equations, or was stored before format 4. In that "
                "case, run the workflow again."
            )
        return self._predictions

    def __repr__(self) -> str:
        columns = ["term", "estimate", "se", "lower", "upper", "selection_frequency", "effect", "q_value"]
        shown = self.coefficients[columns]
        if len(self.screening):
            shown = shown[self.coefficients["selected"] | self.coefficients["discovery"]]
        table = shown.to_string(index=False, float_format="{:.4g}".format, na_rep="-")
        lines = [table] if len(shown) else []
        lines += [f"The curve for {term} is in .curves." for term in self.curves["term"].unique()]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True)
class Summary:
    """A fit, with the data and the settings that a report describes it by."""

    fit: Fit
    overview: Overview
    encoder: Encoder
    spec: AnalysisSpec
    reweights_rows: bool = True  # whether its replicates can repeat a screen or a cross-validation

    @property
    def ignores_screen(self) -> bool:
        """Whether the selected model's intervals take the covariates that passed a screen as given."""
        return self.spec.ignores_screen(self.reweights_rows)

    @property
    def level(self) -> str:
        return f"{100 * self.spec.resampling.level:g}%"
