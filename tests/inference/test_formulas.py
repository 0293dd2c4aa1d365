import numpy as np
from numpy.testing import assert_allclose

from tests.support import VETERAN, design_and_model, fit_veteran


def fit_and_covariance(veteran):
    design, model = design_and_model(veteran, **VETERAN, error="po")
    return fit_veteran(veteran, error="po"), model.fit().rescaled(1 / design.overview.scale).covariance


def test_formula_is_the_variance_given_the_dropped_terms(veteran):
    fit, covariance = fit_and_covariance(veteran)
    kept = fit.coefficients.selected.to_numpy()
    cross = covariance[kept][:, ~kept]
    conditional = covariance[kept][:, kept] - cross @ np.linalg.solve(covariance[~kept][:, ~kept], cross.T)
    assert_allclose(fit.coefficients.se_formula[kept], np.sqrt(np.diag(conditional)))
    assert fit.coefficients[["se_formula", "se_sandwich", "se"]][~kept].isna().all(axis=None)
    assert_allclose(fit.coefficients.upper, fit.coefficients.estimate + 1.959963985 * fit.coefficients.se)


def test_sandwich_is_the_variance_of_the_ridge_fit_that_gives_the_estimate(veteran):
    fit, covariance = fit_and_covariance(veteran)
    table, strength = fit.coefficients, fit.selection["lambda"][fit.selection.chosen].item()
    kept, information = table.selected.to_numpy(), np.linalg.inv(covariance)
    ridge = np.diag(len(veteran) * strength / np.abs(table.initial * table.estimate)[kept])
    smoother = np.linalg.solve(information[kept][:, kept] + ridge, information[kept])
    assert_allclose(smoother @ table.initial, table.estimate[kept])
    assert_allclose(table.se_sandwich[kept], np.sqrt(np.diag(smoother @ covariance @ smoother.T)))
