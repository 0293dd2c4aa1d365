"""Stores predictors as a table, with a row for the fit and for each replicate of each cause."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survpkg.estimators.interface import Baseline
from survpkg.prediction.predictor import Predictor

BY_REPLICATE = ("coefficients", "levels", "anchored")


def predictor_table(predictors: dict[int, Predictor]) -> pd.DataFrame:
    """The table of the predictors, by cause. Each later cause's first row has its terms and baseline."""
    rows: list[dict[str, Any]] = []
    for cause, predictor in predictors.items():
        shared = {"cause": cause, "terms": None, "baseline": None}
        draws = zip(*(getattr(predictor, name) for name in BY_REPLICATE), strict=True)
        of_cause = [dict(zip(BY_REPLICATE, draw, strict=True)) | shared for draw in draws]
        if cause:
            steps = predictor.baseline
            baseline = np.r_[steps.stratum, steps.time, steps.transformation, steps.survival]
            of_cause[0] |= {"terms": predictor.terms, "baseline": baseline}
        rows += of_cause
    return pd.DataFrame(rows, columns=[*BY_REPLICATE, "cause", "terms", "baseline"])


def by_replicate(table: pd.DataFrame, cause: int) -> dict[str, Any]:
    """The fields of one cause's `Predictor` that have a row for each replicate, read from the table."""
    rows = table[table["cause"] == cause] if "cause" in table else table  # format 4 has no such column
    return {name: np.stack(rows[name].tolist()) for name in BY_REPLICATE}


def rivals_in(table: pd.DataFrame, like: Predictor) -> tuple[Predictor, ...]:
    """The predictors of causes 1 and up in a `predictor_table`. Fields not stored come from `like`."""
    rivals = []
    for head in table.dropna(subset="baseline").to_dict("records") if "cause" in table else ():
        stratum, *steps = np.reshape(head["baseline"], (4, -1))
        terms, baseline = np.array(head["terms"], np.int64), Baseline(stratum.astype(np.int64), *steps)
        rivals.append(replace(like, terms=terms, baseline=baseline, **by_replicate(table, head["cause"])))
    return tuple(rivals)
