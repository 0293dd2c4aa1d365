"""Derivatives through the estimated curve, against finite differences of whole refits."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.config.project import Call
from survpkg.estimators.ee.kernel.bandwidths import left_out
from survpkg.estimators.ee.kernel.lines import solve_lines
from survpkg.estimators.ee.kernel.rounds import Alternation
from tests.estimators.partly_linear import plain
from tests.selection.conditions import assert_optimal, slopes
from tests.support import design_and_model

STEP = 1e-3


def settings_with(term=(), **more):
    smooth = [{"of": "x", "basis": "kernel", **dict(term)}]
    return plain.ROLES | {"covariates": ["z1", "z2"], "smooth": smooth} | more


def nudged(model, initial, rows, change):
    """The model with these rows of the design counted 1 + `change` times, and the same windows."""
    multipliers = 1 + change * np.isin(np.arange(len(model.sample.design.weights)), rows)
    return replace(model, sample=model.sample.reweighted(multipliers), origin=initial.curve)


@pytest.mark.parametrize("error", ["ph", "po", "probit"])
def test_slope_and_influence_are_the_derivatives_of_the_profiled_score(error):
    _, model = design_and_model(plain.patients(80, 2, complex_design=True), **settings_with(error=error))
    initial = model.fit()
    point, equations_at = initial.coefficients / 2, model.equations(initial)
    equations = equations_at(point)
    differences = [equations_at(point - d).score - equations_at(point + d).score for d in STEP * np.eye(2)]
    assert_allclose(equations.slope, np.column_stack(differences) / (2 * STEP), rtol=1e-5)

    influence = model.sample.weights[:, None] * equations.influence()
    for row, expected in list(zip(model.sample.risk.rows, influence, strict=True))[::8]:
        up, down = (nudged(model, initial, [row], c).equations(initial)(point).score for c in (STEP, -STEP))
        assert_allclose(expected, (up - down) / (2 * STEP), atol=1e-5)


@pytest.mark.parametrize(("curve_bandwidth", "tolerance"), [(0.4, 1e-3), (0.1, 0.03)])
def test_the_curves_robust_errors_are_those_of_the_infinitesimal_jackknife(curve_bandwidth, tolerance):
    """Up to ten nodes the formula is exact. With more, a small part of it is interpolated."""
    frame = plain.patients(120, 3).assign(pair=lambda frame: frame.index // 2)
    settings = settings_with({"curve_bandwidth": curve_bandwidth}, error="po", cluster="pair")
    _, model = design_and_model(frame, **settings)
    initial = model.fit()
    curve = model.kernel_fit(initial, initial.coefficients)

    def levels_with(rows):
        changed = nudged(model, initial, rows, 1e-5)
        estimate = changed.fit(initial.coefficients)
        return changed.kernel_fit(estimate, estimate.coefficients).levels

    influence = np.array(
        [levels_with(rows) - curve.levels for rows in frame.groupby("pair").indices.values()]
    )
    assert (len(curve.nodes) <= 10) == (curve_bandwidth == 0.4)
    assert_allclose(
        np.sqrt(np.diag(curve.covariance())), np.linalg.norm(influence / 1e-5, axis=0), rtol=tolerance
    )


@pytest.mark.slow
def test_both_variances_and_the_replicates_agree_in_a_large_sample():
    frame, settings = (
        plain.patients(1500, 4),
        settings_with({"curve_bandwidth": 0.1}, error="po", penalty="none"),
    )
    model = survpkg.fit(frame, **settings)
    # 100 replicates give a standard error to 7%, so 25% is 3.5 times the noise.
    for more, tolerance in [({"variance": "robust"}, 0.1), ({"resampling": {"replicates": 100}}, 0.25)]:
        other = survpkg.fit(frame, **settings, **more)
        assert_allclose(other.coefficients.se, model.coefficients.se, rtol=tolerance)
        widths = [
            (fit.curves.simultaneous_upper - fit.curves.simultaneous_lower).mean() for fit in (other, model)
        ]
        assert_allclose(*widths, rtol=tolerance)


@pytest.mark.parametrize("clustered", [False, True])
def test_leaving_one_out_is_close_to_solving_the_local_equations_again(clustered):
    frame = plain.patients(200, 5).assign(pair=lambda frame: frame.x.rank() // 2)
    _, model = design_and_model(frame, **settings_with(error="po"), cluster="pair" if clustered else None)
    sample, windows = model.sample, model.windows
    root = Alternation(sample, windows).solve(np.zeros(2), np.zeros((len(windows.nodes), 2)), ridge=0.0)
    unit, exact = (sample.cluster if clustered else np.arange(len(sample.weights)))[windows.order], []
    for i, removed in enumerate(unit):
        without = root.exposure._replace(weights=root.exposure.weights * (unit != removed))
        exact.append((windows.interpolation @ solve_lines(without, windows.pairs, root.lines, 1e-8)[:, 0])[i])
    shift = np.array(exact) - windows.interpolation @ root.lines[:, 0]
    error = left_out(sample, root.exposure, windows, root.lines) - exact
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm(shift)


@pytest.mark.parametrize("penalty", ["alasso", "scad"])
def test_the_iterated_solver_is_optimal_for_the_profiled_score(penalty):
    frame = plain.patients(100, 6)
    settings = settings_with(error="po", solver="iterated", penalty=penalty, lambdas=[0.1, 0.03, 0.003])
    fit, (design, model) = survpkg.fit(frame, **settings), design_and_model(frame, **settings)
    initial = model.fit()
    loss = model.loss(initial, Call.parse(settings))
    weights = 1 / np.abs(initial.coefficients) if penalty == "alasso" else np.ones(2)
    assert len(fit.selection) == 3
    for strength, step in fit.path.groupby("lambda"):
        solution = step.estimate.to_numpy() * design.encoder.scale
        pulls = weights * slopes(penalty, np.abs(solution), strength, 0)
        assert_optimal(solution, loss.expand(solution).gradient, pulls, 1e-6)
