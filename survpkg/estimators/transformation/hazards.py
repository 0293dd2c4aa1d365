"""The Λ and λ of each error family in families.py, at a point or over an array. Neither tail overflows.

Under proportional hazards both are exp, so arrays need no compiled code.
"""

import math

import numpy as np

from survpkg.estimators.families import PROPORTIONAL_HAZARDS, Family
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import WORTH_COMPILING, compiled, compiled_bare, compiled_inline
from survpkg.numerics.exponentials import log1p_of_share, polynomial_exp

# Positions of Λ and λ wherever the two are stored together.
CUMULATIVE, HAZARD = 0, 1

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def cumulative_hazards(family: Family, points: Floats) -> Floats:
    """Λ at each point, written over `points`."""
    if family == PROPORTIONAL_HAZARDS:
        with np.errstate(over="ignore"):
            return np.exp(points, out=points)
    _overwrite_with_cumulative(family, points)
    return points


def hazards(family: Family, points: Floats) -> Floats:
    """Λ and λ at each point, with shape (2, points). Both are 0 at −∞."""
    values = np.empty((2, len(points)))
    if family == PROPORTIONAL_HAZARDS:
        with np.errstate(over="ignore"):
            values[HAZARD] = np.exp(points, out=values[CUMULATIVE])
    elif family.probit or len(points) < WORTH_COMPILING:
        _fill_hazards(family, points, values)
    else:
        _fill_odds_hazards(family.odds_rate, points, values[CUMULATIVE], values[HAZARD])
    return values


@compiled_bare
def _overwrite_with_cumulative(family: Family, points: Floats) -> None:
    for i in range(len(points)):
        points[i] = hazards_at(family, points[i])[CUMULATIVE]


@compiled_bare
def _fill_hazards(family: Family, points: Floats, values: Floats) -> None:
    for i in range(len(points)):
        at_point = (0.0, 0.0) if points[i] == -math.inf else hazards_at(family, points[i])
        values[CUMULATIVE, i], values[HAZARD, i] = at_point


@compiled_bare
def _fill_odds_hazards(rate: float, points: Floats, cumulative: Floats, hazard: Floats) -> None:
    """As `hazards_at` under an odds rate above 0, in a form that takes several points at once."""
    log_rate, inverse = math.log(rate), 1 / rate
    for i in range(len(points)):
        log_odds = points[i] + log_rate
        small = polynomial_exp(-abs(log_odds))
        cumulative[i] = (max(log_odds, 0.0) + log1p_of_share(small)) * inverse
        hazard[i] = (1.0 if log_odds > 0 else small) / (1 + small) * inverse


@compiled
def hazards_at(family: Family, x: float) -> tuple[float, float]:
    """Λ(x) and λ(x)."""
    if family.probit:
        return _probit(x)
    rate = family.odds_rate
    if rate == 0:
        return math.exp(x), math.exp(x)
    log_odds = x + math.log(rate)
    small = math.exp(-abs(log_odds))
    cumulative = max(log_odds, 0.0) + math.log1p(small)
    return cumulative / rate, (1.0 if log_odds > 0 else small) / (1 + small) / rate


@compiled
def _probit(x: float) -> tuple[float, float]:
    if x > 10:
        # Φ(−x) would underflow further out; Laplace's continued fraction gives λ without it.
        hazard = x
        for depth in range(20, 0, -1):
            hazard = x + depth / hazard
        return 0.5 * x * x + LOG_ROOT_TWO_PI + math.log(hazard), hazard
    density = math.exp(-0.5 * x * x - LOG_ROOT_TWO_PI)
    tail = 0.5 * math.erfc(abs(x) / math.sqrt(2))
    if x < 0:
        return -math.log1p(-tail), density / (1 - tail)
    return -math.log(tail), density / tail


@compiled_inline
def log_likelihood_at(family: Family, x: float, event: bool) -> tuple[float, float, float]:
    """δ log λ(x) − Λ(x), which is concave in every family, with its first and second derivatives."""
    cumulative, hazard = hazards_at(family, x)
    if family.probit:
        if event:
            return -0.5 * x * x - LOG_ROOT_TWO_PI, -x, -1.0
        return -cumulative, -hazard, -hazard * (hazard - x)
    # Here log λ = x − rΛ, and λ′ = λ (1 − rλ).
    power = 1 + family.odds_rate * event
    hazard_slope = hazard * max(1 - family.odds_rate * hazard, 0.0)
    return x * event - power * cumulative, event - power * hazard, -power * hazard_slope


@compiled_inline
def slope_at(family: Family, x: float, event: bool) -> float:
    """The first derivative of `log_likelihood_at`, which under an odds rate needs no logarithm."""
    if family.probit or family.odds_rate == 0:
        return log_likelihood_at(family, x, event)[1]
    return event - (1 + family.odds_rate * event) / (family.odds_rate + math.exp(-x))
