"""Times that have two ends: beside SurPyval, beside `ee` on right-censored rows, and by size."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import survpkg
from benchmarks.design import Shipped
from benchmarks.measuring import has_peer, our_fit, peer_fit, show
from benchmarks.turns import in_turns
from survpkg.numerics.arrays import Floats

ENDS: dict[str, Any] = {"time": {"left": "left", "right": "right"}, "event": None}


def seen_at(visits: Floats, time: Floats) -> dict[str, Floats]:
    """The last of each row's visits before its event, and the first after it."""
    is_before = visits < time[:, None]
    right = np.where(is_before, np.inf, visits).min(axis=1)
    return {"left": (visits * is_before).max(axis=1), "right": np.where(np.isinf(right), np.nan, right)}


@dataclass(frozen=True)
class Visited:
    """Nine covariates, and four visits at random times. A share of the events have their exact time."""

    study: str
    exact: float = 0.0

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame, generator = (
            Shipped("zhang_lu_wang", self.study).sample(rows, seed),
            np.random.default_rng(seed),
        )
        terms = frame.drop(columns=["time", "event"])
        errors = (
            generator.logistic(size=rows)
            if self.study == "zlw_po"
            else np.log(generator.exponential(size=rows))
        )
        time = np.exp(errors - terms.to_numpy() @ np.resize([-0.7, 0, 0], terms.shape[1]))
        ends = seen_at(generator.uniform(0, 1, (rows, 4)).cumsum(axis=1), time)
        is_exact = generator.random(rows) < self.exact
        return terms.assign(**{name: np.where(is_exact, time, end) for name, end in ends.items()})


def intervals() -> Iterator[bool]:
    patients = Visited("zlw_ph")
    surpyval = [peer_fit("surpyval", 2000, patients)] if has_peer("surpyval") else []
    ours, *peers = in_turns(our_fit(2000, patients, **ENDS, penalty="none"), *surpyval)
    print(f"Two ends, 2,000 × 9: {ours.seconds:.3g} s")
    for theirs in peers:
        yield show("  time / that of SurPyval", ours.seconds / theirs.seconds, 1 / 200)
        errors = survpkg.fit(patients.sample(2000, 1), **ENDS, penalty="none").coefficients["se"].to_numpy()
        yield show(
            "  largest difference, in standard errors",
            abs((ours.coefficients - theirs.coefficients) / errors).max(),
            1e-4,
        )
    for exact in (0.0, 0.5):
        fits = (our_fit(rows, Visited("zlw_po", exact), **ENDS, error="po") for rows in (10_000, 100_000))
        small, large, plain = in_turns(*fits, our_fit(100_000, error="po"))
        print(f"Two ends with selection under po, {exact:.0%} exact, 100,000 × 9: {large.seconds:.3g} s")
        yield show("  time / that of ee on right-censored rows", large.seconds / plain.seconds, 10)
        yield show("  peak memory, GB", large.peak_gigabytes, 1)
        yield show("  time / that of a tenth of the rows", large.seconds / small.seconds, 15)
