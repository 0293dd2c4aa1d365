"""How the kernel estimator's bias depends on the constant of its bandwidth: `make kernel-study`."""

from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.design import CurvedPopulation
from survpkg.cohort.preparation import prepare
from survpkg.config.project import Call
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import INITIAL
from survpkg.pipeline.chain import Chain

ROWS = 200
CONSTANTS = (0.05, 0.5, 0.6, 0.7, 1.0)
# The constant is chosen on data sets that its coverage is not measured on.
TUNING_SEED = 1_000_000
# A bias then has a Monte Carlo error of 0.02 SD.
DATASETS = 2000
TRUTH = np.array(CurvedPopulation.coefficients)


def settings_for(population: CurvedPopulation, **term: float) -> dict[str, Any]:
    roles = {"time": "time", "event": "event", "penalty": "none"}
    smooth = [{"of": "x", "basis": "kernel", **term}]
    return roles | {"error": {"odds_rate": population.odds_rate}, "smooth": smooth}


def errors_of(population: CurvedPopulation, constant: float, seed: int) -> Floats:
    """β̃ − β on one data set."""
    frame, term = population.sample(ROWS, seed), {"curve_bandwidth": 1.0}
    term["bandwidth"] = constant * 2 * np.ptp(np.quantile(frame["x"], [0.25, 0.75])) * ROWS ** (-1 / 3)
    spec = Call.parse(settings_for(population, **term))
    design = prepare(frame, spec, spec.smooth)
    return Chain.of(design, spec, seed)[INITIAL].coefficients - TRUTH


def simulate(pool: Executor, population: CurvedPopulation, constant: float, first_seed: int) -> Floats:
    seeds = range(first_seed, first_seed + DATASETS)
    return np.array(list(pool.map(partial(errors_of, population, constant), seeds, chunksize=50)))


def compare_constants(pool: Executor) -> None:
    """Under `ph`, where the standard deviation is least and so the bias counts most."""
    for curve, confounded in [("I", False), ("II", False), ("I", True)]:
        print(f"\nDesign {curve}{', confounded' * confounded}")
        for constant in CONSTANTS:
            errors = simulate(pool, CurvedPopulation(curve, 0, confounded=confounded), constant, TUNING_SEED)
            bias = (errors.mean(axis=0) / errors.std(axis=0, ddof=1)).round(3)
            print(f"c = {constant:<5} bias / SD {bias}  squared error {np.mean(errors**2):.4f}", flush=True)


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        compare_constants(workers)
