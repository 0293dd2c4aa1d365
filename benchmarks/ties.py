"""Efron's rule beside Breslow's, with times in days, where nearly every event of a large cohort is tied."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import POPULATION, our_fit, show
from benchmarks.turns import seconds_of

DAYS = 3000
MODELS: dict[str, dict[str, Any]] = {"ph": {}, "npmle, ph": {"estimator": "npmle"}, "po": {"error": "po"}}


@dataclass(frozen=True)
class InDays:
    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame = POPULATION.sample(rows, seed)
        return frame.assign(time=np.ceil(DAYS * frame["time"].rank(pct=True)))


def ties() -> Iterator[bool]:
    for name, keys in MODELS.items():
        cases = [(rule, rows) for rows in (10_000, 100_000) for rule in ("breslow", "efron")]
        fits = (our_fit(rows, InDays(), ties=rule, checks=True, **keys) for rule, rows in cases)
        seconds = dict(zip(cases, seconds_of(*fits), strict=True))
        for rows in (10_000, 100_000):
            ratio = seconds["efron", rows] / seconds["breslow", rows]
            yield show(f"{name}, {rows:,} × 9: Efron's time / Breslow's", ratio, 1.3)
        yield show(
            "  time / that of a tenth of the rows", seconds["efron", 100_000] / seconds["efron", 10_000], 12
        )
