"""Penalized paths of the likelihoods, tall and wide: beside glmnet and adelie, and beside each other.

Everything runs on one thread. SURVPKG_RSCRIPTS may list the Rscript of several versions of glmnet, with
colons.
"""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import survpkg
from benchmarks.growth import grows
from benchmarks.measuring import ADELIE_PYTHON, HERE, has_r_package, is_installed, our_fit, show
from benchmarks.turns import Process, in_turns, script, seconds_of
from survpkg.numerics.arrays import Floats

LASSO: dict[str, Any] = {"estimator": "npmle", "penalty": "lasso", "inference": {"method": "none"}}
LASSO["checks"] = True  # as they are by default, though no peer makes any
SIZES = [(100_000, 9), (10_000, 100), (100_000, 100), (300, 5_000)]
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Correlated:
    """Normal covariates with correlations 0.5^|j − k|, up to ten effects of ±0.5, and a quarter censored."""

    terms: int

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng(seed)
        columns = generator.normal(size=(self.terms, rows))
        for j in range(1, self.terms):
            columns[j] = 0.5 * columns[j - 1] + np.sqrt(0.75) * columns[j]
        true = np.linspace(0, self.terms - 1, min(self.terms, 10)).astype(int)
        time = generator.exponential(np.exp(-0.5 * (-1.0) ** np.arange(len(true)) @ columns[true]))
        end = generator.exponential(4, rows)
        frame = pd.DataFrame(columns.T, copy=False).add_prefix("x")
        return frame.assign(time=np.minimum(time, end), event=(time <= end).astype(int))


class Objective:
    """Of the Cox LASSO, written out plainly. No two times are tied."""

    def __init__(self, frame: pd.DataFrame):
        frame = frame.sort_values("time", ascending=False)
        self.event = frame["event"].to_numpy()
        self.matrix = frame.drop(columns=["time", "event"]).to_numpy()

    def __call__(self, strength: float, coefficients: Floats) -> float:
        predictor = self.matrix @ coefficients
        loss = self.event @ (np.logaddexp.accumulate(predictor) - predictor) / len(predictor)
        return float(loss + strength * np.abs(coefficients) @ self.matrix.std(axis=0))

    def grid(self) -> list[float]:
        """100 values of λ, down to 0.001 of the largest, or to 0.05 of it for wide data."""
        rows, terms = self.matrix.shape
        hazard = np.cumsum((self.event / np.arange(1, rows + 1))[::-1])[::-1]
        largest = np.abs((self.event - hazard) @ self.matrix / self.matrix.std(axis=0)).max() / rows
        return list(largest * np.geomspace(1, 0.001 if rows > terms else 0.05, 100))


def paths() -> Iterator[bool]:
    with patch.dict(os.environ, ONE_THREAD):
        yield from _beside_peers()
        yield from _beside_our_lasso()


def _beside_peers() -> Iterator[bool]:
    peers = _peers()
    for rows, terms in SIZES if peers else ():
        frame = Correlated(terms).sample(rows, seed=1)
        lambdas = (objective := Objective(frame)).grid()
        entrants = (_peer_path(command, frame, lambdas) for command in peers.values())
        ours, *theirs = in_turns(our_fit(rows, Correlated(terms), **LASSO, lambdas=lambdas), *entrants)
        times = "; ".join(f"{name}: {each.seconds:.3g} s" for name, each in zip(peers, theirs, strict=True))
        print(f"Cox LASSO at 100 values of λ, {rows:,} × {terms:,}: {ours.seconds:.3g} s; {times}")
        fastest = min(each.seconds for each in theirs)
        yield show("  time / the fastest peer's", ours.seconds / fastest, 1 if rows == 100_000 else 1 / 1.2)
        fit = survpkg.fit(frame, time="time", event="event", **LASSO, lambdas=lambdas)
        found = fit.path["estimate"].to_numpy().reshape(len(lambdas), terms)
        excess = max(
            objective(lambdas[step], found[step]) - objective(lambdas[step], path[step, 1:])
            for path in (each.coefficients.reshape(-1, terms + 1) for each in theirs)
            for step in range(0, len(path), 3)
        )
        yield show("  the most by which our objective is above a peer's", excess, 1e-6)
    if glmnets := [command for name, command in peers.items() if name.startswith("glmnet")]:
        frame = Correlated(100).sample(100_000, seed=1)
        entrants = (_peer_path(command, frame, []) for command in glmnets)
        seconds, *others = seconds_of(our_fit(100_000, Correlated(100), **LASSO), *entrants)
        yield show(
            f"each tool's own grid, 100,000 × 100: time ({seconds:.3g} s) / glmnet's",
            seconds / min(others),
            1,
        )


def _beside_our_lasso() -> Iterator[bool]:
    wide = Correlated(5_000)
    settings = LASSO | {"lambdas": Objective(wide.sample(300, seed=1)).grid()}
    cases: list[tuple[str, dict[str, Any], float]] = [
        ("the LASSO under po", {"error": "po"}, 5),
        ("SCAD", {"penalty": "scad"}, 3),
        *(
            (f"the elastic net, λ₂ = {each:g}", {"penalty": {"name": "elastic_net", "lambda2": each}}, 3)
            for each in (1, 0.1, 0.01, 0.001)
        ),
    ]
    fits = (our_fit(300, wide, **settings | changes) for _, changes, _ in cases)
    lasso, *others = seconds_of(our_fit(300, wide, **settings), *fits)
    for (name, _, most), seconds in zip(cases, others, strict=True):
        yield show(f"{name}, 300 × 5,000: time / the Cox LASSO's", seconds / lasso, most)
    yield grows(
        "a LASSO path of 500 rows, by covariates",
        lambda terms: our_fit(500, Correlated(terms), **LASSO),
        50_000,
        12,
        1.5,
    )


def _peers() -> dict[str, list[str]]:
    """The command of each that is installed."""
    peers = {}
    for rscript in os.environ.get("SURVPKG_RSCRIPTS", "Rscript").split(":"):
        if has_r_package("glmnet", rscript):
            version = subprocess.check_output([rscript, "-e", 'cat(format(packageVersion("glmnet")))'])
            peers[f"glmnet {version.decode()}"] = [rscript, str(HERE / "lasso_peers.R")]
    if is_installed("adelie", [str(ADELIE_PYTHON), "-c", "import adelie"], "make peers installs it"):
        peers["adelie"] = [str(ADELIE_PYTHON), str(HERE / "lasso_peers.py")]
    return peers


@contextmanager
def _peer_path(command: list[str], frame: pd.DataFrame, lambdas: list[float]) -> Iterator[Process]:
    """A peer's path. For each step, its `coefficients` have λ and then those of the terms."""
    with tempfile.TemporaryDirectory() as folder:
        frame[["time", "event", *frame.columns[:-2]]].to_numpy(float).T.tofile(Path(folder, "data"))
        np.array(lambdas, float).tofile(Path(folder, "lambdas"))
        with script([*command, folder, str(len(frame))]) as process:
            yield process
