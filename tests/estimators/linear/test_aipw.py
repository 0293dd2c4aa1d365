import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import survpkg
from tests.support import PBC_LABS, design_and_model

SETTINGS = {"estimator": "aipw", "response": "y", "missing": "model", "covariates": ["c", "a", "b"]}
TRUTH = np.array([1.0, 1.0, -1.0])


def patients(rows, seed, logistic=True, normal=True):
    """b and c can be missing, and c is wherever b is. Each model of `aipw` is right if its flag is set."""
    generator = np.random.default_rng(seed)
    a, first, second = generator.normal(size=(3, rows))
    b = a / 2 + first if normal else np.abs(a) + first / 2
    c = b / 2 + second if normal else 2 * (second > b - 1)
    y = 1 + c + a - b + generator.normal(size=rows)
    log_odds = [-1.5 + y / 2 - a / 2, -1.5 + y / 3 + b / 2]
    if not logistic:
        log_odds = [-2 + 2.5 * (np.abs(y - 1) > 1.2), -1.5 + 2 * (y * b < 0)]
    stops = generator.random((2, rows)) < expit(log_odds)
    return pd.DataFrame(
        {"y": y, "a": a, "b": np.where(stops[0], np.nan, b), "c": np.where(stops.any(axis=0), np.nan, c)}
    )


def plain_fit(frame):
    """The two logistic models, and the chance of getting past each step."""
    models, chances, chance = [], [], np.ones(len(frame))
    for known, column in [(["y", "a"], "b"), (["y", "a", "b"], "c")]:
        reached = frame[known].notna().all(axis=1).to_numpy()
        x = frame.loc[reached, known].to_numpy()
        models.append(
            LogisticRegression(alpha=0, solver="newton-cholesky", tol=1e-12).fit(
                x, frame[column][reached].isna()
            )
        )
        chance = np.where(reached, chance, np.nan)
        chance[reached] *= models[-1].predict_proba(x)[:, 0]
        chances.append(chance)
    return models, chances


def papers_score(frame, intercept, coefficients):
    """U of section 2.3, row by row, with the working model fitted under the weights 1 / π."""
    _, chances = plain_fit(frame)
    v = np.column_stack([np.ones(len(frame)), frame[["y", "a", "b", "c"]]])
    regressions = []
    for width, chance in zip((3, 4), chances, strict=True):
        has = ~np.isnan(v[:, width])
        root = chance[has] ** -0.5
        slopes = np.linalg.lstsq(root[:, None] * v[has, :width], root * v[has, width])[0]
        regressions.append(
            (slopes, np.average((v[has, width] - v[has, :width] @ slopes) ** 2, weights=root**2))
        )

    def expected_score(known):
        mean, variance = known, np.zeros((len(known),) * 2)
        for slopes, spread in regressions[len(known) - 3 :]:
            cross = variance @ slopes
            mean, variance = (
                np.r_[mean, mean @ slopes],
                np.block([[variance, cross[:, None]], [cross, cross @ slopes + spread]]),
            )
        c, a, b = coefficients
        return np.delete((np.outer(mean, mean) + variance) @ [-intercept, 1, -a, -b, -c], 1)

    total = np.zeros(4)
    for row, first, second in zip(v, *chances, strict=True):
        stop = (~np.isnan(row)).sum()
        total += expected_score(row) / second if stop == 5 else 0
        for width, hazard, chance in [(3, 1 - first, first), (4, 1 - second / first, second)][: stop - 2]:
            total += ((stop == width) - hazard) / chance * expected_score(row[:width])
    return total


def test_the_fit_solves_the_papers_equations():
    frame = patients(200, 0)
    fit = survpkg.fit(frame, **SETTINGS, penalty="none")
    estimate = fit.coefficients.estimate.to_numpy()
    assert_allclose(papers_score(frame, fit.intercept, estimate), 0, atol=1e-6)
    assert np.abs(papers_score(frame, fit.intercept, estimate + 0.01)).max() > 1


def test_the_missingness_models_and_the_weights_are_reported():
    frame = patients(200, 0)
    fit, (models, (_, chance)) = survpkg.fit(frame, **SETTINGS), plain_fit(frame)
    assert fit.missingness.term.tolist() == ["(intercept)", "y", "a", "(intercept)", "y", "a", "b"]
    assert_allclose(
        fit.missingness.estimate, np.concatenate([[*m.intercept_, *m.coef_[0]] for m in models]), rtol=1e-6
    )
    x, residuals = np.column_stack([np.ones(200), frame[["y", "a"]]]), frame.b.isna().to_numpy()
    first = models[0].predict_proba(x[:, 1:])[:, 1]
    influence = (residuals - first)[:, None] * x @ np.linalg.inv((x.T * first * (1 - first)) @ x)
    assert_allclose(fit.missingness.se[:3], np.linalg.norm(influence, axis=0), rtol=1e-6)

    complete = frame.c.notna().to_numpy()
    weights = 1 / chance[complete]
    expected = {
        "smallest_probability": 1 / weights.max(),
        "effective_sample_size": weights.sum() ** 2 / (weights @ weights),
    }
    assert fit.diagnostics == pytest.approx(expected | {"truncated_rows": 0})
    squares = (frame.y - fit.intercept - frame[["c", "a", "b"]] @ fit.coefficients.estimate.to_numpy())[
        complete
    ] ** 2
    bic = 200 * np.log(np.average(squares, weights=weights)) + np.log(200) * fit.coefficients.selected.sum()
    assert fit.selection.criterion.min() == pytest.approx(bic)


