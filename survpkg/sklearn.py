"""A scikit-learn estimator. It needs the extra `sklearn`."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from survpkg import api
from survpkg.basics.text import folded, printable
from survpkg.config.reader import level_name
from survpkg.elimination import SELECTORS, Elimination
from survpkg.errors import InputError, listing
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes import kind_of
from survpkg.reading.columns import holds_numbers, with_clean_text
from survpkg.reading.factors import as_factor, find_level
from survpkg.reading.frames import as_frame
from survpkg.results.fit import Fit
from survpkg.results.fitted import FittedAnalysis

__all__ = ["SurvivalModel"]

# The names under which y and the weights join X's columns. No covariate is likely to have such a name.
TIME, EVENT, WEIGHT = "time of y", "event of y", "sample_weight of fit"
MOST_CAUSES, IMPORTANCE_ROWS = 10, 200
# RFE squares importances, so one this small still ranks above 0.
LEAST_IMPORTANCE = 1e-100


@dataclass(frozen=True, eq=False)
class Curve:
    """One subject's curve, like scikit-survival's `StepFunction`. Its value from time `x[k]` on is `y[k]`."""

    x: Floats
    domain: tuple[float, float]
    _at: Callable[[ArrayLike], Floats] = field(repr=False)

    @cached_property
    def y(self) -> Floats:
        return self(self.x)

    def __call__(self, times: ArrayLike) -> Floats:
        return self._at(times).reshape(np.shape(times))


def _predicted(fit: api.Fit, quantity: str, subjects: pd.DataFrame, times: ArrayLike) -> Floats:
    """The "incidence", "survival" or cumulative "hazard" of each subject at each time."""
    if quantity == "incidence":
        return fit.predict_incidence(subjects, times).to_numpy()
    survival = fit.predict_survival(subjects, times).to_numpy()
    with np.errstate(divide="ignore"):
        return survival if quantity == "survival" else 0.0 - np.log(survival)


class SurvivalModel(BaseEstimator):  # type: ignore[misc]
    """`survpkg.fit` as an estimator. Its parameters are the config's keys, and None is a key's default.

    `y` is scikit-survival's structured array: whether there was an event, then the time. With competing
    events its first field has whole numbers: 0 for censoring, `cause` for the event, and any others for the
    rest. `X` is an array, whose columns are named x0, x1 and so on, or a DataFrame, which may have factors.

    Attributes:
        fit_: the `survpkg.Fit`.
        coef_: the estimate of each linear term, in the order of X's columns. It is 0 for a constant one.
        feature_importances_: for each column of X, the standard deviation of what it adds to the risk score.
        unique_times_: the distinct times of y, at which `return_array` gives the curves.

    Example:
        SurvivalModel(error="po").fit(X, y).predict_survival_function(X, return_array=True)
    """

    def __init__(
        self,
        *,
        estimator: str = "ee",
        error: str | Mapping[str, float] | None = None,
        penalty: str | Mapping[str, Any] = "alasso",
        criterion: str = "bic",
        lambdas: float | Sequence[float] | None = None,
        initial: str | None = None,
        solver: str | None = None,
        variance: str | None = None,
        unpenalized: Sequence[str] | None = None,
        categorical: Mapping[str, Any] | None = None,
        grouped: bool = False,
        smooth: Sequence[Mapping[str, Any]] | None = None,
        screen: Mapping[str, Any] | None = None,
        resampling: Mapping[str, Any] | None = None,
        inference: Mapping[str, Any] | None = None,
        seed: int = 1,
        covariates: Sequence[str] | None = None,
        hierarchy: bool = True,
        exact_levels: Sequence[str] | None = None,
        missing: str | None = None,
        imputation: Mapping[str, Any] | None = None,
        strata: str | Sequence[str] | None = None,
        hazard: str | None = None,
        cause: int = 1,
        checks: bool = False,
        ties: str | None = None,
    ) -> None:
        self.estimator, self.error, self.penalty, self.criterion = estimator, error, penalty, criterion
        self.lambdas, self.initial, self.solver, self.variance = lambdas, initial, solver, variance
        self.unpenalized, self.categorical = unpenalized, categorical
        self.grouped, self.smooth = grouped, smooth
        self.screen, self.resampling, self.inference, self.seed = screen, resampling, inference, seed
        self.covariates, self.hierarchy, self.exact_levels = covariates, hierarchy, exact_levels
        self.missing, self.imputation, self.strata = missing, imputation, strata
        self.hazard, self.cause, self.checks, self.ties = hazard, cause, checks, ties

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan, tags.target_tags.required = self.missing == "impute", True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A constant column, such as a rare flag in one fold, gets a coefficient of 0.

        Args:
            X: an array or a DataFrame, with a row for each subject.
            y: a structured array of the event and the time, as `sksurv.util.Surv` makes.
            sample_weight: a case weight for each row.

        Returns:
            The fitted estimator.

        Example:
            SurvivalModel().fit(X, Surv.from_arrays(event, time)).coef_
        """
        frame = self._frame(X, reset=True)
        settings = {key: value for key, value in self.get_params().items() if value is not None}
        strata = [self.strata] if isinstance(self.strata, str) else list(self.strata or ())
        if elimination := Elimination.under_way(frame, settings):
            frame, settings = elimination.named(frame, strata), elimination.remaining(settings)
        self._names = list(frame.columns[: self.n_features_in_])
        (codes, times), weights = _fields(y, len(frame)), _weights(sample_weight, len(frame))
        used = with_clean_text(frame[weights > 0])
        constant = [name for name in frame.columns if used[name].nunique() == 1 and not used[name].hasnans]
        constant = [] if len(constant) == frame.shape[1] else constant
        constant = [name for name in constant if name not in strata]
        columns: dict[str, Any] = {TIME: times, EVENT: codes}
        settings.setdefault("inference", {"method": "none"})  # predictions don't need the effects
        event = {"column": EVENT, "values": [settings.pop("cause")], "censored": [0]}
        if competing := sorted(set(codes[weights > 0].tolist()) - {0, self.cause}):
            event["competing"] = competing
        if sample_weight is not None:
            columns[WEIGHT], settings["case_weights"] = weights, WEIGHT
        settings, notes = _for_these_rows(settings, used, constant)
        table = frame.drop(columns=constant).assign(**columns)
        roles = {"time": TIME, "event": event if codes.max() > 1 or self.cause != 1 else EVENT}
        fitted = api.analyse(table, settings | roles)
        results = replace(fitted.results, warnings=(*notes, *fitted.results.warnings), _description=None)
        self.fit_ = Fit._of(replace(fitted, results=results))
        self.unique_times_ = np.unique(times[weights > 0])
        self._factors = [variable for variable in fitted.encoder.covariates if variable.levels]
        terms = [term.covariate for term in fitted.encoder.linear_terms]
        factors = self.categorical or ()
        numbers = [name for name in constant if holds_numbers(used[name]) and name not in factors]
        place = {name: position for position, name in enumerate(frame.columns)}
        place |= {derived.name: place[derived.sources[0]] for derived in fitted.encoder.derived}
        order = np.argsort([place.get(name, len(place)) for name in terms + numbers], kind="stable")
        self.coef_ = np.r_[self.fit_.coefficients["estimate"], np.zeros(len(numbers))][order]
        importances = _importances(fitted, used, strata)[: self.n_features_in_]
        by_column = _coefficients_by_column(fitted, self._names)
        # Among columns with no effect, RFE must first remove those that are no covariates.
        sources = {*map(folded, fitted.encoder.sources)} if elimination else set()
        least = LEAST_IMPORTANCE * np.array([folded(name) in sources for name in self._names])
        self.feature_importances_ = np.maximum(importances, least)
        self._for_selectors = np.maximum(importances if by_column is None else np.abs(by_column), least)
        # Risk scores are the same in every stratum, so any will do for strata that RFE has removed.
        lacks_strata = frame.shape[1] > self.n_features_in_
        self._any_stratum = used[strata].dropna().iloc[0].to_dict() if lacks_strata else {}
        return self

    @property
    def coef_(self) -> Floats:
        """The estimate of each linear term. scikit-learn's selectors get a number for each column instead.

        A selector takes the k-th entry to belong to the k-th column, which is not true of the estimates when
        there are strata, unused columns or factors.
        """
        if "coef_" not in vars(self):
            raise AttributeError("coef_ is there once the model is fitted.")
        is_for_selector = sys._getframe(1).f_globals.get("__name__", "").startswith(SELECTORS)
        return vars(self).get("_for_selectors" if is_for_selector else "coef_", vars(self)["coef_"])

    @coef_.setter
    def coef_(self, estimates: Floats) -> None:
        self.__dict__["coef_"] = estimates

    def predict(self, X: Any) -> Floats:
        """Predict risk scores, which are higher for earlier events.

        Args:
            X: a row for each subject, with the columns that were fitted.

        Returns:
            A score for each subject.

        Example:
            model.predict(X_test)
        """
        return self._risks(self._known_levels(self._frame(X), warn=True))

    def _risks(self, frame: pd.DataFrame) -> Floats:
        return self.fit_.predict_risk(frame.assign(**getattr(self, "_any_stratum", {}))).to_numpy()

    def predict_survival_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """Predict each subject's survival curve, as scikit-survival does.

        Args:
            X: a row for each subject, with the columns that were fitted.
            return_array: whether to return numbers in place of curves.

        Returns:
            For each subject, a curve that has `.x` and `.y` and can be called with times. With
                `return_array`, an array with a row for each subject and a column for each of `unique_times_`.

        Example:
            model.predict_survival_function(X_test)[0]([365, 730])
        """
        return self._curves("survival", X, return_array)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """Predict each subject's cumulative hazard, which is minus the logarithm of survival.

        Args:
            X: a row for each subject, with the columns that were fitted.
            return_array: whether to return numbers in place of curves.

        Returns:
            Curves or an array, as from `predict_survival_function`.

        Example:
            model.predict_cumulative_hazard_function(X_test, return_array=True)
        """
        return self._curves("hazard", X, return_array)

    def predict_incidence_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """Predict each subject's probability of having had the event, allowing for competing events.

        Args:
            X: a row for each subject, with the columns that were fitted.
            return_array: whether to return numbers in place of curves.

        Returns:
            Curves or an array, as from `predict_survival_function`.

        Example:
            model.predict_incidence_function(X_test)[0](365)
        """
        return self._curves("incidence", X, return_array)

    def _curves(self, quantity: str, X: Any, return_array: bool) -> np.ndarray:
        frame, times = self._known_levels(self._frame(X), warn=True), self.unique_times_
        at = partial(_predicted, self.fit_, quantity)
        if return_array:
            return at(frame, times)
        at(frame, times[:1])  # so that a refusal comes now, and not when a curve is first used
        subjects = (frame.iloc[[row]] for row in range(len(frame)))
        return np.array([Curve(times, (0.0, float(times[-1])), partial(at, one)) for one in subjects])

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Score the risk predictions by Harrell's concordance, or with competing events by Wolbers's.

        Args:
            X: a row for each subject, with the columns that were fitted.
            y: the subjects' outcomes, as for `fit`.
            sample_weight: a weight for each row.

        Returns:
            The concordance, from 0 to 1, where 0.5 is chance.

        Example:
            model.score(X_test, y_test)
        """
        frame = self._known_levels(self._frame(X), warn=False)
        (codes, times), weights = _fields(y, len(frame)), _weights(sample_weight, len(frame))
        columns = {"time": times, "event": codes == self.cause, "stratum": np.zeros(len(frame), np.int64)}
        columns["competing"] = np.where(codes == self.cause, 0, codes)
        outcome = kind_of(columns).from_columns(columns)
        score = outcome.concordance(weights, self._risks(frame))[0]
        if np.isnan(score):
            reason = "y has no event that comes before another row's time"
            raise InputError(f"{reason}, so there is nothing to score.")
        return score

    def _known_levels(self, frame: pd.DataFrame, warn: bool) -> pd.DataFrame:
        """Replace each level that the fit has not seen by its factor's reference level."""
        for factor in getattr(self, "_factors", ()):
            column = with_clean_text(frame[[factor.name]])[factor.name]
            values, seen = column.dropna().unique().tolist(), list(factor.levels)
            if unseen := [value for value in values if not find_level(level_name(value), seen)]:
                known = column.astype(object).mask(column.isin(unseen), factor.reference)
                frame = frame.assign(**{factor.name: known})
                if warn:
                    levels = printable(listing(unseen))
                    warnings.warn(
                        f"column {factor.name!r} has a level that the fit has not seen ({levels}). "
                        f"It is predicted as {factor.reference!r}, the reference.",
                        stacklevel=3,
                    )
        return frame

    def _frame(self, X: Any, reset: bool = False) -> pd.DataFrame:
        """Validate X, and return it as a DataFrame with the column names that the fit uses."""
        if not reset:
            check_is_fitted(self)
        X = as_frame(X, "X") if hasattr(X, "__arrow_c_stream__") else X
        is_named = isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns)
        finite = "allow-nan" if self.missing == "impute" else True
        X = validate_data(self, X, reset=reset, skip_check_array=is_named, ensure_all_finite=finite)
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(self.n_features_in_)])
        return pd.DataFrame(X).set_axis(names if reset else getattr(self, "_names", names), axis=1)


