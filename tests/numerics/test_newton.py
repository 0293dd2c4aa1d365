"""A finite root is found when there is one, and never reported when there is none."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import survpkg
from survpkg.estimators.initial import solve
from tests.estimators import direct
from tests.support import FAMILIES, VETERAN, design_and_model, fit_veteran

every_family = pytest.mark.parametrize("error", FAMILIES.values(), ids=FAMILIES)


def is_separated(frame, matrix):
    """Whether some direction ranks every event at or above all who are at risk, by linear programming."""
    time = frame.time.to_numpy()
    gaps = np.concatenate([matrix[i] - matrix[time >= time[i]] for i in np.flatnonzero(frame.event)])
    if np.linalg.matrix_rank(gaps) < matrix.shape[1]:
        return True
    return -linprog(-gaps.sum(axis=0), A_ub=-gaps, b_ub=np.zeros(len(gaps)), bounds=(-1, 1)).fun > 1e-7


def assert_is_root(error, frame, matrix, table):
    complete = frame.assign(entry=-1.0, stratum=0, weight=1.0)
    twin = direct.equations(error, complete, matrix, table.initial.to_numpy())
    assert_allclose(np.linalg.solve(twin.slope, twin.score) / table.initial_se, 0, atol=1e-6)


@every_family
@pytest.mark.parametrize(("estimator", "tables"), [("ee", 80), ("npmle", 30), ("marginal", 10)])
@pytest.mark.slow
def test_small_tables_have_no_finite_estimate_exactly_when_they_are_separated(error, estimator, tables):
    generator, outcomes = np.random.default_rng(0), set()
    settings = {"time": "time", "event": "event", "estimator": estimator, "error": error, "penalty": "none"}
    for rows in generator.integers(8, 30, tables):
        matrix = np.column_stack([generator.normal(size=rows), generator.random((rows, 2)) < [0.15, 0.5]])
        latent = generator.logistic(size=rows) - matrix @ generator.normal(scale=3, size=3)
        frame = pd.DataFrame({"time": latent.argsort().argsort() // 2, "event": generator.random(rows) < 0.7})
        if frame.event.sum() <= 3 or np.linalg.matrix_rank(matrix - matrix[0]) < 3:
            continue
        outcomes.add(separated := is_separated(frame, matrix))
        try:
            said = " ".join(survpkg.fit(frame.join(pd.DataFrame(matrix)), **settings).warnings)
        except survpkg.ConvergenceError:
            said = "no finite estimate"
        assert ("no finite estimate" in said) == separated
    assert outcomes == {True, False}


@every_family
@pytest.mark.parametrize("kind", ["no events", "first to die", "the time itself"])
def test_a_separating_term_is_named(veteran, error, kind):
    marker = {
        "no events": veteran.status == 0,
        "first to die": veteran.time < 8,
        "the time itself": veteran.time,
    }
    frame = veteran.assign(marker=marker[kind])
    with pytest.raises(survpkg.ConvergenceError, match=r"no finite estimate for 'marker'\."):
        fit_veteran(frame, covariates=[*VETERAN["covariates"], "marker"], error=error)


@every_family
def test_a_rare_strong_level_is_not_overshot(error):
    # The first Newton step is in the hundreds, where U is flat and smaller than at the start.
    frame = pd.DataFrame({"time": np.arange(400.0), "event": True})
    rare = frame.time.isin([0, 2]).astype(float)
    table = survpkg.fit(frame.assign(rare=rare), time="time", event="event", error=error).coefficients
    assert_is_root(error, frame, rare.to_numpy()[:, None], table)


@pytest.mark.slow
@every_family
@pytest.mark.parametrize("value", [-1e6, -9999, 9999, 1e6])
def test_one_extreme_value_is_fitted(veteran, error, value):
    frame = veteran.astype({"karno": float}).assign(event=veteran.status == 1)
    frame.loc[frame.time.idxmax() if value > 0 else frame.time.idxmin(), "karno"] = value
    table = fit_veteran(frame, covariates=["karno", "age"], categorical={}, error=error).coefficients
    assert_is_root(error, frame, frame[["karno", "age"]].to_numpy(), table)


def test_a_term_that_varies_only_before_the_first_event_is_named(veteran):
    frame = veteran.assign(marker=0)
    frame.loc[0, ["time", "status", "marker"]] = 0, 0, 1
    fit = fit_veteran(frame, covariates=["karno", "marker"], categorical={})
    assert any("marker can have no finite estimate" in text for text in fit.warnings)
    assert fit.coefficients.effect.isna().tolist() == [False, True]


@pytest.mark.parametrize("noise", [-1e-29, 1e-29])
def test_a_root_whose_slope_and_variance_are_both_rounding_noise_is_refused(veteran, noise):
    _, model = design_and_model(veteran, time="time", event="status", covariates=["karno", "age"])
    sunk = SimpleNamespace(score=np.zeros(2), slope=np.diag([200, 1e-13]))
    with pytest.raises(survpkg.ConvergenceError, match=r"no finite estimate for 'age'\."):
        solve(model.sample, lambda _: sunk, lambda _: np.diag([200, noise]), ridge=0.0, start=None)
