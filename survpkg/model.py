"""`Model`: an exported model, which predicts and can be validated without the patients it was fitted to."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survpkg.cohort.external import external_patients
from survpkg.config.dataset import DesignSpec
from survpkg.config.validation import EXTERNAL, Validation
from survpkg.errors import InputError, located
from survpkg.pipeline.artifacts import typed_table
from survpkg.prediction.export.format import ModelFile
from survpkg.prediction.export.loading import predictor_of
from survpkg.prediction.tables import Predictions
from survpkg.reading.frames import as_frame
from survpkg.results.predicting import Predicting


class Validated(NamedTuple):
    """The result of `Model.validate`. Its tables are those of a `Fit` that have the same names."""

    validation: pd.DataFrame
    calibration: pd.DataFrame
    calibration_curves: pd.DataFrame
    net_benefit: pd.DataFrame
    decision_curves: pd.DataFrame
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Model(Predicting):
    """A model from `load_model`. It has the `predict` methods of a `Fit`, and `validate`."""

    _predictions: Predictions

    def _predicting(self) -> Predictions:
        return self._predictions

    def validate(
        self, frame: pd.DataFrame, times: ArrayLike, *, thresholds: ArrayLike | None = None, **keys: Any
    ) -> Validated:
        """Score the model's predictions for new patients whose outcomes are known.

        Args:
            frame: the new patients, with the covariates' columns.
            times: the times at which to score the predicted risks.
            thresholds: the risks at which to give the net benefit.
            **keys: the new table's own keys of a data set, such as `time`, `event`, `derive` and `where`.

        Returns:
            The tables of an external validation, and any warnings about the new table.

        Example:
            model.validate(new_patients, times=[1826], time="days", event="status").validation
        """
        from survpkg.studies.validation import (  # these bring in numba
            TABLES,
            accuracy,
            held_out,
            scores,
            splits,
        )

        asked = {"times": times, "thresholds": thresholds}
        plan = Validation.parse({key: np.atleast_1d(x).tolist() for key, x in asked.items() if x is not None})
        predictor, level = self._predictions.predictor.without_replicates(), self._predictions.level
        frame, spec = as_frame(frame, "the new patients"), DesignSpec.parse(keys)
        if "interval" in spec.roles and (
            predictor.error is None or predictor.encoder.periods or plan.thresholds
        ):
            raise InputError(
                "time: two ends can't go with thresholds, or score a linear model or one with periods."
            )
        with located("the new patients"):
            rows = external_patients(
                frame, spec, predictor.overview, predictor.needs, (), predictor.moments is not None
            )
        # Every score walks through the rows in order of time, which is quicker if they are stored so.
        in_order = rows.take(np.lexsort(rows.outcome.sort_keys(by="stratum")))
        held = (
            held_out.Trained(predictor, np.array(plan.times or ()), terms=len(predictor.terms))
            .predict(in_order if rows.outcome.entry is None else rows)
            .of_file(rows)
        )
        found = accuracy.scheme_tables(
            EXTERNAL,
            [held],
            scores.Performance.of([held], plan.thresholds, level),
            None,
            plan.thresholds,
            level,
        )
        doubts = (
            *held.doubts,
            *splits.about_follow_up(rows, max(predictor.overview.follow_up), plan.times or ()),
        )
        tables = {name: typed_table(TABLES[name], list(found[name])) for name in Validated._fields[:-1]}
        return Validated(**tables, warnings=doubts)

    def __repr__(self) -> str:
        return f"<A survpkg model of {self._predictions.predictor.needs.sources}>"


def load_model(path: str | PathLike[str]) -> Model:
    """Open a model that `Fit.export` or the workflow has written. The file is data, and none of it is run.

    Args:
        path: the file, such as results/analyses/main/model.json.

    Returns:
        The `Model`, whose risks are within 0.001 of the fit's.

    Raises:
        InputError: the file is missing, damaged, no model, or from a later version.

    Example:
        load_model("model.json").predict(new_patients, times=[1826])
    """
    file = ModelFile.read(Path(path))
    try:
        return Model(Predictions(predictor_of(file), (), file.level))
    except InputError as error:
        raise InputError(f"{path} is damaged. {error}") from None
