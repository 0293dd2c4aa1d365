"""Tables of patients whose events are seen at visits."""

import numpy as np
import pandas as pd

import survpkg
from tests.support import ROOT

ENDS = {"time": {"left": "left", "right": "right"}}
VISITED = ENDS | {"covariates": ["x", "z", "arm"]}
LIVER = {
    "time": {"left": "last_clear", "right": "first_found"},
    "covariates": ["trt", "age", "bili", "albumin", "stage"],
}


def liver():
    return survpkg.read_table(ROOT / "resources/hepatomegaly.csv")


def visited(rows, seed=0, visits=3, exact=0.2, digits=1):
    """Proportional hazards with a baseline hazard of 1, and every kind of censoring."""
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": generator.normal(size=rows), "z": generator.normal(size=rows)})
    frame = frame.assign(arm=generator.integers(2, size=rows), site=generator.integers(2, size=rows))
    time = generator.exponential(size=rows) / np.exp(0.7 * frame.x - 0.5 * frame.arm).to_numpy()
    seen = generator.uniform(0.1, 2.5 / visits, (rows, visits)).cumsum(axis=1).round(digits)
    left, right = (
        (seen * (seen < time[:, None])).max(axis=1),
        np.where(seen < time[:, None], np.inf, seen).min(axis=1),
    )
    is_exact = (generator.random(rows) < exact) & (time < 2)
    left[is_exact] = right[is_exact] = (time[is_exact] + 10.0**-digits).round(digits)
    others = {
        "w": generator.uniform(0.5, 2, rows),
        "count": 1 + np.arange(rows) % 3,
        "centre": np.arange(rows) % 30,
    }
    return frame.assign(left=left, right=np.where(np.isinf(right), np.nan, right), **others)
