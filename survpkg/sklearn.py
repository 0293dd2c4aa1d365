"""A scikit-learn estimator. It needs the extra `sklearn`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from survpkg import api
from survpkg.arrays import Floats
from survpkg.data.design import Outcome
from survpkg.errors import InputError

__all__ = ["SurvivalModel"]

# The columns that join X. No covariate is likely to be named so.
TIME, EVENT, WEIGHT = "time of y", "event of y", "sample_weight of fit"


@dataclass(frozen=True)
class _Curve:
    fit: api.Fit
    subject: pd.DataFrame

    def __call__(self, times: ArrayLike) -> Floats:
        return self.fit.predict_survival(self.subject, times).to_numpy().reshape(np.shape(times))


class SurvivalModel(BaseEstimator):  # type: ignore[misc]
    """`survpkg.fit` as an estimator. Its parameters are the config's keys, and None is a key's default.

    `y` is scikit-survival's structured array: whether there was an event, then the time. `X` is an array,
    whose columns are named x0, x1 and so on, or a DataFrame, which may have factors.

    Attributes:
        fit_: the `survpkg.Fit`.
        coef_: the estimate of each linear term, in the order of `fit_.coefficients`.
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
        seed: int = 1,
    ) -> None:
        self.estimator, self.error, self.penalty, self.criterion = estimator, error, penalty, criterion
        self.lambdas, self.initial, self.solver, self.variance = lambdas, initial, solver, variance
        self.unpenalized, self.categorical, self.grouped, self.smooth = (
            unpenalized,
            categorical,
            grouped,
            smooth,
        )
        self.screen, self.resampling, self.seed = screen, resampling, seed

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        frame = self._frame(X, reset=True)
        outcome = _outcome(y, len(frame))
        columns = {TIME: outcome.time, EVENT: outcome.event}
        settings = {key: value for key, value in self.get_params().items() if value is not None}
        if sample_weight is not None:
            columns[WEIGHT], settings["case_weights"] = np.asarray(sample_weight), WEIGHT
        self.fit_ = api.fit(frame.assign(**columns), time=TIME, event=EVENT, **settings)
        self.coef_ = self.fit_.coefficients["estimate"].to_numpy()
        return self

    def predict(self, X: Any) -> Floats:
        """Risk scores: higher means an earlier event."""
        frame = self._frame(X)
        return self.fit_.predict_risk(frame).to_numpy()

    def predict_survival_function(self, X: Any) -> np.ndarray:
        """For each subject a function of times, as scikit-survival's scorers expect."""
        frame = self._frame(X)
        return np.array([_Curve(self.fit_, frame.iloc[[row]]) for row in range(len(frame))])

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance."""
        from survpkg.prediction.concordance import concordance

        risk = self.predict(X)
        weights = np.ones(len(risk)) if sample_weight is None else np.asarray(sample_weight, np.float64)
        return concordance(_outcome(y, len(risk)), weights, risk)[0]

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
    return Outcome(y[fields[1]].astype(np.float64), y[fields[0]].copy(), None, np.zeros(rows, np.int64))
