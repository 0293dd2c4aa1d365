"""Whole calls of `survpkg.fit` beside R, and their growth with the rows: `make bench`."""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import timeit
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.csv

import survpkg
from benchmarks.design import CurvedPopulation, Shipped, Source
from survpkg.arrays import Floats

SMALL, PEER_ROWS, ROWS, REPEATS = 10_000, 20_000, 100_000, 5
TURNS = 4
POPULATION = Shipped("zhang_lu_wang", "zlw_po")


@dataclass(frozen=True)
class Measurement:
    seconds: float
    coefficients: Floats
    peak_gigabytes: float = np.nan


def measure(rows: int, population: Source = POPULATION, **settings: Any) -> Measurement:
    """Time a fit in a process of its own, so that the peak memory is its alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure_here, population, rows, settings).result()


def _measure_here(population: Source, rows: int, settings: dict[str, Any]) -> Measurement:
    frame = population.sample(rows, seed=1)

    def fit() -> survpkg.Fit:
        return survpkg.fit(frame, **{"time": "time", "event": "event"} | settings)

    coefficients = fit().coefficients["initial"].to_numpy()  # also loads the compiled code
    seconds = min(timeit.repeat(fit, number=1, repeat=REPEATS))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(seconds, coefficients, peak / 1e9)


def measure_in_r(peer: str, package: str, rows: int) -> Measurement | None:
    has_package = ["Rscript", "-e", f'quit(status = !requireNamespace("{package}", quietly = TRUE))']
    if shutil.which("Rscript") is None or subprocess.call(has_package) != 0:
        print(f"There is no comparison with {peer}: R or its package is missing (Debian: r-cran-{package}).")
        return None
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        POPULATION.sample(rows, seed=1).to_csv(file.name, index=False)
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), peer, file.name, str(REPEATS)]
        seconds, *coefficients = map(float, subprocess.check_output(command).split())
    return Measurement(seconds, np.array(coefficients))


def show(label: str, value: float, limit: float) -> bool:
    print(f"{label:<68}{value:>10.3g}   limit {limit:<8g}{'ok' if value <= limit else 'MISSED'}", flush=True)
    return value <= limit


def likelihoods() -> list[bool]:
    """The likelihood estimators beside `ee`, under `po`."""

    def unpenalized(estimator: str, rows: int) -> Measurement:
        return measure(rows, estimator=estimator, error="po", penalty="none")

    ee, npmle, marginal = (
        {rows: unpenalized(estimator, rows) for rows in sizes}
        for estimator, sizes in [
            ("ee", (SMALL, ROWS)),
            ("npmle", (ROWS, 10 * ROWS)),
            ("marginal", (SMALL, ROWS)),
        ]
    )
    for estimator, rows in [("npmle", ROWS), ("marginal", SMALL)]:
        ratio = measure(rows, estimator=estimator, error="po").seconds / measure(rows, error="po").seconds
        print(f"{estimator} with its whole path takes {ratio:.1f} times ee's one-step path at {rows:,} rows")
    print("With no penalty:")
    return [
        show("npmle: time / ee's, 100,000 rows", npmle[ROWS].seconds / ee[ROWS].seconds, 2),
        show("npmle: time of a million rows / 100,000", npmle[10 * ROWS].seconds / npmle[ROWS].seconds, 12),
        show("marginal: time / ee's, 10,000 rows", marginal[SMALL].seconds / ee[SMALL].seconds, 200),
        show("marginal: peak GB of 10,000 rows", marginal[SMALL].peak_gigabytes, 2),
        show("marginal: time of 100,000 rows / 10,000", marginal[ROWS].seconds / marginal[SMALL].seconds, 12),
    ]


def kernel() -> list[bool]:
    """A kernel term beside the linear fit of the same data: design I of Lu and Zhang (2010)."""
    met, smooth = [], [{"of": "x", "basis": "kernel"}]
    for error, rate in [("ph", 0), ("po", 1)]:
        population = CurvedPopulation("I", rate)
        curved = {rows: measure(rows, population, error=error, smooth=smooth) for rows in (200, SMALL, ROWS)}
        for rows in (200, ROWS):
            ratio = curved[rows].seconds / measure(rows, population, error=error).seconds
            met.append(show(f"kernel {error}: time / the linear fit's, {rows:,} rows", ratio, 30))
        growth = curved[ROWS].seconds / curved[SMALL].seconds
        met.append(show(f"kernel {error}: time of 100,000 rows / 10,000", growth, 12))
        print(f"kernel {error}: {curved[ROWS].seconds:.1f} s and {curved[ROWS].peak_gigabytes:.1f} GB")
    return met


def estimating_equations() -> list[bool]:
    print(f"9 covariates, adaptive LASSO with BIC, fastest of {REPEATS} calls")
    odds, large = measure(ROWS, error="po"), measure(10 * ROWS, error="po")
    print(f"ee po: {odds.seconds:.2f} s for 100,000 rows and {large.seconds:.2f} s for a million")
    met = [
        show("ee po: time of a million rows / 100,000", large.seconds / odds.seconds, 12),
        show("ee po: peak GB of a million rows", large.peak_gigabytes, 2),
    ]
    if coxph := measure_in_r("coxph", "survival", ROWS):
        hazards = measure(ROWS, error="ph")
        print(f"coxph: {coxph.seconds:.2f} s, and ee ph: {hazards.seconds:.2f} s, for 100,000 rows")
        difference = np.abs(hazards.coefficients - coxph.coefficients).max()
        met += [
            show("ee po: time / coxph's", odds.seconds / coxph.seconds, 4),
            show("ee ph: largest difference from coxph's coefficients", difference, 1e-6),
        ]
    return met


def linear() -> list[bool]:
    """The linear models' growth, and Buckley-James beside `rms::bj`."""
    met = []
    incomplete: dict[str, Any] = {
        "time": None,
        "event": None,
        "response": "y",
        "missing": "model",
        "estimator": "aipw",
    }
    incomplete["covariates"] = [f"z{j}" for j in range(1, 11)]
    cases: list[tuple[str, Source, dict[str, Any]]] = [
        ("buckley_james, no penalty", POPULATION, {"estimator": "buckley_james", "penalty": "none"}),
        ("buckley_james, selection", POPULATION, {"estimator": "buckley_james"}),
        ("aipw, selection", Shipped("johnson_lin_zeng", "missing_model1_sigma1"), incomplete),
    ]
    for name, population, settings in cases:
        small, large = (measure(rows, population, **settings).seconds for rows in (SMALL, ROWS))
        # n log n grows 12.5 times.
        met.append(show(f"{name}: time of 100,000 rows ({large:.2f} s) / 10,000", large / small, 12.5))
    if measure_in_r("bj", "rms", PEER_ROWS):
        # Both are so quick that a slow spell of the machine could cover one alone, so they take turns.
        turns = [
            (
                measure_in_r("bj", "rms", PEER_ROWS),
                measure(PEER_ROWS, estimator="buckley_james", penalty="none"),
            )
            for _ in range(TURNS)
        ]
        peer, ours = (
            min(filter(None, runs), key=lambda run: run.seconds) for runs in zip(*turns, strict=True)
        )
        difference = np.abs(ours.coefficients - peer.coefficients).max()
        met += [
            show(
                f"buckley_james: time / bj's ({peer.seconds:.2f} s), 20,000 rows",
                ours.seconds / peer.seconds,
                0.5,
            ),
            show("buckley_james: largest difference from bj's coefficients", difference, 0.01),
        ]
    return met


