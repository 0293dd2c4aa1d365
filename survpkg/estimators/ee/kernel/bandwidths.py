"""The default bandwidths: a rate rule for β, and cross-validation for the final curve."""

import numpy as np

from survpkg.estimators.ee.kernel.axis import Axis
from survpkg.estimators.ee.kernel.lines import AT_ENTRY, AT_EXIT, RESIDUAL, Exposure, linearise, solve_lines
from survpkg.estimators.ee.kernel.windows import Pairs, Windows, window_of
from survpkg.estimators.transformation.hazards import hazards_at, log_likelihood_at
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled

# The constant of h = c n^(−1/3), chosen by benchmarks/partly_linear.py. See docs/validation.md.
RATE_CONSTANT = 0.6
# The constants of h = c n^(−1/5) that cross-validation tries, up to the paper's largest. A wider one often
# wins where a curve is gentle, but it fits a straight line, whose narrow band then misses the curve.
CANDIDATES = np.geomspace(0.5, 0.1, 7)
# Nodes per bandwidth. Fewer than for a fit, they smooth like a bandwidth 4% wider, at half the cost.
COARSE_NODES = 1.414
LAST_STEP = 0.01
# Leaving out a lone outlier moves its own f without bound, at any bandwidth. That must not decide the choice.
LONGEST_SHIFT = 3.0


def rate_rule(axis: Axis, size: float) -> float:
    """Narrower than suits the curve, as Theorem 1 needs for the curve's bias to stay out of β."""
    return RATE_CONSTANT * axis.spread * size ** (-1 / 3)


def cross_validate(sample: Sample, axis: Axis, exposure: Exposure, fitted: Windows, lines: Floats) -> float:
    """The bandwidth whose curve best predicts patients who were left out, given β and H. A tie is smooth."""
    bandwidths = CANDIDATES * axis.spread * sample.size ** (-1 / 5)
    scores = []
    for bandwidth in bandwidths:
        windows = axis.place(bandwidth, COARSE_NODES)
        solved = solve_lines(exposure, windows.pairs, carry_lines(lines, fitted, windows), LAST_STEP)
        scores.append(_log_likelihood(exposure, left_out(sample, exposure, windows, solved)))
    return float(bandwidths[np.nan_to_num(scores, nan=-np.inf).argmax()])


def carry_lines(lines: Floats, source: Windows, target: Windows) -> Floats:
    """A start for the lines of other windows: the curve's height, and its chord over a bandwidth each way."""
    x, reach = target.nodes, np.minimum(target.bandwidths, target.pairs.extents)
    left, level, right = np.interp([x - reach, x, x + reach], source.nodes, lines[:, 0])
    return np.column_stack([level, (right - left) / (2 * reach) * target.pairs.extents])


def left_out(sample: Sample, exposure: Exposure, windows: Windows, lines: Floats) -> Floats:
    """Each subject's f(Xᵢ) without that patient, or without its cluster, by one Newton step."""
    if sample.cluster is None:
        unit, leaving = np.arange(len(windows.order)), sample.one_patient[windows.order]
    else:
        unit, leaving = sample.cluster[windows.order], exposure.weights
    return windows.interpolation @ lines[:, 0] - _shifts(exposure, windows.pairs, lines, unit, leaving)


@compiled
def _shifts(exposure: Exposure, pairs: Pairs, lines: Floats, unit: Integers, leaving: Floats) -> Floats:
    """A unit moves γ₀ by its pull over 1 − its leverage, and a subject's f is between two nodes' γ₀."""
    values, nodes, last = pairs.values, pairs.nodes, len(pairs.nodes) - 1
    shifts, pull, leverage = np.zeros(len(unit)), np.zeros(unit.max() + 1), np.zeros(unit.max() + 1)
    terms = np.empty((4, np.diff(pairs.bounds).max()))
    for node in range(len(nodes)):
        linearise(exposure, pairs, node, lines[node], terms, 0)
        subjects, _ = window_of(pairs, node)
        units, weights = unit[subjects], leaving[subjects]
        for i in range(len(units)):
            pull[units[i]] += weights[i] * terms[RESIDUAL, i]
            leverage[units[i]] += weights[i] * (terms[AT_EXIT, i] - terms[AT_ENTRY, i])

        x, left, right = nodes[node], nodes[max(node - 1, 0)], nodes[min(node + 1, last)]
        for i in range(np.searchsorted(values, left), np.searchsorted(values, right, side="right")):
            beyond = left if values[i] < x else right
            share = 1.0 if values[i] == x else (beyond - values[i]) / (beyond - x)
            shift = pull[unit[i]] / max(1 - leverage[unit[i]], 1e-9)
            shifts[i] += share * min(max(shift, -LONGEST_SHIFT), LONGEST_SHIFT)
        for own in units:
            pull[own] = leverage[own] = 0.0
    return shifts


@compiled
def _log_likelihood(exposure: Exposure, values: Floats) -> float:
    """Of each subject having its value of f, less the part that H's jumps make, which f doesn't change."""
    family, at_exit, at_entry, event, weights = exposure
    total = 0.0
    for i, value in enumerate(values):
        total += weights[i] * log_likelihood_at(family, at_exit[i] + value, event[i])[0]
        if at_entry[i] != -np.inf:
            total += weights[i] * hazards_at(family, at_entry[i] + value)[0]
    return total
