"""The table of the fitted curves, with their pointwise and simultaneous bands (docs/methods.md, "Bands").

A spline and a kernel curve are both a basis times coefficients, f(x) = B(x) γ. So the curve's covariance is B
Cov(γ) B′, and each replicate's γ gives a replicate of the curve.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.config.analysis import Resampling
from survpkg.estimators.interface import KernelFit
from survpkg.numerics import bands
from survpkg.numerics.arrays import Floats
from survpkg.pipeline.chain import Chain
from survpkg.results.tables import standard_errors, uncertainty
from survpkg.terms.encoder import Encoder

POINTS = 101
# The earliest stored formats lack the later columns.
LATER_NUMBERS = ["simultaneous_lower", "simultaneous_upper", "bandwidth", "curve_bandwidth"]
NUMBERS = ["x", "estimate", "lower", "upper", *LATER_NUMBERS]


@dataclass(frozen=True)
class Trace:
    """A curve at the points x, with its replicates and its covariance."""

    name: str
    x: Floats
    estimate: Floats
    draws: Floats
    covariance: Floats  # by formula
    bandwidths: Floats
    bias: Floats  # an estimate of what smoothing adds


def curve_table(chain: Chain, kernel: KernelFit | None, formula: Floats, draws: Floats) -> pd.DataFrame:
    """Each curve over the range of its covariate, with its pointwise and its simultaneous band.

    `formula` is the covariance of the splines' coefficients. `draws` has a row for each replicate, and a
    column for each candidate term and then for each node of a kernel curve.
    """
    encoder, spec = chain.design.encoder, chain.spec.resampling
    traces = list(_splines(encoder, chain.coefficients, formula, draws[:, chain.positions]))
    if encoder.kernel is not None and kernel is not None:
        traces.append(_kernel(encoder.kernel.name, kernel, draws[:, -len(kernel.nodes) :]))
    blocks = [np.vstack([trace.x, trace.estimate, _bands(trace, spec), trace.bandwidths]) for trace in traces]
    names = pd.array([trace.name for trace in traces for _ in trace.x], dtype="str")
    columns = dict(zip(NUMBERS, np.hstack([np.empty((len(NUMBERS), 0)), *blocks]), strict=True))
    return pd.DataFrame({"term": names, **columns})


def _splines(encoder: Encoder, coefficients: Floats, formula: Floats, draws: Floats) -> Iterator[Trace]:
    for curve in encoder.curves:
        x = np.linspace(*curve.span, POINTS)
        basis, in_curve = curve.basis(x), np.isin(encoder.names, curve.term_names)
        estimate, replicated = basis @ coefficients[in_curve], draws[:, in_curve] @ basis.T
        covariance = basis @ formula[np.ix_(*[in_curve[~encoder.linear]] * 2)] @ basis.T
        no_bandwidths = np.full((2, POINTS), np.nan)
        yield Trace(curve.name, x, estimate, replicated, covariance, no_bandwidths, np.zeros(POINTS))


def _kernel(name: str, fit: KernelFit, draws: Floats) -> Trace:
    """Trace a kernel curve. The points include its nodes, so the table is exact for any skewed covariate."""
    nodes, even = fit.nodes, np.linspace(fit.nodes[0], fit.nodes[-1], POINTS)
    apart = np.abs(even[:, None] - nodes).min(axis=1) > 1e-6 * np.ptp(nodes)
    x = np.union1d(nodes, even[apart])
    basis = np.array([np.interp(x, nodes, unit) for unit in np.eye(len(nodes))]).T
    covariance = basis @ fit.covariance() @ basis.T
    bandwidths = np.array([np.interp(x, nodes, values) for values in (fit.bandwidth, fit.curve_bandwidth)])
    return Trace(name, x, basis @ fit.levels, draws @ basis.T, covariance, bandwidths, basis @ fit.bias())


def _bands(trace: Trace, spec: Resampling) -> Floats:
    """Four rows: the lower and upper ends of the pointwise band, and then of the simultaneous band."""
    errors, sides, bias = standard_errors(trace.covariance), np.array([[-1.0], [1.0]]), np.abs(trace.bias)
    pointwise = uncertainty(trace.estimate, errors, trace.draws, spec)[1:]
    # Replicates vary too little where events are few, and the formula ignores the selection. So the band for
    # the whole curve contains both bands, and any pointwise interval that is lopsided.
    contained = [pointwise, bands.from_covariance(trace.estimate, trace.covariance, spec.level)]
    if len(trace.draws):
        contained.append(bands.from_draws(trace.estimate, trace.draws, spec.level))
    lower, upper = np.stack(contained, axis=1)
    simultaneous = np.array([np.fmin.reduce(lower), np.fmax.reduce(upper)])
    if bias.any():
        # A curve that moves with the bandwidth is either biased, or follows noise that cross-validation took
        # for a bend. So the band widens both ways. For the whole curve, the worst point sets the allowance.
        floors = np.maximum(errors, np.median(errors) / 2)
        pointwise, simultaneous = (
            pointwise + sides * bias,
            simultaneous + sides * (bias / floors).max() * floors,
        )
    return np.vstack([pointwise, simultaneous])
