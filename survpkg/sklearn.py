"""A scikit-learn estimator. It needs the extra `sklearn`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from survpkg import api
from survpkg.config.dataset import level_name
from survpkg.errors import InputError, listing
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.outcome import Outcome
from survpkg.outcomes.survival_times import SurvivalTimes
from survpkg.reading.columns import holds_numbers, with_clean_text
from survpkg.reading.factors import as_factor, find_level

__all__ = ["SurvivalModel"]

# The columns that join X. No covariate is likely to be named so.
TIME, EVENT, WEIGHT = "time of y", "event of y", "sample_weight of fit"


def _survival(fit: api.Fit, subject: pd.DataFrame, times: ArrayLike) -> Floats:
    return fit.predict_survival(subject, times).to_numpy().reshape(np.shape(times))


class SurvivalModel(BaseEstimator):  # type: ignore[misc]
    """`survpkg.fit` as an estimator. Its parameters are the config's keys, and None is a key's default.

    `y` is scikit-survival's structured array: whether there was an event, then the time. `X` is an array,
    whose columns are named x0, x1 and so on, or a DataFrame, which may have factors.

    Attributes:
        fit_: the `survpkg.Fit`.
        coef_: the estimate of each linear term, in the order of X's columns. It is 0 for a constant one.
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
    ) -> None:
        self.estimator, self.error, self.penalty, self.criterion = estimator, error, penalty, criterion
        self.lambdas, self.initial, self.solver, self.variance = lambdas, initial, solver, variance
        self.unpenalized, self.categorical = unpenalized, categorical
        self.grouped, self.smooth = grouped, smooth
        self.screen, self.resampling, self.inference, self.seed = screen, resampling, inference, seed

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the columns that vary. A fold may lack a rare flag or level, whose coefficient is then 0."""
        frame = self._frame(X, reset=True)
        outcome, weights = _outcome(y, len(frame)), _weights(sample_weight, len(frame))
        used = with_clean_text(frame[weights > 0])
        constant = [name for name in frame.columns if used[name].nunique() == 1 and not used[name].hasnans]
        constant = [] if len(constant) == frame.shape[1] else constant
        columns = {TIME: outcome.time, EVENT: outcome.event}
        settings = {key: value for key, value in self.get_params().items() if value is not None}
        settings.setdefault("inference", {"method": "none"})  # predictions don't need the effects
        settings["checks"] = False
        if sample_weight is not None:
            columns[WEIGHT], settings["case_weights"] = weights, WEIGHT
        settings, notes = _for_these_rows(settings, used, constant)
        table = frame.drop(columns=constant).assign(**columns)
        summary = api.analyse(table, settings | {"time": TIME, "event": EVENT})
        self.fit_ = replace(summary.fit, warnings=(*notes, *summary.fit.warnings))
        self._factors = [variable for variable in summary.encoder.covariates if variable.levels]
        terms = [term.covariate for term in summary.encoder.linear_terms]
        factors = self.categorical or ()
        numbers = [name for name in constant if holds_numbers(used[name]) and name not in factors]
        place = {name: position for position, name in enumerate(frame.columns)}
        order = np.argsort([place.get(name, 0) for name in terms + numbers], kind="stable")
        self.coef_ = np.r_[self.fit_.coefficients["estimate"], np.zeros(len(numbers))][order]
        return self

    def predict(self, X: Any) -> Floats:
        """Risk scores: higher means an earlier event."""
        frame = self._known_levels(self._frame(X), warn=True)
        return self.fit_.predict_risk(frame).to_numpy()

    def predict_survival_function(self, X: Any) -> np.ndarray:
        """For each subject a function of times, as scikit-survival's scorers expect."""
        frame = self._known_levels(self._frame(X), warn=True)
        return np.array([partial(_survival, self.fit_, frame.iloc[[row]]) for row in range(len(frame))])

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance."""
        frame = self._known_levels(self._frame(X), warn=False)
        outcome, weights = _outcome(y, len(frame)), _weights(sample_weight, len(frame))
        score = outcome.concordance(weights, self.fit_.predict_risk(frame).to_numpy())[0]
        if np.isnan(score):
            raise InputError(
                "y has no event that comes before another row's time, so there is nothing to score."
            )
        return score

    def _known_levels(self, frame: pd.DataFrame, warn: bool) -> pd.DataFrame:
        """With the reference in place of each level that the rows fitted lacked."""
        for factor in getattr(self, "_factors", ()):
            column = with_clean_text(frame[[factor.name]])[factor.name]
            values = column.dropna().unique().tolist()
            if unseen := [
                value for value in values if not find_level(level_name(value), list(factor.levels))
            ]:
                known = column.astype(object).mask(column.isin(unseen), factor.reference)
                frame = frame.assign(**{factor.name: known})
                if warn:
                    warnings.warn(
                        f"column {factor.name!r} has a level that the fit has not seen ({listing(unseen)}). "
                        f"It is predicted as {factor.reference!r}, the reference.",
                        stacklevel=3,
                    )
        return frame

    def _frame(self, X: Any, reset: bool = False) -> pd.DataFrame:
        if not reset:
            check_is_fitted(self)
        is_named = isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns)
        X = validate_data(self, X, reset=reset, skip_check_array=is_named)
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(self.n_features_in_)])
        return pd.DataFrame(X).set_axis(names, axis=1)


def _outcome(y: Any, rows: int) -> Outcome:
    y = np.asarray(y)
    fields = list(y.dtype.names or ())
    if len(fields) != 2 or y[fields[0]].dtype != bool or y.shape != (rows,):
        raise InputError(
            f"y must be a structured array of {rows} rows with two fields: whether there was an event, as a "
            "boolean, and the time. sksurv.util.Surv makes one."
        )
    times = _non_negative(y[fields[1]], rows, f"y's field {fields[1]!r}")
    return SurvivalTimes(times, y[fields[0]].copy(), None, np.zeros(rows, np.int64))


def _weights(sample_weight: ArrayLike | None, rows: int) -> Floats:
    return np.ones(rows) if sample_weight is None else _non_negative(sample_weight, rows, "sample_weight")


def _non_negative(values: ArrayLike, rows: int, name: str) -> Floats:
    try:
        numbers = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers.") from None
    if numbers.shape != (rows,):
        raise InputError(f"{name} must have a number for each of the {rows} rows, not shape {numbers.shape}.")
    if len(bad := np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0)))):
        raise InputError(f"{name} is missing, infinite or negative at index {listing(bad, limit=5)}.")
    return numbers


def _for_these_rows(
    settings: dict[str, Any], rows: pd.DataFrame, constant: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The settings without the columns and reference levels that these rows lack, and a note of each."""
    notes = [f"Left out for being constant in the rows fitted: {listing(constant)}."] if constant else []
    if isinstance(unpenalized := settings.get("unpenalized"), list | tuple):
        settings = settings | {"unpenalized": [name for name in unpenalized if name not in constant]}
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
