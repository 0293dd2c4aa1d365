"""Data and shortcuts for the tests of an exposure."""

import numpy as np
import pandas as pd

import survpkg
from tests.support import ROOT

COLON = {"time": "time", "event": "status", "categorical": {"rx": "Obs"}, "penalty": "none", "checks": False}
COLON |= {
    "covariates": ["rx", "sex", "age", "node4", "obstruct"],
    "levels": {"rx": ["Obs", "Lev", "Lev+5FU"]},
}
FIVE_YEARS = {"column": "rx", "times": 1826}
MADE_UP = {"time": "time", "event": {"column": "status", "values": [1], "censored": [0, 2]}}
MADE_UP |= {"covariates": ["arm", "x"], "penalty": "none", "checks": False}
COMPETING = {"column": "status", "values": [1], "competing": [2]}


def colon_deaths():
    """With the columns that reference/exposure.R adds."""
    frame = survpkg.read_table(ROOT / "resources/colon.csv").query("etype == 2").reset_index(drop=True)
    return frame.assign(w=0.5 + frame.id % 7 / 3, centre=frame.id % 40)


def made_up(rows, seed=0):
    """Patients whose `arm` depends on `x`, as their time does."""
    generator = np.random.default_rng(seed)
    x = generator.normal(size=rows)
    arm = (generator.logistic(size=rows) < x).astype(int)
    time, end = generator.exponential(np.exp(0.5 * arm - 0.7 * x)), generator.uniform(0.5, 4, rows)
    frame = pd.DataFrame({"id": np.arange(rows), "x": x, "arm": arm, "time": np.minimum(time, end)})
    return frame.assign(
        status=np.where(time < end, generator.choice([1, 1, 2], rows), 0),
        site=generator.choice(["a", "b"], rows),
        entry=frame.time * generator.uniform(size=rows) * (generator.random(rows) < 0.2),
        w=generator.uniform(0.5, 2, rows),
        centre=frame.id // 2,
    )


def rows_of(fit, name):
    """The rows of `contrasts` with an adjustment and a measure, as in "adjusted risk"."""
    table = fit.contrasts
    return table[table.adjustment + " " + table.measure == name]
