"""Multiple imputation: beside R's smcfcs on the PBC trial, and as the rows grow."""

import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import survpkg
from benchmarks.measuring import HERE, POPULATION, has_r_package, our_fit, show
from benchmarks.turns import in_turns

COUNT, SWEEPS = 20, 10
SETTINGS: dict[str, Any] = {"missing": "impute", "imputation": {"count": COUNT, "sweeps": SWEEPS}}


@dataclass(frozen=True)
class Pbc:
    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame = survpkg.read_table(HERE.parent / "resources/pbc.csv")
        frame = frame.assign(
            event=frame["status"] // 2, sex=(frame["sex"] == "f").astype(int), trt=frame["trt"] - 1
        )
        return frame.drop(columns=["id", "status"])


@dataclass(frozen=True)
class WithGaps:
    """Three columns each lack a fifth of their values."""

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame, generator = POPULATION.sample(rows, seed), np.random.default_rng(seed)
        frame["z3"] = (frame["z3"] > 0).astype(float)
        return frame.assign(
            **{name: frame[name].mask(generator.random(rows) < 0.2) for name in ("z1", "z2", "z3")}
        )


def imputation() -> Iterator[bool]:
    if has_r_package("smcfcs"):
        yield from _beside_smcfcs()
    small, large = in_turns(*(our_fit(rows, WithGaps(), **SETTINGS) for rows in (10_000, 100_000)))
    print(f"{COUNT} imputations of 100,000 × 9: {large.seconds:.3g} s")
    yield show("  time / that of a tenth of the rows", large.seconds / small.seconds, 12.5)
    yield show("  peak memory, GB", large.peak_gigabytes, 2)


def _beside_smcfcs() -> Iterator[bool]:
    frame = Pbc().sample(418, 1)
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name, index=False)
        printed = subprocess.check_output(["Rscript", HERE / "smcfcs.R", file.name, str(COUNT), str(SWEEPS)])
    seconds, *values = map(float, printed.split())
    theirs, (ours,) = np.reshape(values, (COUNT, -1)), in_turns(our_fit(418, Pbc(), **SETTINGS))
    table = survpkg.fit(frame, time="time", event="event", **SETTINGS).coefficients
    between = table["missing_information"] * table["initial_se"] ** 2 / (1 + 1 / COUNT)
    differences = np.abs(table["initial"] - theirs.mean(axis=0))
    errors = differences / np.sqrt((between + theirs.var(axis=0, ddof=1)) / COUNT)
    print(f"PBC, {COUNT} imputations of {SWEEPS} sweeps: {ours.seconds:.3g} s; smcfcs: {seconds:.3g} s")
    yield show("  time / smcfcs's", ours.seconds / seconds, 1 / 20)
    worst = table["term"][errors.idxmax()]
    yield show(
        f"  largest difference in a coefficient ({worst}), in Monte Carlo errors of both", errors.max(), 3.3
    )
    yield show("  root mean square of those", np.sqrt((errors**2).mean()))
    yield show("  largest difference, in standard errors", (differences / table["initial_se"]).max())
