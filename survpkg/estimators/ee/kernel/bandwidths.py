"""Chooses the two bandwidths of a kernel term (Lu and Zhang, 2010).

With s the spread of X,

    for β and H:            h = c s n^(−1/3), where c is fixed, or chosen in five folds under `bandwidth: cv`
    for the final curve:    h = c s n^(−1/5), where c is chosen by leave-one-out cross-validation
"""

import numpy as np

from survpkg.errors import ConvergenceError
from survpkg.estimators.ee.kernel.axis import Axis
from survpkg.estimators.ee.kernel.lines import AT_ENTRY, AT_EXIT, RESIDUAL, Exposure, linearise, solve_lines
from survpkg.estimators.ee.kernel.rounds import Alternation
from survpkg.estimators.ee.kernel.windows import Pairs, Windows, window_of
from survpkg.estimators.transformation.hazards import HAZARD, hazards, hazards_at, log_likelihood_at
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import ZERO, Floats, Integers
from survpkg.numerics.compiled import compiled_bare

# The constant of h = c n^(−1/3), chosen by benchmarks/partly_linear.py. See docs/papers.md.
RATE_CONSTANT = 0.6
# The constants of h = c n^(−1/5) that cross-validation tries, up to the paper's largest. A wider one often
# wins where a curve is gentle, but it fits a straight line, whose narrow band then misses the curve.
CURVE_CONSTANTS = np.geomspace(0.5, 0.1, 7)
# Nodes per bandwidth. Fewer than for a fit, they smooth like a bandwidth 4% wider, at half the cost.
COARSE_NODES = 1.414
LAST_STEP = 0.01
# Leaving out a lone outlier moves f there without bound, at any bandwidth. That must not decide the choice.
LONGEST_SHIFT = 3.0
# The constants of h = c n^(−1/3) that `bandwidth: cv` tries. That rate keeps the curve's bias out of β.
FOLD_CONSTANTS, FOLDS = np.geomspace(0.8, 0.1, 7), 5
# A held-out patient keeps this weight, so that the risk sets and the windows stay as they are.
HELD_OUT = 1e-7


def rate_rule(axis: Axis, size: float) -> float:
    """The default bandwidth for β. It undersmooths, as Theorem 1 needs to keep the curve's bias out of β."""
    return RATE_CONSTANT * axis.spread * size ** (-1 / 3)


def curve_bandwidth(sample: Sample, axis: Axis, exposure: Exposure, fitted: Windows, lines: Floats) -> float:
    """The bandwidth with the highest leave-one-out likelihood, given β and H. A tie goes to the wider."""
    bandwidths = CURVE_CONSTANTS * axis.spread * sample.size ** (-1 / 5)
    scores = []
    for bandwidth in bandwidths:
        windows = axis.place(bandwidth, COARSE_NODES)
        solved = solve_lines(exposure, windows.pairs, carry_lines(lines, fitted, windows), LAST_STEP)
        scores.append(_log_likelihood(exposure, left_out(sample, exposure, windows, solved)))
    return float(bandwidths[np.nan_to_num(scores, nan=-np.inf).argmax()])


def carry_lines(lines: Floats, source: Windows, target: Windows) -> Floats:
    """Starting lines for other windows: the curve's height, and its chord over a bandwidth each way."""
    x, reach = target.nodes, np.minimum(target.bandwidths, target.pairs.extents)
    left, level, right = np.interp([x - reach, x, x + reach], source.nodes, lines[:, 0])
    return np.column_stack([level, (right - left) / (2 * reach) * target.pairs.extents])


def left_out(sample: Sample, exposure: Exposure, windows: Windows, lines: Floats) -> Floats:
    """Each subject's f(Xᵢ) when that patient or cluster is left out, approximated by one Newton step."""
    if sample.cluster is None:
        unit, leaving = np.arange(len(windows.order)), sample.one_patient[windows.order]
    else:
        unit, leaving = sample.cluster[windows.order], exposure.weights
    return windows.interpolation @ lines[:, 0] - _shifts(exposure, windows.pairs, lines, unit, leaving)


def _shifts(exposure: Exposure, pairs: Pairs, lines: Floats, unit: Integers, leaving: Floats) -> Floats:
    """How much each subject's f(Xᵢ) owes to its own unit, which is the patient or the cluster.

    A unit moves γ₀ at a node by its weighted residuals over 1 − its leverage. The shift at Xᵢ is interpolated
    between the two neighbouring nodes.
    """
    shifts, by_unit = np.zeros(len(unit)), np.zeros((2, unit.max() + 1))
    terms = np.empty((4, np.diff(pairs.bounds).max()))
    at_node = np.array(
        [pairs.values.searchsorted(pairs.nodes), pairs.values.searchsorted(pairs.nodes, "right")]
    )
    _add_shifts(exposure, pairs, lines, unit, leaving, at_node, terms, by_unit, shifts)
    return shifts


