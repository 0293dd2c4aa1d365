"""exp and log as polynomials, which a compiled loop evaluates for several points at once.

The C library takes one point at a time, and so does numpy on most processors. These are several times as
fast over a long array, and are right to a few units in the last place.
"""

import math

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import WORTH_COMPILING, compiled_bare, compiled_inline

# exp(x) is a normal float from here up.
LEAST_EXPONENT = -708.0
# log 2 in two parts. The first has few enough digits that its product with a whole exponent is exact.
LOG_TWO_HIGH, LOG_TWO_LOW = 0.693145751953125, 1.4286068203094173e-06
# Adding this rounds a float to a whole number n, and leaves the biased exponent of 2ⁿ in its lowest bits.
ROUNDER = 1.5 * 2.0**52 + 1023
FRACTION_BITS = 52
EXP_SERIES = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
ARTANH_SERIES = 1 / np.arange(33.0, 0, -2)


def exp_below(points: Floats, top: float) -> Floats:
    """exp(points − top), for points at most 708 below `top`, and not above it."""
    if len(points) < WORTH_COMPILING:
        return np.exp(points - top)
    values = np.empty(len(points))
    _fill_exp(np.ascontiguousarray(points), top, values)
    return values


def logs(values: Floats) -> Floats:
    """The logs of positive, normal floats."""
    if len(values) < WORTH_COMPILING:
        return np.log(values)
    found = np.empty(len(values))
    _fill_logs(values, found)
    return found


@compiled_inline
def polynomial_exp(x: float) -> float:
    """exp(x) for x ≤ 709, as 2ⁿ exp(x − n log 2). It is 0 where it would not be a normal float."""
    rounded = x * (1 / math.log(2)) + ROUNDER
    whole, value = rounded - ROUNDER, 0.0
    rest = (x - whole * LOG_TWO_HIGH) - whole * LOG_TWO_LOW
    for power in range(len(EXP_SERIES)):
        value = value * rest + EXP_SERIES[power]
    scale = np.int64(np.float64(rounded).view(np.int64) << FRACTION_BITS).view(np.float64)
    return 0.0 if x < LEAST_EXPONENT else value * scale


@compiled_inline
def log1p_of_share(x: float) -> float:
    """log(1 + x) for x from −½ to 1, as 2 artanh(x / (2 + x))."""
    ratio, value = x / (2 + x), 0.0
    for power in range(len(ARTANH_SERIES)):
        value = value * (ratio * ratio) + ARTANH_SERIES[power]
    return 2 * ratio * value


@compiled_bare
def _fill_exp(points: Floats, top: float, values: Floats) -> None:
    for i in range(len(points)):
        values[i] = polynomial_exp(points[i] - top)


@compiled_bare
def _fill_logs(values: Floats, found: Floats) -> None:
    """Split each value into 2ⁿ m, with m from ¾ to 1½, so that a value near 1 loses no digits."""
    for i in range(len(values)):
        bits = np.float64(values[i]).view(np.int64)
        whole = (bits - np.float64(0.75).view(np.int64)) >> FRACTION_BITS
        rest = np.int64(bits - (whole << FRACTION_BITS)).view(np.float64)
        found[i] = np.int32(whole) * math.log(2) + log1p_of_share(rest - 1)