def _coefficients_by_column(fitted: FittedAnalysis, names: Sequence[str]) -> Floats | None:
    """Each column's coefficient, or 0 if it has no term. None if any column has several terms or a curve."""
    encoder = fitted.encoder
    formulas = {derived.name: derived.sources for derived in encoder.derived}
    covariates = [term.covariate for term in encoder.linear_terms]
    sources = [folded(name) for covariate in covariates for name in formulas.get(covariate, [covariate])]
    if encoder.all_curves or not len(sources) == len({*sources}) == len(encoder.linear_terms):
        return None
    estimates = dict(zip(sources, fitted.results.coefficients["estimate"], strict=True))
    return np.array([estimates.get(folded(name), 0.0) for name in names])


def _fields(y: Any, rows: int) -> tuple[Integers, Floats]:
    """Check scikit-survival's structured array, and return its event codes and its times."""
    y = np.asarray(y)
    fields = list(y.dtype.names or ())
    is_sound = len(fields) == 2 and y.shape == (rows,) and y[fields[0]].dtype.kind in "biu"
    is_sound = is_sound and y[fields[1]].dtype != bool
    if not (is_sound and 0 <= y[fields[0]].min() <= y[fields[0]].max() <= MOST_CAUSES):
        raise InputError(
            f"y must be a structured array of {rows} rows with two fields: whether there was an event, as a "
            f"boolean or a code from 0 to {MOST_CAUSES}, and the time. sksurv.util.Surv makes one."
        )
    return y[fields[0]].astype(np.int64), _non_negative(y[fields[1]], rows, f"y's field {fields[1]!r}")


