import numpy as np
from numpy.testing import assert_allclose

import survpkg
from tests.support import VETERAN, design_and_model, fit_veteran


def fit_and_covariance(veteran):
    design, model = design_and_model(veteran, **VETERAN, error="po")
    return fit_veteran(veteran, error="po"), model.fit().rescaled(1 / design.encoder.scale).covariance


def test_formula_is_the_variance_given_the_dropped_terms(veteran):
    fit, covariance = fit_and_covariance(veteran)
    kept = fit.coefficients.selected.to_numpy()
    cross = covariance[kept][:, ~kept]
    conditional = covariance[kept][:, kept] - cross @ np.linalg.solve(covariance[~kept][:, ~kept], cross.T)
    assert_allclose(fit.coefficients.se_formula[kept], np.sqrt(np.diag(conditional)))
    assert fit.coefficients[["se_formula", "se_sandwich", "se"]][~kept].isna().all(axis=None)
    table = fit.coefficients[kept]
    assert_allclose(table.upper, table.estimate + 1.959963985 * table.se)


def test_sandwich_is_the_variance_of_the_ridge_fit_that_gives_the_estimate(veteran):
    fit, covariance = fit_and_covariance(veteran)
    table, strength = fit.coefficients, fit.selection["lambda"][fit.selection.chosen].item()
    kept, information = table.selected.to_numpy(), np.linalg.inv(covariance)
    ridge = np.diag(len(veteran) * strength / np.abs(table.initial * table.estimate)[kept])
    smoother = np.linalg.solve(information[kept][:, kept] + ridge, information[kept])
    assert_allclose(smoother @ table.initial, table.estimate[kept])
    assert_allclose(table.se_sandwich[kept], np.sqrt(np.diag(smoother @ covariance @ smoother.T)))


def test_the_marginal_formula_is_the_full_sandwich_that_lu_and_zhang_derive_17_from(veteran):
    settings = VETERAN | {"estimator": "marginal", "error": "po"}
    fit = survpkg.fit(veteran, **settings, lambdas=[0.02], criterion="gcv")
    design, model = design_and_model(veteran, **settings)
    kept, scale = fit.coefficients.selected.to_numpy(), design.encoder.scale
    solution = fit.coefficients.estimate.to_numpy() * scale
    information = model.likelihood()(solution).slope
    # Their A is 1 / b², which is infinite for a dropped term, and their D is A with 0 for those.
    a = len(veteran) * 0.02 / np.where(kept, solution, 1e-7) ** 2
    spread = np.linalg.solve(information + np.diag(a), information + np.diag(a * kept))
    covariance = spread @ np.linalg.inv(information) @ spread.T
    assert 0 < kept.sum() < len(kept)
    assert_allclose(
        fit.coefficients.se_formula[kept], (np.sqrt(np.diag(covariance)) / scale)[kept], rtol=1e-6
    )
    trace = np.linalg.solve(information + np.diag(a), information).trace()
    assert_allclose(fit.selection.criterion, fit.path.loss[0] / 137 / (1 - trace / 137) ** 2, rtol=1e-6)
