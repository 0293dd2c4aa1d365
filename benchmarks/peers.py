"""Times a peer in Python, as peers.R does in R. It runs in an environment of its own, without survpkg.

Usage: python peers.py lifelines|sksurv|coxnet|surpyval FILE
"""

import sys
import time
from collections.abc import Callable, Iterable

import pandas as pd
from memory import peak_gigabytes


def fitter(peer: str, frame: pd.DataFrame) -> Callable[[], Iterable[float]]:
    if peer == "lifelines":
        from lifelines import CoxPHFitter

        return lambda: CoxPHFitter().fit(frame, "time", "event").params_

    if peer == "surpyval":
        from surpyval import IntervalCoxPH

        terms, ends = frame.columns.drop(["left", "right"]).tolist(), frame.fillna({"right": float("inf")})
        return lambda: IntervalCoxPH.fit_from_df(ends, Z_cols=terms, xl_col="left", xr_col="right").beta

    from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis
    from sksurv.util import Surv

    matrix, outcome = frame.drop(columns=["time", "event"]), Surv.from_dataframe("event", "time", frame)

    def path() -> list[float]:
        found = CoxnetSurvivalAnalysis(l1_ratio=1).fit((matrix - matrix.mean()) / matrix.std(ddof=0), outcome)
        return [found.alphas_[-1], *found.coef_[:, -1] / matrix.std(ddof=0)]

    return path if peer == "coxnet" else lambda: CoxPHSurvivalAnalysis().fit(matrix, outcome).coef_


def main() -> None:
    peer, file = sys.argv[1:]
    fit = fitter(peer, pd.read_csv(file))
    print("ready", flush=True)
    for _ in sys.stdin:
        start, coefficients = time.perf_counter(), fit()
        print(time.perf_counter() - start, flush=True)
    print(peak_gigabytes(), *coefficients)


if __name__ == "__main__":
    main()