def workflow() -> list[bool]:
    """A run of the examples with nothing to do, beside a Snakefile of one rule."""
    with tempfile.TemporaryDirectory() as folder:
        examples, trivial = Path(folder, "examples"), Path(folder, "Snakefile")
        trivial.write_text("rule all:\n    input: []\n")

        def timed(*command: str | Path) -> float:
            call = partial(subprocess.run, [sys.executable, "-m", *command], check=True, capture_output=True)
            return timeit.timeit(call, number=1)

        timed("survpkg", "init", examples)
        print(f"The examples take {timed('survpkg', 'run', examples):.0f} s")
        peer = ("snakemake", "--snakefile", trivial, "--directory", folder, "--cores", "all")
        turns = [(timed("survpkg", "run", examples), timed(*peer)) for _ in range(2 * REPEATS)]
    ours, theirs = np.min(turns, axis=0)
    return [
        show(f"a run with nothing to do: time / a trivial Snakefile's ({theirs:.2f} s)", ours / theirs, 1.5)
    ]


def reading() -> list[bool]:
    """`read_table` beside pyarrow, on CSV files with a text column."""
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (ROWS, 10 * ROWS):
            frame, file = POPULATION.sample(rows, seed=1), Path(folder, f"{rows}.csv")
            frame["site"] = np.resize(["north", "south", "east"], rows)
            pyarrow.csv.write_csv(pyarrow.table(frame), file)
            for read in (survpkg.read_table, pyarrow.csv.read_csv):
                seconds[rows, read] = min(timeit.repeat(partial(read, file), number=1, repeat=REPEATS))
    ours, theirs = seconds[10 * ROWS, survpkg.read_table], seconds[10 * ROWS, pyarrow.csv.read_csv]
    return [
        show(f"a million rows of CSV: seconds (pyarrow takes {theirs:.2f})", ours, round(2 * theirs + 1, 2)),
        show("CSV: time of a million rows / 100,000", ours / seconds[ROWS, survpkg.read_table], 12),
    ]


PARTS = {
    "reading": reading,
    "ee": estimating_equations,
    "likelihoods": likelihoods,
    "kernel": kernel,
    "linear": linear,
    "workflow": workflow,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    met = [limit for part in parser.parse_args().only for limit in PARTS[part]()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
