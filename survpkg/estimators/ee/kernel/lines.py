"""The local equations (6) and (7) of Lu and Zhang (2010), given β and H.

At each node x, with Dᵢ = (1, Xᵢ − x),

    Σᵢ wᵢ K(Xᵢ − x) Dᵢ mᵢ = 0,

where mᵢ is subject i's martingale residual if f is the line γ₀ + γ₁(X − x). `lines` has a row (γ₀, γ₁) for
each node, with γ₁ per extent of its window.
"""

from typing import NamedTuple, Self

import numpy as np

from survpkg.estimators.ee.kernel.windows import Pairs, window_of
from survpkg.estimators.families import PROPORTIONAL_HAZARDS, Family
from survpkg.estimators.transformation.hazards import hazards_at
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline, compiled_vectorised
from survpkg.numerics.exponentials import polynomial_exp

MAX_STEPS = 200
LONGEST_STEP = 3.0
# A trial step may go beyond this exponent, and is then rejected as if it had overflowed.
LARGEST_EXPONENT = 700.0

# The rows of `linearise`.
EQUIVALENT, RESIDUAL, AT_EXIT, AT_ENTRY = range(4)


class Exposure(NamedTuple):
    """The quantities that the local equations hold fixed, for the subjects in order of X."""

    family: Family
    at_exit: Floats  # H + β′z
    at_entry: Floats  # H + β′z at entry, or −∞ without delayed entry
    event: Flags
    weights: Floats
    is_exponential: bool  # whether Λ's rise and λ are both exp, as under `ph` without delayed entry

    @classmethod
    def of(cls, sample: Sample, linear: Floats, transformation: Floats, order: Integers) -> Self:
        at_exit, at_entry = ((linear + h)[order] for h in sample.risk.at_exit_and_entry(transformation))
        family, risk = sample.tiles.family, sample.risk
        is_exponential = family == PROPORTIONAL_HAZARDS and risk.nested
        return cls(family, at_exit, at_entry, risk.event[order], sample.weights[order], is_exponential)


def solve_lines(exposure: Exposure, pairs: Pairs, start: Floats, last_step: float) -> Floats:
    """Each node's line by Newton's method, to a step under `last_step`. NaN if there is no root."""
    lines = np.full_like(start, np.nan)
    _fill_lines(exposure, pairs, start, last_step, lines)
    return lines


@compiled_bare
def _fill_lines(exposure: Exposure, pairs: Pairs, start: Floats, last_step: float, lines: Floats) -> None:
    for node in range(len(start)):
        level, tilt = start[node, 0], start[node, 1]
        rise = turn = promised = 0.0
        for _ in range(MAX_STEPS):
            score, moment, j00, j01, j11 = _sums(exposure, pairs, node, level + rise, tilt + turn)
            # The score is the gradient of a concave function, so its sign along the step shows an overshoot.
            if promised > 0 and not rise * score + turn * moment > -promised / 2:
                rise, turn, promised = rise / 2, turn / 2, promised / 2
                continue
            level, tilt, determinant = level + rise, tilt + turn, j00 * j11 - j01**2
            rise = (j11 * score - j01 * moment) / determinant
            turn = (j00 * moment - j01 * score) / determinant
            length = (abs(rise) + abs(turn)) / (1 + abs(level) + abs(tilt))
            if not length >= last_step:
                lines[node, 0], lines[node, 1] = level + rise, tilt + turn
                break
            damping = min(1.0, LONGEST_STEP / length)
            rise, turn = damping * rise, damping * turn
            promised = rise * score + turn * moment