@pytest.mark.slow
@pytest.mark.parametrize(("logistic", "normal"), [(True, True), (True, False), (False, True)])
def test_either_model_may_be_wrong_where_complete_cases_are_biased(logistic, normal):
    frame = patients(100_000, 1, logistic, normal)
    table = survpkg.fit(frame, **SETTINGS, penalty="none").coefficients
    complete_cases = survpkg.fit(frame, **SETTINGS | {"missing": "drop"}, penalty="none").coefficients
    assert (np.abs(table.estimate - TRUTH) < 4 * table.se).all()
    assert (np.abs(complete_cases.estimate - TRUTH) > 8 * table.se).any()


@pytest.mark.parametrize(("logistic", "normal"), [(True, False), (False, True)])
def test_each_of_those_models_is_wrong_enough_to_bias_a_fit_that_has_no_other(logistic, normal):
    frame = patients(100_000, 1, logistic, normal)
    if logistic:  # weights of 1 leave the working model alone
        table = survpkg.fit(frame, **SETTINGS, penalty="none", max_weight=1).coefficients
    else:
        weighted = frame.assign(w=1 / plain_fit(frame)[1][1]).dropna()
        table = survpkg.fit(weighted, **SETTINGS, penalty="none", case_weights="w").coefficients
    assert (np.abs(table.estimate - TRUTH) > 4 * table.se).any()


@pytest.mark.parametrize("more", [{}, {"max_weight": 2.0}, {"covariates": ["c", "a", "b", "group"]}], ids=str)
def test_influence_rows_are_the_derivatives_of_the_score_through_every_model(more):
    frame = patients(90, 2, normal=False).assign(w=np.linspace(0.5, 2, 90), group=np.tile(list("pqr"), 30))
    frame["group"] = frame.group.mask(frame.b.isna())
    _, model = design_and_model(frame, **SETTINGS | more, case_weights="w")
    point = model.fit().coefficients / 2

    def score(multipliers):
        changed = replace(model, sample=model.sample.reweighted(multipliers))
        return -90 * changed.loss(changed.fit(), None).expand(point).gradient

    differences = [(score(1 + d) - score(1 - d)) / 2e-4 for d in 1e-4 * np.eye(90)[::3]]
    assert_allclose((model.sample.weights[:, None] * model.influence(point))[::3], differences, atol=1e-5)


@pytest.mark.parametrize("method", ["perturbation", "influence"])
def test_replicates_agree_with_the_formula(pbc, method):
    table = survpkg.fit(
        pbc, **PBC_LABS, estimator="aipw", penalty="none", resampling={"replicates": 200, "method": method}
    ).coefficients
    assert_allclose(table.se, table.se_formula, rtol=0.2)  # four times the noise of 200 replicates


def test_a_few_heavy_rows_get_a_warning_that_truncation_lifts():
    frame = patients(300, 3)
    frame.loc[frame.y > 2, ["b", "c"]] = np.nan
    frame.loc[0] = [6.0, 1.0, 0.0, 3.0]
    plain, truncated = (survpkg.fit(frame, **SETTINGS, max_weight=limit) for limit in (None, 5))
    assert [any("A few rows carry" in text for text in fit.warnings) for fit in (plain, truncated)] == [
        True,
        False,
    ]
    assert truncated.diagnostics["truncated_rows"] > 0
    assert truncated.diagnostics["effective_sample_size"] > plain.diagnostics["effective_sample_size"]


def test_a_step_that_a_covariate_decides_is_fitted_with_warnings():
    frame = patients(200, 4)
    frame = frame.dropna().assign(c=lambda frame: frame.c.mask(frame.a > 1))
    fit = survpkg.fit(frame, **SETTINGS, resampling={"replicates": 5})
    assert np.isfinite(fit.coefficients[["estimate", "se"]]).all(axis=None)
    assert any("The model for a missing c has no unique maximum" in text for text in fit.warnings)


def test_a_pattern_that_is_not_monotone_gets_its_counts_and_ways_out_that_work(pbc):
    settings = PBC_LABS | {
        "estimator": "aipw",
        "categorical": {},
        "covariates": ["age", "copper", "chol", "trig"],
    }
    with pytest.raises(survpkg.InputError) as error:
        survpkg.fit(pbc, **settings)
    for part in [
        "280 rows lack nothing\n  106 rows lack copper, chol, trig\n  28 rows lack chol, trig\n",
        "2 rows lack copper\n",
        "leave 'copper' out of covariates",
        "in the order copper, chol, trig, clear the values after the first gap in index 125, 237",
        "missing: drop, to leave out 138 of the 418 rows",
    ]:
        assert part in str(error.value)
    assert survpkg.fit(pbc, **settings | {"covariates": ["age", "chol", "trig"]}).missingness.step.max() == 2
    pbc.loc[[125, 237], ["chol", "trig"]] = np.nan
    assert survpkg.fit(pbc, **settings).missingness.step.max() == 3


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (
            {"y": lambda f: f.y.mask(f.index == 3)},
            {},
            "missing in 'y' (1: index 3). missing: model covers only",
        ),
        ({}, {"smooth": [{"of": "b"}]}, "missing: model covers only the linear covariates"),
        ({}, {"missing": "error"}, "With missing: model, aipw uses the incomplete rows too"),
        ({}, {"missing": "drop", "max_weight": 9}, "max_weight: has no meaning unless"),
        ({"c": np.nan}, {}, "column 'c' is empty"),
        ({"c": lambda f: f.c.mask(f.c.notna().cumsum() > 4)}, {}, "3 terms and only 4 complete rows"),
        ({"a": lambda f: f.c.isna()}, {}, "'a' can't be estimated, being constant in the complete rows"),
    ],
)
def test_what_cannot_be_modelled_is_named(change, settings, message):
    with pytest.raises(survpkg.InputError, match=re.escape(message)):
        survpkg.fit(patients(100, 0).assign(**change), **SETTINGS | settings)
