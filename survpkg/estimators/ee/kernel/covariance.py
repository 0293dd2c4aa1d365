"""The covariance of a kernel term's final curve, by formula.

The error of the curve's level at a node has two parts: the noise in the node's window, as in Theorem 3 of Lu
and Zhang (2010), and what the errors of H and β pass on. The second part is of smaller order, but matters as
much in a wide window. It varies slowly along the curve, so it is computed at a few anchor nodes and
interpolated.
"""

from dataclasses import replace

import numpy as np

from survpkg.estimators.ee.kernel.lines import EQUIVALENT, RESIDUAL
from survpkg.estimators.ee.kernel.sums import ProfiledEquations, Smoother, Sums
from survpkg.estimators.ee.kernel.windows import Windows
from survpkg.estimators.interface import Estimate
from survpkg.estimators.transformation.hazards import CUMULATIVE
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats

ANCHORS = 10
TOLERANCE = 1e-6


def curve_covariance(
    sample: Sample,
    equations: ProfiledEquations,
    windows: Windows,
    lines: Floats,
    initial: Estimate,
    ridge: float,
) -> Floats:
    """The covariance of the centred levels of `lines`, which were solved at the β and H of `equations`."""
    nodes, identity = windows.nodes, np.eye(len(lines))
    anchors = np.unique(np.linspace(0, len(nodes) - 1, ANCHORS).round().astype(np.int64))
    smoother = Smoother(equations.at, windows, lines)
    passed_on = _passed_on(smoother.sums(identity[:, anchors]), sample, equations, initial, ridge)

    between = np.array([np.interp(nodes, nodes[anchors], unit) for unit in np.eye(len(anchors))])
    centred = np.vstack([identity, between]) @ (identity - windows.average[:, None])
    joint = (_robust_variance if sample.robust else _model_variance)(sample, smoother, passed_on, windows)
    return centred.T @ joint @ centred


def _passed_on(
    levels: Sums, sample: Sample, equations: ProfiledEquations, initial: Estimate, ridge: float
) -> Sums:
    """What the errors of H, of the first curve and of the selected β add to the errors of these levels."""
    nothing = np.zeros_like(levels.rises)
    by_transformation = replace(levels, multipliers=nothing, terms=nothing, rises=nothing)
    passed_on = equations.smoother.allow_for_curve(by_transformation, by_transformation.response(), TOLERANCE)

    kept, information = equations.at.coefficients != 0, np.linalg.inv(initial.covariance)
    slope = sample.matrix[:, kept].T @ replace(passed_on, rises=levels.rises + passed_on.rises).response()
    selection = np.linalg.solve(information[kept][:, kept], information[kept])  # dβ̂ / dβ̃
    by_score = np.linalg.solve(equations.slope.T + ridge * np.eye(len(kept)), selection.T @ slope)
    return passed_on - equations.sums @ np.asarray(by_score, float)


def _model_variance(sample: Sample, smoother: Smoother, passed_on: Sums, windows: Windows) -> Floats:
    """The joint covariance of the windows' noise and the passed-on errors, if the model holds."""
    residuals, order = passed_on.residuals, windows.order
    local = smoother.by_unit(EQUIVALENT, np.ones(len(order)), windows.rank)
    cross = local @ residuals.compensator(passed_on.multipliers, passed_on.centres)[order]
    local *= np.sqrt(sample.weights * residuals.rise[CUMULATIVE].clip(0))[order]
    return np.block([[local @ local.T, cross], [cross.T, passed_on.variance()]])


def _robust_variance(sample: Sample, smoother: Smoother, passed_on: Sums, windows: Windows) -> Floats:
    """The joint covariance of the windows' noise and the passed-on errors, from each unit's influence."""
    unit = windows.rank if sample.cluster is None else sample.cluster
    local = smoother.by_unit(RESIDUAL, sample.weights, unit)
    others = np.array([np.bincount(unit, sample.weights * column) for column in passed_on.influence().T])
    cross = local @ others.T
    return np.block([[local @ local.T, cross], [cross.T, others @ others.T]])