def _importances(fitted: FittedAnalysis, rows: pd.DataFrame, strata: list[str]) -> Floats:
    """For each column, the SD of the change in the risk scores when the column is held at one value.

    The scores are those of at most `IMPORTANCE_ROWS` evenly spaced rows.
    """
    encoder, importances = fitted.encoder, np.zeros(rows.shape[1])
    is_kept = np.ones(len(encoder.terms), bool)
    is_kept[encoder.linear] = fitted.results.coefficients["selected"]
    if acting := encoder.only(np.flatnonzero(is_kept).tolist()).sources:
        filled = rows.dropna(subset=strata if fitted.overview.imputes else [*encoder.sources, *strata])
        needed = encoder.sources if fitted.overview.imputes else acting  # any column helps to fill a gap
        sample = filled[list({*needed, *strata})].iloc[:: len(filled) // IMPORTANCE_ROWS + 1]
        held = [sample.assign(**{name: filled[name].dropna().iloc[0]}) for name in acting]
        predictions = replace(fitted.results._predicting(), covariates=[])  # it needs no other column
        risks = predictions.one("risk", pd.concat([sample, *held])).to_numpy().reshape(-1, len(sample))
        importances[rows.columns.get_indexer(pd.Index(acting))] = (risks[1:] - risks[0]).std(axis=1)
    return importances


def _weights(sample_weight: ArrayLike | None, rows: int) -> Floats:
    return np.ones(rows) if sample_weight is None else _non_negative(sample_weight, rows, "sample_weight")


def _non_negative(values: ArrayLike, rows: int, name: str) -> Floats:
    try:
        numbers = np.array(values, np.float64)
    except TypeError, ValueError:
        raise InputError(f"{name} must hold numbers.") from None
    if numbers.shape != (rows,):
        raise InputError(f"{name} must have a number for each of the {rows} rows, not shape {numbers.shape}.")
    if len(bad := np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0)))):
        raise InputError(f"{name} is missing, infinite or negative at index {listing(bad, limit=5)}.")
    return numbers


def _for_these_rows(
    settings: dict[str, Any], rows: pd.DataFrame, constant: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """Drop constant columns from the settings and replace absent reference levels, with a note of each."""
    notes = [f"Left out for being constant in the rows fitted: {listing(constant)}."] if constant else []
    for key in ("unpenalized", "covariates", "exact_levels"):
        if isinstance(names := settings.get(key), list | tuple):
            settings = settings | {key: [name for name in names if name not in constant]}
    if isinstance(categorical := settings.get("categorical"), Mapping):
        references = {name: level for name, level in categorical.items() if name not in constant}
        for name in references.keys() & set(rows.columns):
            counts = as_factor(rows[name].dropna()).counts()
            if counts and not find_level(level_name(references[name]), list(counts)):
                commonest = max(counts, key=counts.__getitem__)
                notes.append(f"No row has {references[name]!r} in {name!r}. The reference is {commonest!r}.")
                references[name] = commonest
        settings = settings | {"categorical": references}
    return settings, notes
