"""The same data, fitted here and by R, lifelines and scikit-survival."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import survpkg
from benchmarks.measuring import POPULATION, has_peer, our_fit, peer_fit, show
from benchmarks.turns import Measurement, in_turns

HAZARDS, ODDS = {"error": "ph"}, {"error": "po"}
CHECKS: dict[str, Any] = {"checks": True}
LASSO = {"estimator": "npmle", "penalty": "lasso"} | CHECKS
BUCKLEY_JAMES = {"estimator": "buckley_james", "penalty": "none"}
# Our fit, the peer, the rows with 9 covariates and with 100, our largest share of its time with 9, and how
# closely the coefficients must agree if the estimator is the same. That is the peer's own tolerance.
RACES: list[tuple[str, dict[str, Any], str, tuple[int, int], float | None, float | None]] = [
    ("po", ODDS, "prop.odds", (5_000, 500), 1 / 2000, None),
    ("po", ODDS, "coxph", (100_000, 100_000), 1, None),
    ("ph", HAZARDS, "coxph", (100_000, 100_000), 1 / 4, 1e-6),
    ("ph with its checks", HAZARDS | CHECKS, "coxph", (100_000, 100_000), 1 / 5, None),
    ("po with its checks", ODDS | CHECKS, "coxph", (100_000, 100_000), 1 / 1.5, None),
    ("ph", HAZARDS, "lifelines", (100_000, 20_000), None, 1e-3),
    ("ph", HAZARDS, "sksurv", (100_000, 20_000), None, 1e-4),
    ("Cox LASSO path", LASSO, "glmnet", (100_000, 100_000), 1, 1e-3),
    ("Cox LASSO path", LASSO, "coxnet", (100_000, 20_000), 1, 1e-3),
    ("buckley_james", BUCKLEY_JAMES, "bj", (20_000, 5_000), 1 / 2, 0.01),
]


def races() -> Iterator[bool]:
    for column, terms in enumerate((9, 100)):
        population = replace(POPULATION, terms=terms)
        for name, settings, peer, sizes, share, tolerance in RACES:
            rows = sizes[column]
            if not has_peer(peer):
                continue
            ours, theirs = in_turns(our_fit(rows, population, **settings), peer_fit(peer, rows, population))
            print(f"{name}, {rows:,} × {terms}: {_cost(ours)}; {peer}: {_cost(theirs)}")
            yield show(f"  time / {peer}'s", ours.seconds / theirs.seconds, None if column else share)
            if tolerance is not None:
                found, expected = ours.coefficients, theirs.coefficients
                if settings is LASSO:  # at the peer's last λ
                    keys = {"time": "time", "event": "event", "lambdas": expected[0]} | settings
                    fit = survpkg.fit(population.sample(rows, seed=1), **keys)
                    found, expected = fit.coefficients["estimate"].to_numpy(), expected[1:]
                yield show("  largest difference in a coefficient", np.abs(found - expected).max(), tolerance)


def _cost(run: Measurement) -> str:
    return f"{run.seconds:.3g} s and {run.peak_gigabytes:.2f} GB"