@compiled_inline
def linearise(exposure: Exposure, pairs: Pairs, node: int, line: Floats, terms: Floats, start: int) -> None:
    """Fill the rows of `terms` with ℓ, ℓm, ℓλ at exit and ℓλ at entry, for each subject in a window.

    ℓ = K e₁′J⁻¹D is the equivalent kernel, where J is the equations' slope: γ₀ moves by Σ wᵢ ℓᵢ dmᵢ.
    The window takes the columns from `start` on.
    """
    subjects, window = window_of(pairs, node)
    exit_, entry, event = exposure.at_exit[subjects], exposure.at_entry[subjects], exposure.event[subjects]
    values, weights, nearness = pairs.values[subjects], exposure.weights[subjects], pairs.weights[window]
    x, unit = pairs.nodes[node], 1 / pairs.extents[node]
    equivalent, residual = terms[EQUIVALENT][start:], terms[RESIDUAL][start:]
    after, before = terms[AT_EXIT][start:], terms[AT_ENTRY][start:]
    j00 = j01 = j11 = 0.0
    for i in range(len(values)):
        distance = (values[i] - x) * unit
        rise, at_exit, at_entry = _rise(exposure.family, exit_[i], entry[i], line[0] + line[1] * distance)
        residual[i], after[i], before[i] = event[i] - rise, at_exit, at_entry
        rate = nearness[i] * weights[i] * (at_exit - at_entry)
        j00, j01, j11 = j00 + rate, j01 + rate * distance, j11 + rate * distance**2
    constant, linear = j11 / (j00 * j11 - j01**2), j01 * unit / (j00 * j11 - j01**2)
    for i in range(len(values)):
        equivalent[i] = weight = nearness[i] * (constant - linear * (values[i] - x))
        residual[i], after[i], before[i] = weight * residual[i], weight * after[i], weight * before[i]


@compiled_inline
def _sums(
    exposure: Exposure, pairs: Pairs, node: int, level: float, tilt: float
) -> tuple[float, float, float, float, float]:
    """The left sides of (6) and (7), and the three entries of their slope J."""
    subjects, window = window_of(pairs, node)
    exit_, entry, event = exposure.at_exit[subjects], exposure.at_entry[subjects], exposure.event[subjects]
    values, weights, nearness = pairs.values[subjects], exposure.weights[subjects], pairs.weights[window]
    x, unit = pairs.nodes[node], 1 / pairs.extents[node]
    if exposure.is_exponential:
        return _exponential_sums(exit_, event, values, weights, nearness, (x, unit, level, tilt))
    score = moment = j00 = j01 = j11 = 0.0
    for i in range(len(values)):
        distance, weight = (values[i] - x) * unit, nearness[i] * weights[i]
        rise, at_exit, at_entry = _rise(exposure.family, exit_[i], entry[i], level + tilt * distance)
        residual, rate = weight * (event[i] - rise), weight * (at_exit - at_entry)
        score, moment = score + residual, moment + residual * distance
        j00, j01, j11 = j00 + rate, j01 + rate * distance, j11 + rate * distance**2
    return score, moment, j00, j01, j11


@compiled_vectorised
def _exponential_sums(
    at_exit: Floats,
    event: Flags,
    values: Floats,
    weights: Floats,
    nearness: Floats,
    line: tuple[float, float, float, float],
) -> tuple[float, float, float, float, float]:
    """`_sums` over one window where Λ = λ = exp, in a loop that takes several subjects at once."""
    x, unit, level, tilt = line
    score = moment = j00 = j01 = j11 = 0.0
    for i in range(len(values)):
        distance, weight = (values[i] - x) * unit, nearness[i] * weights[i]
        rate = weight * polynomial_exp(min(at_exit[i] + level + tilt * distance, LARGEST_EXPONENT))
        residual = weight * event[i] - rate
        score, moment = score + residual, moment + residual * distance
        j00, j01, j11 = j00 + rate, j01 + rate * distance, j11 + rate * distance**2
    return score, moment, j00, j01, j11


@compiled_inline
def _rise(family: Family, at_exit: float, at_entry: float, value: float) -> tuple[float, float, float]:
    """Λ's rise over a subject's follow-up if f(Xᵢ) is `value`, and λ at its exit and at its entry."""
    after, rate_after = hazards_at(family, at_exit + value)
    if at_entry == -np.inf:
        return after, rate_after, 0.0
    before, rate_before = hazards_at(family, at_entry + value)
    return after - before, rate_after, rate_before
