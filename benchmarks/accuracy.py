"""How often the intervals of a validation hold the model's true accuracy: `make accuracy-study`.

The truth is how well the model that was fitted to all the patients predicts 20,000 new ones.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import survpkg
from benchmarks.design import Shipped
from survpkg.outcomes.right_censored import SurvivalTimes

POPULATION = Shipped("zhang_lu_wang", "zlw_po")
ROWS, DATASETS, NEW_ROWS = 200, 600, 20_000


@cache
def _new_patients() -> tuple[pd.DataFrame, SurvivalTimes, float]:
    frame = POPULATION.sample(NEW_ROWS, seed=0)
    time, event = frame["time"].to_numpy(), frame["event"].to_numpy(bool)
    return (
        frame,
        SurvivalTimes(time, event, None, np.zeros(NEW_ROWS, np.int64)),
        float(np.median(time[event])),
    )


def _covered(validation: dict[str, Any], seed: int) -> dict[str, bool]:
    (new, outcome, time), weights = _new_patients(), np.ones(NEW_ROWS)
    frame, validation = POPULATION.sample(ROWS, seed), validation | {"times": [time]}
    fit = survpkg.fit(frame, time="time", event="event", error="po", checks=False, validation=validation)
    survival = fit.predict_survival(new, [time]).to_numpy()[:, 0]
    truths = {
        "concordance": outcome.concordance(weights, fit.predict_risk(new).to_numpy())[0],
        "brier": outcome.brier_terms(weights, survival, time).sum(),
    }
    table = fit.validation.set_index("measure")
    return {name: table["lower"][name] <= truth <= table["upper"][name] for name, truth in truths.items()}


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for validation in list[dict[str, Any]]([{"holdout": 0.3}, {"folds": 5}]):
            found = pd.DataFrame(
                pool.map(partial(_covered, validation), range(1, DATASETS + 1), chunksize=20)
            )
            print(validation, (100 * found.agg(["mean", "sem"])).round(1), sep="\n")


if __name__ == "__main__":
    main()
