"""The fits of survpkg and of its peers as entrants for turns.py, and the printing of a figure."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv

import survpkg
from benchmarks.design import Shipped, Source
from benchmarks.turns import Process, apart, script
from survpkg.numerics.arrays import Floats

HERE = Path(__file__).parent
PEERS_PYTHON, ADELIE_PYTHON = (HERE.parent / f".venv/{name}/bin/python" for name in ("peers", "adelie"))
POPULATION = Shipped("zhang_lu_wang", "zlw_po")
R_PACKAGES = {"coxph": "survival", "glmnet": "glmnet", "prop.odds": "timereg", "bj": "rms", "crr": "cmprsk"}
R_PACKAGES |= {"ate": "riskRegression", "Score": "riskRegression"}


@contextmanager
def our_fit(rows: int, population: Source = POPULATION, **settings: Any) -> Iterator[Process]:
    """Whole calls of `survpkg.fit`. No peer checks its model, so neither does this, unless it is asked to."""
    with tempfile.NamedTemporaryFile() as file:  # as with a peer, drawing the data is no part of the peak
        population.sample(rows, seed=1).to_pickle(file.name)
        with apart(partial(_fitting, file.name, settings)) as process:
            yield process


def has_r_package(name: str, rscript: str = "Rscript") -> bool:
    probe = [rscript, "-e", f'quit(status = !requireNamespace("{name}", quietly = TRUE))']
    return is_installed(name, probe, f"Debian has it as r-cran-{name}")


def is_installed(peer: str, probe: list[str], remedy: str) -> bool:
    if shutil.which(probe[0]) is None or subprocess.run(probe, capture_output=True).returncode:
        print(f"{peer} is not installed, so there is no comparison with it. {remedy}.")
        return False
    return True


def has_peer(peer: str) -> bool:
    if peer in R_PACKAGES:
        return has_r_package(R_PACKAGES[peer])
    probe = [str(PEERS_PYTHON), "-c", f"import {'sksurv' if peer == 'coxnet' else peer}"]
    return is_installed(peer, probe, "make peers installs it")


@contextmanager
def peer_fit(peer: str, rows: int, population: Source = POPULATION) -> Iterator[Process]:
    program, name = ("Rscript", "peers.R") if peer in R_PACKAGES else (str(PEERS_PYTHON), "peers.py")
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        pyarrow.csv.write_csv(pyarrow.table(population.sample(rows, seed=1)), file.name)
        with script([program, str(HERE / name), peer, file.name]) as process:
            yield process


def show(label: str, value: float, limit: float | None = None) -> bool:
    """Print a figure, and say whether it is within its limit, if it has one."""
    met = limit is None or value <= limit
    verdict = "" if limit is None else f"   limit {limit:<8g}{'ok' if met else 'MISSED'}"
    print(f"{label:<84}{value:>10.3g}{verdict}", flush=True)
    return met


def _fitting(file: str, settings: dict[str, Any]) -> Callable[[], Floats]:
    frame = pd.read_pickle(file)
    keys: dict[str, Any] = {"time": "time", "event": "event", "checks": False, **settings}
    return lambda: survpkg.fit(frame, **keys).coefficients["initial"].to_numpy()
