"""How often 95% intervals after selection cover the truth: `make coverage`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.design import PAPER_COEFFICIENTS, Population
from survpkg import stages
from survpkg.config.project import Call
from survpkg.data.preparation import prepare
from survpkg.inference.formulas import sandwich
from survpkg.inference.intervals import INTERVALS, around
from survpkg.models.estimators import build_model

ROWS, LEVEL = 200, 0.95

# The weak effects are about √log n standard errors from 0, where BIC is as likely to keep a term as not.
POPULATIONS = {
    "ph": Population("ph"),
    "po": Population("po"),
    "ph, z9 weak": Population("ph", (*PAPER_COEFFICIENTS[:-1], -0.2)),
    "po, z9 weak": Population("po", (*PAPER_COEFFICIENTS[:-1], -0.35)),
}


def score_one(population: Population, replicates: int, seed: int) -> pd.DataFrame:
    """For one data set: whether each kind of interval covers each nonzero coefficient, and its width."""
    spec = Call.parse({"time": "time", "event": "event", "error": population.error})
    design = prepare(population.sample(ROWS, seed), spec)
    model, overview = build_model(design, spec), design.overview
    initial = stages.fit_initial(model, overview, spec)
    weights = stages.compute_weights(initial, overview, spec)
    path = stages.trace_path(model, overview, initial, weights, spec, plug_in=False)
    estimate = path.coefficients[stages.select(path, spec).step]
    resampled = stages.resample(model, overview, initial, spec, seed, range(1, replicates + 1))
    draws = np.array([replicate.coefficients for replicate in resampled if replicate.failure is None])

    intervals = {name: interval(estimate, draws, LEVEL) for name, interval in INTERVALS.items()}
    scale = overview.scale
    covariance = sandwich(model.precision(initial.rescaled(scale), estimate * scale), estimate != 0)
    intervals["formula"] = around(estimate, np.sqrt(np.diag(covariance)) / scale, LEVEL)
    truth = np.array(population.coefficients)
    scores = {
        name: pd.DataFrame(
            {"coverage": (lower <= truth) & (truth <= upper), "width": upper - lower, "kept": estimate != 0},
            index=overview.names,
        )[truth != 0]
        for name, (lower, upper) in intervals.items()
    }
    return pd.concat(scores, names=["interval", "term"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=500)
    parser.add_argument("--replicates", type=int, default=300)
    arguments = parser.parse_args()
    error = np.sqrt(LEVEL * (1 - LEVEL) / arguments.datasets)
    print(f"{arguments.datasets} data sets of {ROWS} rows; a coverage has a Monte Carlo error of {error:.3f}")
    with ProcessPoolExecutor() as pool:
        for name, population in POPULATIONS.items():
            score = partial(score_one, population, arguments.replicates)
            scores = pd.concat(pool.map(score, range(1, arguments.datasets + 1), chunksize=25))
            print(f"\n{name}\n{scores.groupby(['interval', 'term']).mean().round(3)}", flush=True)


if __name__ == "__main__":
    main()
