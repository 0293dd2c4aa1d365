"""The subdistribution model: beside cmprsk, and beside the same fit with the competing events censored."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.design import Shipped
from benchmarks.measuring import has_peer, our_fit, peer_fit, show
from benchmarks.turns import in_turns, seconds_of

POPULATION = Shipped("competing", "competing_ph", terms=9)
CENSORED: dict[str, Any] = {"event": {"column": "event", "values": [1], "censored": [0, 2]}}
COMPETING: dict[str, Any] = {"event": {"column": "event", "values": [1], "competing": [2]}}


def competing() -> Iterator[bool]:
    if has_peer("crr"):
        ours, theirs = in_turns(our_fit(5_000, POPULATION, **COMPETING), peer_fit("crr", 5_000, POPULATION))
        print(f"Fine and Gray, 5,000 × 9: {ours.seconds:.3g} s; crr: {theirs.seconds:.3g} s")
        yield show("  time / crr's", ours.seconds / theirs.seconds, 1 / 200)
        yield show(
            "  largest difference in a coefficient",
            np.abs(ours.coefficients - theirs.coefficients).max(),
            1e-4,
        )
    for error in ("ph", "po"):
        small, large, plain = seconds_of(
            *(our_fit(rows, POPULATION, error=error, **COMPETING) for rows in (10_000, 100_000)),
            our_fit(100_000, POPULATION, error=error, variance="robust", **CENSORED),
        )
        print(f"{error} with competing events, 100,000 × 9: {large:.3g} s")
        yield show("  time / that of a tenth of the rows", large / small, 12)
        yield show("  time / that with them censored, and the robust variance", large / plain, 2)
