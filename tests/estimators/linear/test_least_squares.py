"""With nothing censored or missing, both linear estimators are least squares."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import ElasticNet, Lasso

import survpkg

ROWS = 80


@pytest.fixture(
    params=[{"estimator": "buckley_james", "event": "seen"}, {"estimator": "aipw", "missing": "model"}],
    ids=str,
)
def fit(request, data):
    def fit(frame=data, **settings):
        return survpkg.fit(frame, response="y", covariates=list("abcde"), **request.param, **settings)

    return fit


@pytest.fixture
def data():
    generator = np.random.default_rng(0)
    x = generator.normal(size=(ROWS, 5)) @ np.triu(np.ones((5, 5))) * [1, 10, 0.1, 1, 3] + 4
    y = 7 + x @ [1, 0, -6, 0, 0.1] + generator.normal(size=ROWS) * (1 + np.abs(x[:, 0] - 4))
    return pd.DataFrame(x, columns=list("abcde")).assign(y=y, seen=1, w=generator.integers(1, 4, ROWS))


def standardised(data):
    x = data[list("abcde")].to_numpy()
    return (x - x.mean(axis=0)) / x.std(axis=0), x.std(axis=0)


@pytest.mark.parametrize("weighted", [False, True])
def test_estimates_and_errors_are_those_of_least_squares_and_white(fit, data, weighted):
    x, weights = np.column_stack([np.ones(ROWS), data[list("abcde")]]), data.w.to_numpy() ** weighted
    hat = np.linalg.solve((x.T * weights) @ x, x.T * weights)
    estimate = hat @ data.y
    errors = np.linalg.norm(hat * (data.y.to_numpy() - x @ estimate), axis=1)
    fitted = fit(penalty="none", case_weights="w" if weighted else None)
    assert_allclose([fitted.intercept, *fitted.coefficients.estimate], estimate, rtol=1e-8)
    assert_allclose(fitted.coefficients.se, errors[1:], rtol=1e-8)


@pytest.mark.parametrize("lambda2", [0, 0.2])
@pytest.mark.parametrize("strength", [0.5, 0.1, 0.01])
def test_the_lasso_and_the_elastic_net_are_scikit_learns(fit, data, strength, lambda2):
    (x, scale), exact = standardised(data), {"tol": 1e-13, "max_iter": 10**5}
    total = strength + 2 * lambda2  # its ridge is half a square
    peer = ElasticNet(total, l1_ratio=strength / total, **exact) if lambda2 else Lasso(strength, **exact)
    penalty = {"name": "elastic_net", "lambda2": lambda2} if lambda2 else "lasso"
    table, expected = fit(penalty=penalty, lambdas=[strength]).coefficients, peer.fit(x, data.y).coef_ / scale
    assert_allclose(table.estimate, expected, rtol=1e-6)
    assert (table.selected == (expected != 0)).all()


def test_more_terms_than_rows_need_no_initial_fit(fit, data):
    few = data[:5]
    x, scale = standardised(few)
    fitted = fit(few, penalty="lasso", lambdas=[0.5])
    assert_allclose(
        fitted.coefficients.estimate, Lasso(0.5, tol=1e-13).fit(x, few.y).coef_ / scale, rtol=1e-6
    )
    assert fitted.coefficients.initial.isna().all()


def test_the_criteria_are_the_textbook_ones(fit, data):
    x, scale = standardised(data)
    fits = {name: fit(penalty="lasso", lambdas=[0.1], criterion=name) for name in ("gcv", "aic", "bic")}
    solution = fits["gcv"].coefficients.estimate.to_numpy() * scale
    kept, variance = solution != 0, np.var(data.y - x @ solution)
    gram = x[:, kept].T @ x[:, kept]
    effective = np.trace(np.linalg.solve(gram + np.diag(ROWS * 0.1 / np.abs(solution[kept])), gram))
    expected = {
        "gcv": variance / (1 - effective / ROWS) ** 2,
        "aic": ROWS * np.log(variance) + 2 * kept.sum(),
        "bic": ROWS * np.log(variance) + np.log(ROWS) * kept.sum(),
    }
    assert {name: each.selection.criterion[0] for name, each in fits.items()} == pytest.approx(expected)


@pytest.mark.parametrize("settings", [{}, {"penalty": "scad"}, {"criterion": "plug_in"}], ids=str)
@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_the_units_of_the_response_only_rescale_the_fit(fit, data, settings, factor, shift):
    columns = ["initial", "estimate", "se"]
    changed = fit(data.assign(y=data.y * factor + shift), **settings).coefficients[columns]
    assert_frame_equal(changed / factor, fit(**settings).coefficients[columns], rtol=1e-6)


def test_a_perfect_fit_is_found_and_a_constant_response_is_refused(fit, data):
    assert_allclose(fit(data.assign(y=2 * data.a)).coefficients.estimate, [2, 0, 0, 0, 0], atol=1e-8)
    with pytest.raises(survpkg.InputError, match="column 'y' is constant"):
        fit(data.assign(y=1))
