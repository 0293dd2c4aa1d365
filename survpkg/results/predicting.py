"""The `predict` methods, which a fit and an exported model share."""

from abc import ABC, abstractmethod

import pandas as pd
from numpy.typing import ArrayLike

from survpkg.prediction.tables import Predictions


class Predicting(ABC):
    """Predictions for a table of new subjects."""

    @abstractmethod
    def _predicting(self) -> Predictions: ...

    def predict_survival(
        self, frame: pd.DataFrame, times: ArrayLike, *, given: float | None = None
    ) -> pd.DataFrame:
        """Predict the probability of having had no event by each time.

        Args:
            frame: a row for each new subject, with the covariates' columns.
            times: one time or several, in the units of the data, and counted from any landmark.
            given: a time at which the subjects are known to be free of events, for conditional survival.

        Returns:
            A row for each subject, under `frame`'s index, and a column for each time.

        Example:
            fit.predict_survival(new_patients, [365, 730], given=90)
        """
        return self._predicting().survival(frame, times, given)

    def predict_incidence(
        self, frame: pd.DataFrame, times: ArrayLike, *, cause: object = None, given: float | None = None
    ) -> pd.DataFrame:
        """Predict the probability of having had the event by each time, allowing for competing events.

        Args:
            frame: a row for each new subject, with the covariates' columns.
            times: one time or several, in the units of the data, and counted from any landmark.
            cause: under `hazard: cause_specific`, the code of a competing event to predict instead.
            given: a time at which the subjects are known to be free of events. A subdistribution model can't
                use it.

        Returns:
            A row for each subject, under `frame`'s index, and a column for each time.

        Example:
            fit.predict_incidence(new_patients, [365, 730])
        """
        return self._predicting().incidence(frame, times, cause, given)

    def predict_median(self, frame: pd.DataFrame) -> pd.Series:
        """Predict the median time to the event. With competing events there is none.

        Args:
            frame: a row for each new subject, with the covariates' columns.

        Returns:
            Each subject's median, which is infinite if the subject's survival curve stays above a half.

        Example:
            fit.predict_median(new_patients)
        """
        return self._predicting().one("median", frame)

    def predict_risk(self, frame: pd.DataFrame) -> pd.Series:
        """Predict a risk score, which is higher for earlier events. Under `periods` there is none.

        Args:
            frame: a row for each new subject, with the covariates' columns.

        Returns:
            Each subject's score. A subject whose terms are all 0 scores 0.

        Example:
            fit.predict_risk(new_patients).sort_values()
        """
        return self._predicting().one("risk", frame)

    def predict_response(self, frame: pd.DataFrame) -> pd.Series:
        """Predict the mean of a linear model's `response`.

        Args:
            frame: a row for each new subject, with the covariates' columns.

        Returns:
            Each subject's mean response.

        Example:
            fit.predict_response(new_patients)
        """
        return self._predicting().one("response", frame)

    def predict(self, frame: pd.DataFrame, times: ArrayLike = ()) -> pd.DataFrame:
        """Predict every quantity that the model has, with a band for each if the fit has replicates.

        With a smooth term and few patients, the bands are a little narrow.

        Args:
            frame: a row for each new subject, with the covariates' columns.
            times: the times at which to predict survival or incidence, from any landmark; none by default.

        Returns:
            A row for each subject, with columns such as `risk`, `median` and `survival_30`. A band's ends are
                beside their column, as `median_lower` and `median_upper`.

        Example:
            fit.predict(new_patients, times=[30, 365])
        """
        return self._predicting().table(frame, times)
