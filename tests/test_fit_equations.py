"""The public solver, on estimating functions that are smooth, lopsided and discontinuous."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import Lasso, LogisticRegression, QuantileRegressor

import survpkg
from tests.selection.conditions import assert_optimal, slopes

ROWS, TERMS, TRUTH = 300, list("abcd"), np.array([1.5, 0, -1, 0])
GENERATOR = np.random.default_rng(0)
X = GENERATOR.normal(size=(ROWS, 4)) + 0.7 * GENERATOR.normal(size=(ROWS, 1))
Y = X @ TRUTH + GENERATOR.standard_t(4, ROWS)
DIED = GENERATOR.random(ROWS) < expit(X @ TRUTH)
# Each instrument leans on the next term, which makes the slope far from symmetric.
INSTRUMENTS = X + 0.9 * (np.roll(X, 1, axis=1) - np.roll(X, -1, axis=1))


def least_squares(b, w):
    return X.T @ (w * (Y - X @ b))


def logistic(b, w):
    return X.T @ (w * (DIED - expit(X @ b)))


def instrumented(b, w):
    return INSTRUMENTS.T @ (w * (Y - X @ b))


def median(b, w):
    return X.T @ (w * np.sign(Y - X @ b))


def fit(equations, **settings):
    return survpkg.fit_equations(equations, **{"terms": TERMS, "rows": ROWS} | settings)


def test_the_lasso_of_least_squares_is_scikit_learns():
    expected = Lasso(0.1, fit_intercept=False, tol=1e-13).fit(X, Y).coef_
    assert_allclose(
        fit(least_squares, penalty="lasso", lambdas=[0.1]).coefficients.estimate, expected, rtol=1e-6
    )


def test_a_nonlinear_function_gets_its_root_and_its_sandwich():
    peer = LogisticRegression(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-12).fit(X, DIED)
    chance, table = peer.predict_proba(X)[:, 1], fit(logistic).coefficients
    influence = (DIED - chance)[:, None] * X @ np.linalg.inv((X.T * chance * (1 - chance)) @ X)
    assert_allclose(table.initial, peer.coef_[0], atol=1e-5)
    assert_allclose(table.initial_se, np.linalg.norm(influence, axis=0), rtol=1e-4)


def test_a_lopsided_slope_gets_the_right_sandwich():
    hat, table = (
        np.linalg.solve(INSTRUMENTS.T @ X, INSTRUMENTS.T),
        fit(instrumented, penalty="none").coefficients,
    )
    assert_allclose(table.estimate, hat @ Y, atol=1e-6)
    assert_allclose(table.se, np.linalg.norm(hat * (Y - X @ hat @ Y), axis=1), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("equations", [logistic, instrumented])
@pytest.mark.parametrize(
    "penalty", ["lasso", "alasso", "scad", "hard", {"name": "elastic_net", "lambda2": 0.1}], ids=str
)
def test_each_fit_of_a_path_solves_the_penalized_equations(equations, penalty):
    fitted = fit(equations, penalty=penalty)
    name = penalty if isinstance(penalty, str) else penalty["name"]
    weights = 1 / np.abs(fitted.coefficients.initial.to_numpy()) if name == "alasso" else 1
    assert (fitted.selection.df.min(), fitted.selection.df.max(), fitted.selection.cycle.max()) == (0, 4, 1)
    for _, step in fitted.path.groupby("step"):
        solution, (strength, lambda2) = step.estimate.to_numpy(), step[["lambda", "lambda2"]].iloc[0]
        pulls = weights * slopes(name, np.abs(solution), strength, lambda2)
        assert_optimal(solution, -equations(solution, 1.0) / ROWS, pulls, 1e-6)


@pytest.mark.parametrize("strength", [0, 0.1])
def test_a_step_function_lands_beside_the_linear_programs_solution(strength):
    # Its loss is half the absolute residuals, whose score is half of ours.
    peer = QuantileRegressor(alpha=strength / 2, fit_intercept=False).fit(X, Y).coef_
    fitted = fit(median, penalty="lasso", lambdas=[strength])
    table = fitted.coefficients
    assert_allclose((table.estimate - peer) / table.initial_se, 0, atol=0.25)
    assert (table.selected == (np.abs(peer) > 1e-9)).all()
    assert fitted.diagnostics["initial_cycle"] > 1


@pytest.mark.parametrize("method", ["perturbation", "influence"])
def test_replicates_agree_with_the_formula(method):
    table = fit(instrumented, penalty="none", resampling={"replicates": 200, "method": method}).coefficients
    assert_allclose(table.se, table.se_formula, rtol=0.2)  # four times the noise of 200 replicates


def test_units_of_the_terms_and_of_the_response_only_rescale_the_fit():
    scale = np.array([1e6, 1, 1e-4, 1])
    plain = fit(least_squares).coefficients
    changed = fit(lambda b, w: 1e5 * scale * least_squares(b * scale / 1e5, w), scale=scale).coefficients
    assert_allclose(changed.estimate * scale / 1e5, plain.estimate, rtol=1e-5)


def test_with_many_rows_the_variance_comes_from_groups_of_them():
    values = np.random.default_rng(1).exponential(size=8000)
    table = survpkg.fit_equations(
        lambda b, w: w @ (values - b), terms=["mean"], rows=8000, penalty="none"
    ).coefficients
    assert table.se[0] == pytest.approx(values.std() / np.sqrt(8000), rel=0.04)


def test_separation_is_an_error():
    with pytest.raises(survpkg.ConvergenceError, match="no root of U was found for"):
        fit(lambda b, w: X.T @ (w * ((X[:, 0] > 0) - expit(X @ b))))


@pytest.mark.parametrize(
    ("equations", "settings", "message"),
    [
        (lambda b, w: -least_squares(b, w), {}, "must fall as a score does. Return −U"),
        (lambda b, w: least_squares(b, w)[[1, 0, 2, 3]], {}, "its entries are in the order of the terms"),
        (lambda b, w: least_squares(b, 1.0), {}, "the weights don't change its entry for 'a', 'b'"),
        (
            lambda b, w: X * (w * (Y - X @ b))[:, None],
            {},
            "one number for each of the 4 terms, not shape (300, 4)",
        ),
        (lambda b, w: b * np.nan, {}, "its value at the start isn't finite"),
        (least_squares, {"terms": "abcd"}, "terms: must be a list"),
        (least_squares, {"terms": list("abca")}, "terms: lists 'a' more than once"),
        (least_squares, {"rows": 3.5}, "rows: must be a whole number"),
        (least_squares, {"scale": [1, 0, 1, 1]}, "scale: every entry must be above 0"),
        (least_squares, {"unpenalized": ["e"]}, "unpenalized: there is no covariate 'e'"),
        (least_squares, {"error": "po"}, "error: is not a key"),
    ],
)
def test_a_mistake_is_named(equations, settings, message):
    with pytest.raises(survpkg.InputError, match=re.escape(message)):
        fit(equations, **settings)
