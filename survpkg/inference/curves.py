"""A curve's row among the effects, and Wald's tests that it is 0, constant or a straight line."""

from dataclasses import replace

import numpy as np

from survpkg.cohort.design import Design
from survpkg.cohort.identifiability import why_no_full_fit
from survpkg.config.smooth import Smooth
from survpkg.estimators.interface import Estimate
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quantiles import quantiles
from survpkg.pipeline.wald import Effects, wald_test, widened
from survpkg.terms.splines import Curve, learn_splines

# A curve's row compares the first of these pairs of quantiles that differ.
SHARES = ((0.25, 0.75), (0.1, 0.9), (1e-9, 1 - 1e-9))


def add_curves(
    effects: Effects, design: Design, fit: Estimate, names: list[str], terms_per_event: float
) -> None:
    """Add the effect and the tests of each spline whose terms are all among `names`, the fit's terms."""
    for curve in (curve for curve in design.encoder.curves if set(curve.term_names) <= set(names)):
        first = names.index(curve.term_names[0])
        span = slice(first, first + len(curve.term_names))
        estimates, covariance, degrees = widened(fit, span, terms_per_event)
        if np.isnan(estimates).any():
            continue
        points = _compared_points(design, curve)
        contrast = np.diff(np.nan_to_num(curve.basis(points)), axis=0)[0]
        effect, se = float(contrast @ estimates), float(np.sqrt(contrast @ covariance @ contrast))
        effects.curves[curve.name] = (*points.tolist(), effect, se, float(degrees.mean()))
        tests = {
            name: wald_test(rows @ estimates, rows @ covariance @ rows.T, degrees)
            for name, rows in hypotheses(curve).items()
        }
        effects.curve_tests[curve.name] = {name: test for name, test in tests.items() if test is not None}


def with_spline_for_kernel(design: Design) -> Design:
    """The design with the default spline in place of its kernel term, which has no coefficients to test."""
    encoder = design.encoder
    assert encoder.kernel is not None
    (curve,) = learn_splines([Smooth(of=encoder.kernel.of)], {}, design.values, design.covariate_weights)
    terms, curves = (*encoder.terms, *curve.terms()), (*encoder.curves, curve)
    encoder = replace(encoder, terms=terms, curves=curves, kernel=None)
    design = Design.of(design, encoder)
    design = replace(design, encoder=encoder.measured(design.matrix, design.covariate_weights))
    return replace(design, why_no_full_fit=why_no_full_fit(design))


def _compared_points(design: Design, curve: Curve) -> Floats:
    """The two values of a curve's covariate between which its effect is reported.

    A varying coefficient is an effect itself, so it has a NaN and then just one value, the median.
    """
    values = design.values[curve.of]
    weights = design.covariate_weights * ~np.isnan(values)
    if curve.means is None:
        return np.r_[np.nan, quantiles(values, weights, [0.5])]
    pairs = [quantiles(values, weights, shares) for shares in SHARES]
    return next((pair for pair in pairs if np.ptp(pair)), pairs[-1])


def hypotheses(curve: Curve) -> dict[str, Floats]:
    """For each test, the combinations of the curve's coefficients that are 0 if its hypothesis holds."""
    (constant, line), count = curve.constant_and_line(), len(curve.term_names)
    allowed = {"linear": [line[1:]]}
    if curve.means is None:
        allowed = {"constant": [constant], "linear": [constant, line]}
    complements = {name: np.linalg.svd(basis).Vh[len(basis) :] for name, basis in allowed.items()}
    return {"overall": np.eye(count)} | complements
