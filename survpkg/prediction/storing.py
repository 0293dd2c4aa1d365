"""A predictor as a table, with a row for the fit and for each replicate, and then the same for each rival."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survpkg.estimators.interface import Baseline
from survpkg.prediction.predictor import Predictor

BY_REPLICATE = ("coefficients", "levels", "anchored")


def predictor_table(predictors: dict[int, Predictor]) -> pd.DataFrame:
    """A row for each cause and replicate. The first row of each cause but 0 has its terms and baseline."""
    rows: list[dict[str, Any]] = []
    for cause, predictor in predictors.items():
        own = [
            dict(zip(BY_REPLICATE, row, strict=True))
            for row in zip(*(getattr(predictor, name) for name in BY_REPLICATE), strict=True)
        ]
        own = [row | {"cause": cause, "terms": None, "baseline": None} for row in own]
        if cause:
            steps = predictor.baseline
            own[0] |= {
                "terms": predictor.terms,
                "baseline": np.r_[steps.stratum, steps.time, steps.transformation, steps.survival],
            }
        rows += own
    return pd.DataFrame(rows, columns=[*BY_REPLICATE, "cause", "terms", "baseline"])


def by_replicate(table: pd.DataFrame, cause: int) -> dict[str, Any]:
    own = table[table["cause"] == cause] if "cause" in table else table  # as format 4 has none
    return {name: np.stack(own[name].tolist()) for name in BY_REPLICATE}


def rivals_in(table: pd.DataFrame, like: Predictor) -> tuple[Predictor, ...]:
    """The predictors of the causes after 0 in a `predictor_table`. All that isn't stored is as in `like`."""
    rivals = []
    for head in table.dropna(subset="baseline").to_dict("records") if "cause" in table else ():
        stratum, *steps = np.reshape(head["baseline"], (4, -1))
        terms, baseline = np.array(head["terms"], np.int64), Baseline(stratum.astype(np.int64), *steps)
        rivals.append(replace(like, terms=terms, baseline=baseline, **by_replicate(table, head["cause"])))
    return tuple(rivals)
