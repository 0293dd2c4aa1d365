"""Whether it matters where the search for a `scad` or `hard` fit starts: `make paper-tables`.

Johnson, Lin and Zeng start from the unpenalized root at every λ. A path starts from the fit at the last λ,
and so from the empty model. Both are tried on their censored design with 50 rows, and λ is chosen by BIC.
"""

import numpy as np
import pandas as pd

from benchmarks.design import Shipped
from survpkg.cohort.preparation import prepare
from survpkg.config.project import Call
from survpkg.errors import ConvergenceError
from survpkg.pipeline import PATH
from survpkg.pipeline.chain import Chain
from survpkg.selection.continuation import AllTerms
from survpkg.selection.penalties import families_of

DATASETS, ROWS = 200, 50
TRUTH = np.array([3, 1.5, 0, 0, 2, 0, 0, 0])
COVARIANCE = 0.5 ** np.abs(np.arange(8) - np.arange(8)[:, None])


def compare(frame: pd.DataFrame, penalty: str) -> dict[str, float]:
    call = Call.parse({"response": "y", "event": "event", "estimator": "buckley_james", "penalty": penalty})
    chain = Chain.of(prepare(frame, call), call.with_defaults_for(call, 1), 1)
    loss, family = chain.model.loss(chain.initial, call), families_of(call.penalty)[0]
    found = (
        AllTerms(loss, loss.start).solve(family.penalty(each), np.ones(8)) for each in chain[PATH].lambdas
    )
    fits = [each.coefficients for each in found if each is not None]
    bic = [ROWS * np.log(loss.misfit(each)) + np.count_nonzero(each) * np.log(ROWS) for each in fits]
    chosen = {
        "from the empty model": chain.coefficients,
        "from the root": fits[int(np.argmin(bic))] / chain.scale,
    }
    scores = {"the same terms": float(np.array_equal(*(each != 0 for each in chosen.values())))}
    for name, estimate in chosen.items():
        scores[f"model error, {name}"] = (estimate - TRUTH) @ COVARIANCE @ (estimate - TRUTH)
        scores[f"correct zeros, {name}"] = (estimate[TRUTH == 0] == 0).sum()
        scores[f"incorrect zeros, {name}"] = (estimate[TRUTH != 0] == 0).sum()
    return scores


def main() -> None:
    frame = Shipped("johnson_lin_zeng", "censored_sigma3").sample(DATASETS * ROWS, seed=1)
    for penalty in ("scad", "hard"):
        rows = []
        for first in range(0, len(frame), ROWS):
            try:
                rows.append(compare(frame[first : first + ROWS], penalty))
            except ConvergenceError as error:
                print(f"A data set failed: {error}")
        print(f"\n{penalty}\n{pd.DataFrame(rows).agg(['mean', 'sem']).T.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
