"""The nonparametric likelihood as a function of the odds rate r, with β and H maximised out."""

from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri

from survpkg.config.model import ModelSpec
from survpkg.data.design import Design
from survpkg.estimators.interface import RateProfile
from survpkg.estimators.npmle.profile_likelihood import build

RATES = np.array([0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16])
TOLERANCE = 1e-4


def profile_odds_rate(design: Design, level: float) -> RateProfile:
    @cache
    def log_likelihood(rate: float) -> float:
        model = build(design, ModelSpec.parse({"estimator": "npmle", "error": {"odds_rate": rate}}))
        return model.likelihood()(model.fit().coefficients).value

    def around(position: int) -> tuple[float, float]:
        return RATES[max(position - 1, 0)], RATES[min(position + 1, len(RATES) - 1)]

    best = int(np.argmax([log_likelihood(rate) for rate in RATES]))
    found = minimize_scalar(lambda r: -log_likelihood(r), bounds=around(best), options={"xatol": TOLERANCE})
    estimate = float(max(RATES[best], found.x, key=log_likelihood))
    rates = np.union1d(RATES, estimate)
    values = np.array([log_likelihood(rate) for rate in rates])
    cut = values.max() - chdtri(1, 1 - level) / 2
    first, last = np.flatnonzero(values >= cut)[[0, -1]]

    def crossing(position: int) -> float:
        return float(
            brentq(lambda r: log_likelihood(r) - cut, *rates[position : position + 2], xtol=TOLERANCE)
        )

    lower, upper = crossing(first - 1) if first else 0.0, crossing(last) if last + 1 < len(rates) else None
    return RateProfile(rates, values, estimate, lower, upper)
