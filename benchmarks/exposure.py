"""An exposure's fit with all its contrasts and errors: beside riskRegression's `ate`, and by size."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import survpkg
from benchmarks.design import Shipped
from benchmarks.measuring import has_peer, our_fit, peer_fit, show
from benchmarks.turns import in_turns

KEYS: dict[str, Any] = {"exposure": {"column": "treated", "times": 1}, "penalty": "none"}


class Treated:
    """Nine covariates, of which the first is cut in two to make a treatment."""

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame = Shipped("zhang_lu_wang", "zlw_ph").sample(rows, seed)
        first = frame.drop(columns=["time", "event"]).columns[0]
        return frame.assign(**{first: (frame[first] > 0).astype(int)}).rename(columns={first: "treated"})


def exposure() -> Iterator[bool]:
    ate = [peer_fit("ate", 100_000, Treated())] if has_peer("ate") else []
    small, large, *peers = in_turns(
        *(our_fit(rows, Treated(), **KEYS) for rows in (100_000, 1_000_000)), *ate
    )
    print(f"An exposure, 100,000 × 9: {small.seconds:.3g} s")
    for theirs in peers:
        yield show("  time / that of coxph and ate", small.seconds / theirs.seconds, 1 / 2)
        table = survpkg.fit(Treated().sample(100_000, 1), time="time", event="event", **KEYS).contrasts
        ours = table.query("adjustment == 'adjusted' and measure == 'risk_difference'").iloc[0]
        gap = abs(ours[["estimate", "se"]].to_numpy(float) / theirs.coefficients - 1).max()
        yield show("  largest relative difference in the risk difference and its error", gap, 0.01)
    yield show("  ten times the rows: time", large.seconds / small.seconds, 12)
    yield show("  ten times the rows: peak memory, GB", large.peak_gigabytes, 2)
