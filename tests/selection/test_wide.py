"""Choosing λ among more terms than events."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from tests.selection.conditions import assert_optimal, slopes
from tests.support import fit_veteran

NPMLE = {"time": "t", "event": "e", "estimator": "npmle", "checks": False, "inference": {"method": "none"}}


def cohort(rows, terms, effect, seed):
    draw = np.random.default_rng(seed)
    frame = pd.DataFrame(draw.normal(size=(rows, terms))).add_prefix("g")
    time, end = (
        draw.exponential(size=rows) / np.exp(effect * frame.iloc[:, :3].sum(axis=1)),
        draw.exponential(3, rows),
    )
    return frame.assign(t=np.minimum(time, end), e=time <= end)


@pytest.mark.parametrize("criterion", ["ebic", "aic"])
@pytest.mark.slow
def test_no_criterion_picks_a_fit_that_nearly_separates_the_events(criterion):
    """Three true effects are 1. At the end of a path, near separation, some estimates are over 4."""
    ends = []
    for seed in range(4):
        fit = survpkg.fit(
            cohort(60, 150, 1, seed),
            time="t",
            event="e",
            estimator="npmle",
            penalty="scad",
            criterion=criterion,
        )
        ends.append(fit.path.estimate.abs().max())
        assert fit.coefficients.estimate.abs().max() < 4
        assert ends[-1] < 4 or any("passed them over" in warning for warning in fit.warnings)
    assert max(ends) > 4


def test_strong_effects_with_events_enough_are_not_taken_for_separation():
    fit = survpkg.fit(cohort(400, 5, 4, 0), time="t", event="e", estimator="npmle", penalty="scad")
    assert_allclose(fit.coefficients.estimate[:3], 4, atol=0.6)
    assert np.isfinite(fit.selection.criterion).all()


def test_ebic_charges_for_the_terms_that_the_screen_left_out(veteran):
    ebic, bic = (
        fit_veteran(veteran, screen={"keep": 2}, criterion=name).selection for name in ("ebic", "bic")
    )
    assert_allclose(ebic.criterion - bic.criterion, ebic.df * np.log(8), atol=1e-10)


def test_no_criterion_picks_a_linear_model_that_fits_almost_perfectly():
    frame = cohort(60, 150, 1, 0).drop(columns="e")
    fit = survpkg.fit(frame.assign(t=np.log(frame.t)), response="t", estimator="aipw", penalty="scad")
    assert fit.selection.df.max() > 30 >= fit.coefficients.selected.sum()


def plain_cox_gradient(frame, matrix, solution):
    """The gradient of minus the log partial likelihood over n, where no times are tied."""
    at_risk = (frame.t.to_numpy() >= frame.t.to_numpy()[frame.e, None]) * np.exp(matrix @ solution)
    return (
        (at_risk @ matrix / at_risk.sum(axis=1)[:, None]).sum(axis=0) - matrix[frame.e].sum(axis=0)
    ) / len(frame)


@pytest.mark.parametrize(
    ("rows", "terms", "penalty"),
    [
        (70, 400, {"name": "lasso"}),
        (40, 600, {"name": "elastic_net", "lambda2": 0.5}),
        (40, 600, {"name": "elastic_net", "lambda2": 0.02}),
        (70, 400, {"name": "scad"}),
        (900, 40, {"name": "lasso"}),
    ],
    ids=str,
)
def test_a_path_of_working_sets_is_optimal_in_every_term(rows, terms, penalty):
    frame = cohort(rows, terms, 1, 0)
    fit = survpkg.fit(frame, **NPMLE, penalty=penalty)
    columns = frame.iloc[:, :terms].to_numpy()
    matrix = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    for _, step in list(fit.path.groupby("step"))[::-4]:
        solution = step.estimate.to_numpy() * columns.std(axis=0)
        thresholds = slopes(penalty["name"], np.abs(solution), *step[["lambda", "lambda2"]].iloc[0])
        assert_optimal(solution, plain_cox_gradient(frame, matrix, solution), thresholds, 3e-6)


@pytest.mark.parametrize(
    "settings", [{"error": "po"}, {"entry": "start"}, {"estimator": "marginal"}], ids=str
)
@pytest.mark.parametrize("penalty", ["lasso", {"name": "elastic_net", "lambda2": 0.05}], ids=str)
def test_working_sets_of_groups_give_the_path_of_all_terms(settings, penalty, monkeypatch):
    frame = cohort(30, 90, 1, 1)
    for k in range(20):
        frame[f"g{k}"] = pd.qcut(frame[f"g{k}"], 3, labels=list("abc"))
    frame = frame.assign(start=frame.t * (frame.index % 2) / 2) if "entry" in settings else frame
    keys = NPMLE | settings | {"penalty": penalty, "grouped": True, "lambdas": [0.3, 0.1, 0.03]}
    few = survpkg.fit(frame, **keys).path
    monkeypatch.setattr("survpkg.selection.working_sets.FEW_TERMS", 1000)
    whole = survpkg.fit(frame, **keys).path
    assert (few.estimate != 0).sum() > 20
    assert_allclose(few.estimate, whole.estimate, atol=2e-5)
    assert_allclose(few.effective_df, whole.effective_df, atol=5e-3)


def test_a_curvature_that_is_used_again_changes_the_path_by_little(monkeypatch):
    frame = cohort(3000, 20, 0.5, 0)
    exact = survpkg.fit(frame, **NPMLE, penalty="lasso")
    monkeypatch.setattr("survpkg.selection.working_sets.COSTLY", 0)
    quick = survpkg.fit(frame, **NPMLE, penalty="lasso")
    assert (
        0
        < np.abs(quick.path.estimate - exact.path.estimate).max()
        < 2e-3 * exact.coefficients.initial_se.min()
    )
    assert_allclose(quick.path.effective_df, exact.path.effective_df, atol=0.05)


def test_the_marginal_path_by_anchors_is_that_of_exact_evaluations(monkeypatch):
    frame, keys = cohort(1100, 4, 0.5, 0), {"estimator": "marginal", "error": "po", "penalty": "lasso"}
    keys = NPMLE | keys | {"lambdas": np.geomspace(0.1, 0.003, 12)}
    anchored = survpkg.fit(frame, **keys)
    monkeypatch.setattr("survpkg.estimators.marginal.rank_likelihood.GUIDED_ROWS", 10**9)
    exact = survpkg.fit(frame, **keys)
    assert (
        0
        < np.abs(anchored.path.estimate - exact.path.estimate).max()
        < 1e-3 * exact.coefficients.initial_se.min()
    )
    assert_allclose(anchored.path.loss, exact.path.loss, rtol=0, atol=0.01)


@pytest.mark.slow
def test_past_the_limit_on_terms_no_matrix_of_them_all_is_made():
    frame = cohort(40, 10_500, 2, 0)
    keys = {
        "covariates": [*frame.columns[:-2], "g0:g1"],
        "resampling": {"replicates": 2},
        "lambdas": [0.5, 0.3],
    }
    survpkg.fit(frame.iloc[:, -50:], **NPMLE, penalty="lasso")  # compiling takes memory too
    tracemalloc.start()
    fit = survpkg.fit(frame, **NPMLE, **keys, penalty="lasso")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(fit.coefficients) == 10_501
    assert peak < 10_500**2 * 8 / 10
    with pytest.raises(survpkg.InputError, match=r"over 10,000 terms.*penalty: lasso"):
        survpkg.fit(frame, **NPMLE, initial="ridge")