@compiled_bare
def _add_shifts(
    exposure: Exposure,
    pairs: Pairs,
    lines: Floats,
    unit: Integers,
    leaving: Floats,
    at_node: Integers,
    terms: Floats,
    by_unit: Floats,
    shifts: Floats,
) -> None:
    """Add each node's share to `shifts`. `terms` and `by_unit`, which starts at 0, are work space.

    The subjects whose X is at a node start at `at_node[0]` and stop at `at_node[1]`.
    """
    values, nodes, last = pairs.values, pairs.nodes, len(pairs.nodes) - 1
    pull, leverage = by_unit[0], by_unit[1]
    for node in range(len(nodes)):
        linearise(exposure, pairs, node, lines[node], terms, ZERO)
        subjects, _ = window_of(pairs, node)
        units, weights = unit[subjects], leaving[subjects]
        for i in range(len(units)):
            pull[units[i]] += weights[i] * terms[RESIDUAL, i]
            leverage[units[i]] += weights[i] * (terms[AT_EXIT, i] - terms[AT_ENTRY, i])

        x, left, right = nodes[node], max(node - 1, 0), min(node + 1, last)
        for i in range(at_node[0, left], at_node[1, right]):
            beyond = nodes[left if values[i] < x else right]
            share = 1.0 if values[i] == x else (beyond - values[i]) / (beyond - x)
            shift = pull[unit[i]] / max(1 - leverage[unit[i]], 1e-9)
            shifts[i] += share * min(max(shift, -LONGEST_SHIFT), LONGEST_SHIFT)
        for used in units:
            pull[used] = leverage[used] = 0.0


@compiled_bare
def _log_likelihood(exposure: Exposure, values: Floats) -> float:
    """The log likelihood when f(Xᵢ) has these values, less the terms in H's jumps, which don't involve f."""
    family, at_exit, at_entry, event, weights, _ = exposure
    total = 0.0
    for i, value in enumerate(values):
        total += weights[i] * log_likelihood_at(family, at_exit[i] + value, event[i])[0]
        if at_entry[i] != -np.inf:
            total += weights[i] * hazards_at(family, at_entry[i] + value)[0]
    return total


def bandwidth_by_folds(sample: Sample, axis: Axis, ridge: float) -> float:
    """The bandwidth for β under `bandwidth: cv`, which section 3.1 of the paper suggests.

    Patients or clusters are dealt into the folds in turn, so no seed is needed. A tie goes to the wider.
    """
    bandwidths = FOLD_CONSTANTS * axis.spread * sample.size ** (-1 / 3)
    folds = sample.design.units() % FOLDS
    whole = sample.reweighted(np.ones(len(folds)))
    parts = [sample.reweighted(np.where(folds == fold, HELD_OUT, 1.0)) for fold in range(FOLDS)]
    with np.errstate(all="ignore"):
        scores = np.array([_fold_score(whole, parts, axis, bandwidth, ridge) for bandwidth in bandwidths])
    if not np.isfinite(scores).any():
        raise ConvergenceError(
            "bandwidth: cv found no bandwidth with a fit in every fold. Leave the key out."
        )
    return float(bandwidths[np.nan_to_num(scores, nan=-np.inf).argmax()])


def _fold_score(whole: Sample, parts: list[Sample], axis: Axis, bandwidth: float, ridge: float) -> float:
    """The score of a bandwidth, as in Tian, Zucker and Wei (2005); NaN if some fold has no fit.

    A fold adds the log likelihood of all the patients less that of the patients fitted. Each of the two has H
    estimated from its patients.
    """
    windows, total = axis.windows(bandwidth), 0.0
    for part in parts:
        try:
            start = np.zeros(whole.matrix.shape[1]), np.zeros((len(windows.nodes), 2))
            fit = Alternation(part, windows).solve(*start, ridge)
        except ConvergenceError:
            fit = None
        if fit is None:
            return np.nan
        predictor = whole.matrix @ fit.coefficients + windows.at_subjects(windows.centred(fit.lines[:, 0]))
        total += _profiled_likelihood(whole, predictor) - _profiled_likelihood(part, predictor)
    return total


def _profiled_likelihood(sample: Sample, predictor: Floats) -> float:
    """The log likelihood with H profiled out: Σ wδ log ΔΛ, up to a constant.

    The cumulative hazards drop out, since the equation for H makes them add up to the number of events.
    """
    risk, levels = sample.risk, sample.transformation(predictor)
    steps, family = risk.stop[risk.event] - 1, sample.tiles.family
    # The share of exp(H) that each jump makes up.
    shares = -np.expm1(np.where(risk.opens, -np.inf, np.roll(levels, 1)) - levels)
    rates = hazards(family, predictor[risk.event] + levels[steps])[HAZARD]
    return float(sample.weights[risk.event] @ np.log((rates * shares[steps]).clip(1e-300)))
