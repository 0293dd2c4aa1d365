"""Models to export, and new patients for them."""

from functools import cache

import numpy as np

import survpkg
from tests.studies.exposure.cases import COMPETING, MADE_UP, made_up

TIMES = [0.5, 1.5]
DERIVED = {
    "older": "age >= 60",
    "band": "cut(dose, [1, 2])",
    "load": "ifelse(site == 'a', dose / 2, max(dose, 1.5))",
}
CASES = {
    "splines and strata": {
        "smooth": [
            {"of": "age"},
            {"of": "log(dose)", "basis": "natural"},
            {"of": "x", "by": "arm", "knots": 0},
        ],
        "covariates": [],
        "strata": ["site", "ward"],
    },
    "products and derived columns": {
        "derive": DERIVED,
        "covariates": ["older", "band:x", "log2(dose)", "year:arm", "age^2", "load"],
        "error": "po",
    },
    "subdistribution": {"event": COMPETING, "error": "probit", "covariates": ["x", "site"]},
    "cause-specific": {"event": COMPETING, "hazard": "cause_specific", "strata": "site", "penalty": "alasso"},
    "periods": {"periods": {"x": [0.7]}, "error": {"odds_rate": 0.5}},
    "accelerated": {"estimator": "buckley_james"},
}


def patients(rows, seed=0):
    generator = np.random.default_rng(seed + 100)
    return made_up(rows, seed).assign(
        age=generator.normal(60, 10, rows).round(1),
        dose=generator.lognormal(0.3, 0.5, rows).round(2),
        year=generator.integers(1990, 2010, rows),
        ward=generator.choice(["north", "South"], rows),
    )


@cache
def fitted(case):
    keys = {"resampling": {"replicates": 5}, "validation": {"holdout": 0.2, "times": TIMES}}
    return survpkg.fit(patients(400), **MADE_UP | keys | CASES[case])


def new_patients():
    """The last is older than any who were fitted."""
    return patients(6, seed=1).assign(age=[45, 55, 60, 66, 72, 99])
