"""What it costs to assemble a cohort: turning and joining a gene matrix, and rules with measurements."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv

import survpkg
from benchmarks.growth import MILLION, grows
from benchmarks.measuring import show
from benchmarks.turns import apart, in_turns
from survpkg.cohort.assembly.steps import assemble
from survpkg.config.dataset import DesignSpec

GENES, SAMPLES, VISITS = 20_000, 500, 10
RULES = [
    "age >= 18",
    "bmi < 45",
    "stage in ['I', 'II', 'III']",
    "not missing(weight)",
    "time > 1 or event == 1",
]


def assembly() -> Iterator[bool]:
    with tempfile.TemporaryDirectory() as folder:
        _write_matrix(file := Path(folder, "expression.csv"))
        read, joined = in_turns(apart(partial(_reading, file)), apart(partial(_joining, file)))
    name = f"{GENES:,} genes x {SAMPLES} samples, read, turned and joined"
    yield show(f"{name}: time / reading's ({read.seconds:.2f} s)", joined.seconds / read.seconds, 2)
    yield show(f"{name}: peak GB", joined.peak_gigabytes, 1)
    yield grows(
        f"five rules, {VISITS} measurements a row", lambda rows: apart(partial(_measuring, rows)), MILLION, 12
    )


def _barcodes() -> list[str]:
    return [f"TCGA-AB-{number:04}-01" for number in range(SAMPLES)]


def _write_matrix(file: Path) -> None:
    values = np.random.default_rng(1).gamma(4, 2, (GENES, SAMPLES)).round(4)
    matrix = pd.DataFrame(values, [f"G{number}" for number in range(GENES)], _barcodes())
    pyarrow.csv.write_csv(pyarrow.table(matrix.reset_index(names="gene")), file)


def _reading(file: Path) -> Callable[[], object]:
    return lambda: survpkg.read_table(file).shape


def _joining(file: Path) -> Callable[[], object]:
    patients = pd.DataFrame({"sample": _barcodes()[::-1], "time": np.arange(1, SAMPLES + 1), "event": 1})
    join = {"genes": {"path": str(file), "by": "sample", "transpose": True}}
    spec = DesignSpec.parse(
        {"time": "time", "event": "event", "id": "sample", "join": join, "covariates": ["genes.*"]}
    )
    return lambda: assemble(patients, spec).frame.shape


def _measuring(rows: int) -> Callable[[], object]:
    generator = np.random.default_rng(1)
    patients = pd.DataFrame({"id": generator.permutation(rows), "time": generator.integers(1, 3000, rows)})
    patients["event"], patients["age"] = generator.integers(2, size=rows), generator.uniform(15, 90, rows)
    patients["weight"], patients["height"] = generator.uniform(50, 120, rows), generator.uniform(1.5, 2, rows)
    patients["stage"] = generator.choice(["I", "II", "III", "IV"], rows, p=[0.3, 0.3, 0.3, 0.1])
    # Visits fall on whole days, from day 0 to about the end of follow-up.
    gaps = generator.integers(1, 2 * patients["time"].to_numpy()[:, None] // VISITS + 2, (rows, VISITS))
    days = gaps.cumsum(axis=1) - gaps
    visits = pd.DataFrame({"id": patients["id"].to_numpy().repeat(VISITS), "day": days.ravel()})
    visits["bili"] = generator.gamma(2, size=len(visits))
    keys = {"time": "time", "event": "event", "id": "id", "covariates": ["age", "bmi", "bili"]}
    labs = {"table": visits, "by": "id", "time": "day", "columns": ["bili"]}
    steps = {"derive": {"bmi": "weight / height^2"}, "where": RULES, "time_varying": {"labs": labs}}
    spec = DesignSpec.parse({**keys, **steps})
    return lambda: assemble(patients, spec).frame.shape
