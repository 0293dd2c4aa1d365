"""Paths and criteria, on least squares and on the weighted profiled score."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survpkg
from survpkg.numerics.quadratic import Loss, Quadratic, Shape
from survpkg.selection.criteria import aic, bic, ebic, gcv
from survpkg.selection.path import trace
from survpkg.selection.penalties import LASSO
from tests.estimators import direct
from tests.selection.conditions import assert_optimal
from tests.support import VETERAN, design_and_model, fit_veteran


def test_criteria_are_those_of_linear_regression():
    generator = np.random.default_rng(0)
    rows, terms = 40, 4
    x = generator.normal(size=(rows, terms))
    y = x @ [1, 0.5, 0, 0] + generator.normal(size=rows)
    fitted, (least_squares,), *_ = np.linalg.lstsq(x, y)
    noise = least_squares / (rows - terms)
    quadratic = Quadratic(fitted, 0.0, np.zeros(terms), x.T @ x / noise / rows)
    path = trace(
        Loss(quadratic.around, Shape.QUADRATIC, fitted, rows, (rows - terms) / 2), [LASSO], np.ones(terms)
    )

    for step, (strength, solution) in enumerate(zip(path.lambdas, path.coefficients, strict=True)):
        kept = x[:, solution != 0]
        ridge = np.diag(rows * noise * strength / np.abs(solution[solution != 0]))
        hat = kept @ np.linalg.solve(kept.T @ kept + ridge, kept.T)
        assert_allclose(hat @ y, x @ solution, atol=1e-12)
        squares = np.sum((y - x @ solution) ** 2)
        assert_allclose(2 * gcv(path)[step], squares / noise / rows / (1 - hat.trace() / rows) ** 2)
        deviance, df = (squares - least_squares) / noise, kept.shape[1]
        assert_allclose(aic(path)[step], deviance + 2 * df)
        assert_allclose(bic(path)[step], deviance + df * np.log(rows))
        assert_allclose(ebic(path)[step], deviance + df * np.log(rows * terms))


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["alasso", "lasso"])
@pytest.mark.parametrize("error", ["ph", "po", "probit"])
def test_iterated_path_minimises_the_direct_solvers_score_squares(veteran, error, penalty):
    fit = fit_veteran(veteran, error=error, penalty=penalty, solver="iterated", unpenalized=["trt"])
    matrix = design_and_model(veteran, **VETERAN)[0].matrix
    scale = matrix.std(axis=0)
    standardised = (matrix - matrix.mean(axis=0)) / scale
    frame = veteran.assign(entry=0, event=veteran.status == 1, stratum=0, weight=1.0)
    initial = fit.coefficients.initial.to_numpy() * scale
    variance = direct.equations(error, frame, standardised, initial).variance
    weights = (1 / np.abs(initial) if penalty == "alasso" else 1) * (
        fit.coefficients.term != "trt"
    ).to_numpy()

    assert fit.selection.df[0] == 1
    for _, step in fit.path[fit.path.step % 12 == 0].groupby("step"):
        solution = step.estimate.to_numpy() * scale
        twin = direct.equations(error, frame, standardised, solution)
        weighted = np.linalg.solve(variance, twin.score)
        assert_allclose(step.loss, twin.score @ weighted / 2, atol=1e-6)
        assert_optimal(
            solution, -twin.slope.T @ weighted / len(frame), step["lambda"].iloc[0] * weights, 1e-6
        )


@pytest.mark.parametrize("solver", ["one_step", "iterated"])
def test_given_lambdas_run_from_the_empty_model_to_the_initial_fit(veteran, solver):
    fit = fit_veteran(veteran, error="po", solver=solver, lambdas=[0, 100, 0.01])
    assert fit.selection["lambda"].tolist() == [100, 0.01, 0]
    assert fit.selection.df.tolist() == [0, 4, 8]
    difference = fit.path.estimate[fit.path.step == 2].to_numpy() - fit.coefficients.initial
    assert_allclose(difference / fit.coefficients.initial_se, 0, atol=1e-7)


@pytest.mark.parametrize(
    ("shape", "defined", "solutions", "stopped_at"),
    [(Shape.SQUARES, lambda b: b > 0.5, [0.7, 0.9], 0.9), (Shape.CONVEX, lambda b: b < 0.8, [0.1, 0.7], 0.1)],
)
def test_a_path_that_cannot_go_on_stops_and_says_where(shape, defined, solutions, stopped_at):
    quadratic = Quadratic(np.ones(1), 0.0, np.zeros(1), np.eye(1))

    def expand(point):
        return (
            quadratic.around(point) if defined(point[0]) else replace(quadratic.around(point), value=np.nan)
        )

    loss = Loss(expand, shape, quadratic.centre, 100)
    path = trace(loss, [LASSO], np.ones(1), [0.9, 0.3, 0.1])
    assert_allclose(path.coefficients[:, 0], solutions)
    assert path.stopped_at == stopped_at
    with pytest.raises(survpkg.ConvergenceError, match=f"λ = {stopped_at}"):
        trace(loss, [LASSO], np.ones(1), [stopped_at])


def test_plug_in_adds_log_n_times_the_ratio_to_the_log_likelihood(veteran):
    settings = VETERAN | {"estimator": "npmle", "error": "po"}
    table = survpkg.fit(veteran, **settings, criterion="plug_in").coefficients
    design, model = design_and_model(veteran, **settings)
    estimate, scale = table.estimate.to_numpy(), design.encoder.scale
    score = model.likelihood()(estimate * scale).score * scale
    assert_optimal(estimate, -score, np.log(len(veteran)) / table.initial.abs().to_numpy(), 1e-3)
