"""Efron's rule beside Breslow's, with times in days, where nearly every event of a large cohort is tied."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import POPULATION, measure, show

DAYS = 3000
MODELS: dict[str, dict[str, Any]] = {"ph": {}, "npmle, ph": {"estimator": "npmle"}, "po": {"error": "po"}}


@dataclass(frozen=True)
class InDays:
    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        frame = POPULATION.sample(rows, seed)
        return frame.assign(time=np.ceil(DAYS * frame["time"].rank(pct=True)))


def ties() -> Iterator[bool]:
    for name, keys in MODELS.items():
        seconds = {
            (rule, rows): measure(rows, InDays(), ties=rule, checks=True, **keys).seconds
            for rule in ("breslow", "efron")
            for rows in (10_000, 100_000)
        }
        for rows in (10_000, 100_000):
            ratio = seconds["efron", rows] / seconds["breslow", rows]
            yield show(f"{name}, {rows:,} × 9: Efron's time / Breslow's", ratio, 1.3)
        yield show(
            "  time / that of a tenth of the rows", seconds["efron", 100_000] / seconds["efron", 10_000], 12
        )
