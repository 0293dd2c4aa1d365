"""The kernel estimator on the designs of Lu and Zhang (2010): `make kernel-study`.

`constant` compares constants of the bandwidth's rate rule. On other data, `coverage` scores the default's
coefficients and `bands` its curve.
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import survpkg
from benchmarks.design import CURVES, CurvedPopulation
from survpkg.config.project import Call
from survpkg.data.preparation import prepare
from survpkg.inference.bands import holds_a_line
from survpkg.inference.intervals import around
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import INITIAL
from survpkg.pipeline.chain import Chain

ROWS, LEVEL = 200, 0.95
CONSTANTS = (0.05, 0.5, 0.6, 0.7, 1.0)
# The constant is chosen on data sets that its coverage is not measured on.
TUNING_SEED = 1_000_000
# A bias needs no replicates, so it gets more data sets. Its Monte Carlo error is then 0.02 SD.
POINT_DATASETS = 2000
# How many data sets get replicates, by design and odds rate.
DATASETS = {("I", 0): 500, ("II", 0): 1000, ("I", 1): 300, ("II", 1): 800}
REPLICATES = 200
BAND_DATASETS, BAND_REPLICATES = 200, 100
TRUTH = np.array(CurvedPopulation.coefficients)


def settings_for(population: CurvedPopulation, **term: float) -> dict[str, Any]:
    roles = {"time": "time", "event": "event", "penalty": "none"}
    smooth = [{"of": "x", "basis": "kernel", **term}]
    return roles | {"error": {"odds_rate": population.odds_rate}, "smooth": smooth}


def errors_of(population: CurvedPopulation, constant: float | None, seed: int) -> Floats:
    """β̃ − β on one data set, with this constant or else with the default."""
    frame, term = population.sample(ROWS, seed), {"curve_bandwidth": 1.0}
    if constant is not None:
        term["bandwidth"] = constant * 2 * np.ptp(np.quantile(frame["x"], [0.25, 0.75])) * ROWS ** (-1 / 3)
    spec = Call.parse(settings_for(population, **term))
    design = prepare(frame, spec, spec.smooth)
    return Chain.of(design, spec, seed)[INITIAL].coefficients - TRUTH


def simulate(pool: Executor, population: CurvedPopulation, constant: float | None, first_seed: int) -> Floats:
    seeds = range(first_seed, first_seed + POINT_DATASETS)
    return np.array(list(pool.map(partial(errors_of, population, constant), seeds, chunksize=50)))


def compare_constants(pool: Executor) -> None:
    """Under `ph`, where the standard deviation is least and so the bias counts most."""
    for curve, confounded in [("I", False), ("II", False), ("I", True)]:
        print(f"\nDesign {curve}{', confounded' * confounded}")
        for constant in CONSTANTS:
            errors = simulate(pool, CurvedPopulation(curve, 0, confounded=confounded), constant, TUNING_SEED)
            bias = (errors.mean(axis=0) / errors.std(axis=0, ddof=1)).round(3)
            print(f"c = {constant:<5} bias / SD {bias}  squared error {np.mean(errors**2):.4f}", flush=True)


def score_coefficients(population: CurvedPopulation, seed: int) -> dict[str, float]:
    frame, resampling = population.sample(ROWS, seed), {"replicates": REPLICATES, "interval": "percentile"}
    table = survpkg.fit(frame, **settings_for(population), resampling=resampling, seed=seed).coefficients
    intervals = {
        "percentile": table[["lower", "upper"]].to_numpy().T,
        "normal": around(table["estimate"].to_numpy(), table["se"].to_numpy(), LEVEL),
        "formula": around(table["estimate"].to_numpy(), table["se_formula"].to_numpy(), LEVEL),
    }
    scores = {}
    for j, term in enumerate(table["term"]):
        scores[f"{term} se"] = table["se"][j]
        for name, (lower, upper) in intervals.items():
            scores[f"{term} {name}"] = lower[j] <= TRUTH[j] <= upper[j]
    return scores


def score_bands(population: CurvedPopulation, seed: int) -> dict[str, float]:
    frame, shape, scores = population.sample(ROWS, seed), CURVES[population.curve], {}
    for name, replicates in [("replicates", BAND_REPLICATES), ("formula", 0)]:
        settings = settings_for(population) | {
            "resampling": {"replicates": replicates, "interval": "percentile"},
            "seed": seed,
        }
        curve = survpkg.fit(frame, **settings).curves
        x, lower, upper = curve[["x", "simultaneous_lower", "simultaneous_upper"]].to_numpy().T
        truth = shape(x) - shape(frame["x"].to_numpy()).mean()
        scores[f"pointwise, {name}"] = ((curve["lower"] <= truth) & (truth <= curve["upper"])).mean()
        scores[f"simultaneous, {name}"] = ((lower <= truth) & (truth <= upper)).all()
        scores[f"line rejected, {name}"] = not holds_a_line(x, lower, upper)
    return scores


def measure_bands(pool: Executor) -> None:
    for curve in CURVES:
        score = partial(score_bands, CurvedPopulation(curve, 0))
        means = pd.DataFrame(pool.map(score, range(1, BAND_DATASETS + 1), chunksize=10), dtype=float).mean()
        print(f"\nDesign {curve}, odds rate 0\n{means.round(3).to_string()}", flush=True)


def measure_coverage(pool: Executor) -> None:
    for (curve, rate), datasets in DATASETS.items():
        score = partial(score_coefficients, CurvedPopulation(curve, rate))
        scores = pd.DataFrame(pool.map(score, range(1, datasets + 1), chunksize=10), dtype=float)
        means, errors = scores.mean(), simulate(pool, CurvedPopulation(curve, rate), None, first_seed=1)
        for term, column in zip(["z1", "z2"], errors.T, strict=True):
            means[f"{term} bias / SD"] = column.mean() / column.std(ddof=1)
            means[f"{term} SE / SD"] = means.pop(f"{term} se") / column.std(ddof=1)
        print(f"\nDesign {curve}, odds rate {rate}\n{means.sort_index().round(3).to_string()}", flush=True)


STUDIES = {"constant": compare_constants, "coverage": measure_coverage, "bands": measure_bands}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    with ProcessPoolExecutor() as pool:
        STUDIES[parser.parse_args().study](pool)


if __name__ == "__main__":
    main()
