"""Agreement with values computed elsewhere; reference/README.md has their sources."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from tests.support import FAMILIES, PBC, ROOT, VETERAN, fit_veteran, from_r

REFERENCE = ROOT / "tests/reference"
DIRECT = pd.read_csv(REFERENCE / "estimating_equations.csv")
LIKELIHOODS = pd.read_csv(REFERENCE / "likelihoods.csv").groupby(["dataset", "estimator", "error"])
COXPH = pd.read_csv(REFERENCE / "coxph.csv")


def assert_within_1e5_of_se(actual, expected, se):
    assert_allclose((actual.to_numpy() - expected.to_numpy()) / se.to_numpy(), 0, atol=1e-5)


@pytest.mark.parametrize("variance", ["model", "robust"])
@pytest.mark.parametrize("error", FAMILIES)
@pytest.mark.parametrize(("name", "settings"), [("veteran", VETERAN), ("pbc", PBC)])
def test_root_variance_and_selection_match_the_direct_solver(request, name, settings, error, variance):
    expected = DIRECT[(DIRECT.dataset == name) & (DIRECT.error == error)]
    se, chosen = expected[f"se_{variance}"], expected[f"alasso_bic_{variance}"]
    frame = request.getfixturevalue(name)
    table = survpkg.fit(frame, **settings, error=FAMILIES[error], variance=variance).coefficients
    assert table.term.tolist() == expected.term.tolist()
    assert_within_1e5_of_se(table.initial, expected.estimate, se)
    assert_within_1e5_of_se(table.initial_se, se, se)
    assert_within_1e5_of_se(table.estimate, chosen, se)
    assert table.selected.tolist() == (chosen != 0).tolist()


@pytest.mark.parametrize("solver", ["one_step", "iterated"])
@pytest.mark.parametrize("variance", ["model", "robust"])
def test_pbc_selects_the_papers_eight_terms(pbc, variance, solver):
    table = survpkg.fit(pbc, **PBC, variance=variance, solver=solver).coefficients
    kept = ["age", "edema", "bili", "albumin", "copper", "ast", "protime", "stage"]
    assert table.term[table.selected].tolist() == kept


COXPH_CASES = {
    "veteran_breslow": VETERAN,
    "veteran_breslow_robust": VETERAN | {"variance": "robust"},
    "veteran_weighted": VETERAN | {"case_weights": "weight"},
    "veteran_strata": {
        "time": "time",
        "event": "status",
        "covariates": ["trt", "karno", "age"],
        "strata": "celltype",
    },
    "heart_start_stop": {
        "entry": "start",
        "time": "stop",
        "event": "event",
        "covariates": ["age", "year", "surgery", "transplant"],
    },
    "retinopathy_cluster": {
        "time": "futime",
        "event": "status",
        "covariates": ["trt", "type", "risk"],
        "cluster": "id",
    },
}


@pytest.mark.parametrize(
    ("case", "estimator"), [*product(COXPH_CASES, ["ee", "npmle"]), ("veteran_efron", "marginal")]
)
def test_ph_matches_coxph(veteran, case, estimator):
    name = case.split("_")[0]
    frame = veteran if name == "veteran" else survpkg.read_table(REFERENCE / f"{name}.csv")
    frame["weight"] = 1 + np.arange(1, len(frame) + 1) % 3
    table = survpkg.fit(
        frame, **COXPH_CASES.get(case, VETERAN), estimator=estimator, penalty="none"
    ).coefficients
    expected = COXPH[COXPH.case == case]
    assert table.term.tolist() == expected.term.tolist()
    assert_within_1e5_of_se(table.estimate, expected.estimate, expected.se)
    assert_within_1e5_of_se(table.se, expected.se, expected.se)


@pytest.mark.parametrize("estimator", ["ee", "npmle"])
def test_predictions_match_survfit(veteran, estimator):
    fit = fit_veteran(veteran, estimator=estimator, penalty="none")
    expected = COXPH[COXPH.case == "veteran_survival_row_1"].estimate
    assert_allclose(fit.predict_survival(veteran, [30, 90, 365]).iloc[0], expected, rtol=1e-7)
    assert fit.predict_median(veteran[:3]).tolist() == [
        from_r(f"veteran_median_row_{k}")[0] for k in (1, 2, 3)
    ]


@pytest.mark.parametrize(("name", "estimator", "error"), list(LIKELIHOODS.groups))
def test_likelihood_estimates_match_the_direct_solvers(request, name, estimator, error):
    frame, settings = request.getfixturevalue(name), {"veteran": VETERAN, "pbc": PBC}[name]
    if estimator == "marginal":
        frame["time"] += 1e-4 * np.arange(1, len(frame) + 1)
    table = survpkg.fit(
        frame, **settings, estimator=estimator, error=FAMILIES[error], penalty="none"
    ).coefficients
    expected = LIKELIHOODS.get_group((name, estimator, error)).estimate.to_numpy()
    # That is how exact the reference solvers are.
    assert_allclose(
        (table.estimate - expected) / table.se, 0, atol={"npmle": 1e-3, "marginal": 2e-3}[estimator]
    )


@pytest.mark.parametrize("strength", [0.1, 0.02])
def test_the_cox_lasso_matches_glmnet(veteran, strength):
    table = fit_veteran(veteran, estimator="npmle", penalty="lasso", lambdas=[strength]).coefficients
    expected = pd.read_csv(REFERENCE / "glmnet.csv").query("`lambda` == @strength").estimate
    assert_allclose(table.estimate, expected, rtol=1e-3, atol=0)
