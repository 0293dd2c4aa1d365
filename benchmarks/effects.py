"""What the adjusted effects and the checks cost beside the fit itself, and on wide data beside glmnet."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import has_peer, our_fit, peer_fit, show
from benchmarks.turns import in_turns, seconds_of, time_ratio
from survpkg.reading.survset import read_survset

WITHOUT: dict[str, Any] = {"inference": {"method": "none"}}


@dataclass(frozen=True)
class Microarrays:
    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame = read_survset("DLBCL").frame
        return frame.assign(time=np.maximum(frame["time"], 0.01))  # glmnet refuses a time of 0


def checks() -> Iterator[bool]:
    for error in ("ph", "po"):
        checked = (our_fit(rows, error=error, checks=True) for rows in (10_000, 100_000))
        small, large, without = seconds_of(*checked, our_fit(100_000, error=error))
        yield show(f"{error}, 100,000 × 9: time with the checks / time without", large / without)
        yield show("  time / that of a tenth of the rows", large / small, 12)


def effects() -> Iterator[bool]:
    for rows in (5_000, 100_000):
        share = time_ratio(our_fit(rows, error="po"), our_fit(rows, error="po", **WITHOUT))
        yield show(f"po, {rows:,} × 9: time with the effects of the full fit / time without", share)
    if find_spec("SurvSet") is None:
        print("SurvSet is not installed, so double selection isn't measured.")
        return
    screened = partial(our_fit, 240, Microarrays(), screen={"keep": 50})
    glmnet = [peer_fit("glmnet", 240, Microarrays())] if has_peer("glmnet") else []
    plain, hazards, odds, *peers = in_turns(screened(**WITHOUT), screened(), screened(error="po"), *glmnet)
    for error, tested in [("ph", hazards), ("po", odds)]:
        name = f"{error}, 240 × 7,399: double selection"
        print(f"{name}: {tested.seconds:.3g} s for the whole call, and {plain.seconds:.3g} s without effects")
        yield show("  peak memory, GB", tested.peak_gigabytes, 1)
        for peer in peers:
            yield show(
                f"  time / that of a glmnet path, {peer.seconds:.3g} s", tested.seconds / peer.seconds, 10
            )
