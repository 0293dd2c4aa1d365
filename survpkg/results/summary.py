"""The result of an analysis."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from survpkg.artifacts.storage import typed_table
from survpkg.basics.text import printable
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.presentation import Presentation
from survpkg.data.overview import Overview
from survpkg.data.patients import Census
from survpkg.display.labels import Labels
from survpkg.errors import InputError
from survpkg.prediction.tables import Predictions
from survpkg.results import OPTIONAL_TABLES
from survpkg.results.tables import at_typical_values
from survpkg.terms.encoder import Encoder
from survpkg.terms.typical import TypicalValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from survpkg.results.description.description import Description, StoredDescription


@cache
def _template(kind: str) -> pd.DataFrame:
    """Making the empty tables takes as long as a small fit, and copying them doesn't."""
    return typed_table(OPTIONAL_TABLES[kind])


def _empty(kind: str) -> pd.DataFrame:
    return _template(kind).copy()


def _showing(name: str) -> Any:
    """The report's own function. It is imported by name, so that a change to the report refits nothing."""
    return getattr(import_module("survpkg.report.showing"), name)


@dataclass(frozen=True)
class Setting:
    """The data and the settings that a report describes a fit by."""

    overview: Overview
    census: Census
    encoder: Encoder
    spec: AnalysisSpec
    reweights_rows: bool  # whether its replicates can repeat a screen or a cross-validation
    group_by: str | None
    labels: Labels = field(default_factory=Labels)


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
        baseline: H and the survival curve of a subject whose covariates are all 0.
        joint_tests: for each factor with three levels or more, the test that they don't differ.
        typical_effects: with products or powers, the effects and tests at typical values of the other parts,
            which the report shows. `coefficients` has those at 0.
        covariance: of the adjusted effects, with a row and a column for each term, if one fit gives them all.
        curve_effects: for each curve, the adjusted effect of going from the lower to the upper quartile.
        curve_tests: for each curve, the tests that it is no effect at all, and that it is a straight line.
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
    typical_effects: pd.DataFrame = field(default_factory=partial(_empty, "typical_effects"))
    covariance: pd.DataFrame = field(default_factory=partial(_empty, "covariance"))
    curve_effects: pd.DataFrame = field(default_factory=partial(_empty, "curve_effects"))
    curve_tests: pd.DataFrame = field(default_factory=partial(_empty, "curve_tests"))
    intercept: float | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...]
    _predictions: Predictions | None = None
    _residuals: pd.DataFrame | None = None
    _description: "Description | StoredDescription | None" = None
    _setting: Setting

    def summary(self) -> pd.DataFrame:
        """The main table, as numbers. A part of a product has its effect at 0: see `typical_effects`.

        Returns:
            A row for each linear term, under its name. `label` and `per` say what the row's numbers compare.
            Then come the univariable effect, the adjusted effect and the selected model's estimate, each with
            its interval. They are ratios where the model has them, and `attrs["measure"]` names which.

        Example:
            fit.summary()[["adjusted", "adjusted_lower", "adjusted_upper", "q_value"]]
        """
        return _showing("summary_table")(Summary(self))

    def plot(self, kind: str = "effects", *, term: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's figures.

        Args:
            kind: "effects", "survival", "frequencies", "path", "criterion", "curve", "calibration" or another
                that docs/api.md lists. The error for one that this fit lacks names those that it has.
            term: which one, where the fit has several of that kind, such as two curves.
            ax: the Matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The axes.

        Example:
            fit.plot("survival").figure.savefig("survival.pdf")
        """
        return _showing("plot")(Summary(self), kind, term, ax)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report of this fit.

        Args:
            path: a file that ends in .html for the page, or in .docx for the manuscript's tables and methods.

        Returns:
            The path.

        Example:
            fit.report("report.html")
        """
        return _showing("write")(Summary(self), Path(path))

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

    def _described(self) -> "Description | StoredDescription":
        if self._description is None:
            raise InputError(
                "this fit has no description of its patients. It is of your own equations, or was stored by "
                "an earlier version, in which case run the workflow again."
            )
        return self._description

    def _repr_html_(self) -> str:
        return _showing("for_notebook")(Summary(self))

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

    def __repr__(self) -> str:
        columns = ["term", "estimate", "se", "lower", "upper", "selection_frequency", "effect", "q_value"]
        shown = self.coefficients[columns]
        if len(self.screening):
            shown = shown[self.coefficients["selected"] | self.coefficients["discovery"]]
        table = shown.assign(term=shown["term"].map(printable)).to_string(
            index=False, float_format="{:.4g}".format, na_rep="-"
        )
        lines = [table] if len(shown) else []
        lines += [f"The curve for {term} is in .curves." for term in self.curves["term"].unique()]
        return printable("\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)]))


@dataclass(frozen=True)
class Summary:
    """A fit as the report sees it, with its data and its settings at hand."""

    fit: Fit

    def presented(self, shown: Presentation) -> "Summary":
        """With these labels. The file's own stay where there is no other."""
        labels = Labels({**self.overview.labels, **shown.labels}, shown.per, shown.time_unit)
        return Summary(replace(self.fit, _setting=replace(self.fit._setting, labels=labels)))

    @property
    def overview(self) -> Overview:
        return self.fit._setting.overview

    @property
    def census(self) -> Census:
        return self.fit._setting.census

    @cached_property
    def typical(self) -> TypicalValues:
        return TypicalValues.of(self.encoder)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`coefficients` as the write-up gives them: at typical values, where products or powers move any."""
        typical = self.fit.typical_effects
        return at_typical_values(self.fit.coefficients, typical[typical["cause"].isna()])

    @property
    def selects(self) -> bool:
        """Whether the model's terms were chosen from the data."""
        return self.spec.penalty.name != "none" or self.spec.screen is not None

    @property
    def model_name(self) -> str:
        return "selected model" if self.selects else "model"

    def about_outcome(self, statistic: str) -> float:
        """A figure of Table 1 about the outcome of all the patients; NaN if there is no such figure."""
        if not self.is_described:
            return math.nan
        table = self.fit.characteristics
        found = table["value"][
            (table["statistic"] == statistic) & table["group"].isna() & table["level"].isna()
        ]
        return float(found.iloc[0]) if len(found) else math.nan

    @property
    def encoder(self) -> Encoder:
        return self.fit._setting.encoder

    @property
    def spec(self) -> AnalysisSpec:
        return self.fit._setting.spec

    @property
    def labels(self) -> Labels:
        return self.fit._setting.labels

    @property
    def group_by(self) -> str | None:
        return self.fit._setting.group_by

    @property
    def reweights_rows(self) -> bool:
        return self.fit._setting.reweights_rows

    @property
    def is_described(self) -> bool:
        return self.fit._description is not None

    @property
    def ignores_screen(self) -> bool:
        """Whether the selected model's intervals take the covariates that passed a screen as given."""
        return self.spec.ignores_screen(self.reweights_rows)

    @property
    def level(self) -> str:
        return f"{100 * self.spec.resampling.level:g}%"
