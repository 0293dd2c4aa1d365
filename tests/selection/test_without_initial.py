"""Penalties that need no initial fit, on data that has none."""

import numpy as np
import pandas as pd
import pytest

import survpkg
from survpkg.api import analyse
from survpkg.results.writing.page import render
from survpkg.results.writing.sections import Section
from tests.selection.conditions import assert_optimal, slopes
from tests.support import VETERAN, design_and_model, fit_veteran

WIDE = {"time": "time", "event": "event", "estimator": "npmle"}


@pytest.fixture(scope="module")
def wide():
    """60 rows and 100 covariates, of which the first two matter."""
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(60, 100))).add_prefix("z")
    return frame.assign(time=generator.exponential(np.exp(1.5 * frame.z1 - 1.5 * frame.z0)), event=1)


@pytest.mark.parametrize("error", ["ph", "po"])
@pytest.mark.parametrize("penalty", ["lasso", "elastic_net", "scad"])
def test_more_terms_than_rows_are_fitted(wide, error, penalty):
    fit = survpkg.fit(wide, **WIDE, error=error, penalty=penalty, criterion="ebic")
    table = fit.coefficients
    assert table.initial.isna().all()
    assert table.selected[:2].all()
    assert table.selected.sum() < 10
    assert any("100 terms and only 60 events" in warning for warning in fit.warnings)
    design, model = design_and_model(wide, **WIDE, error=error)
    last = fit.path[fit.path.step == fit.path.step.max()]
    solution = last.estimate.to_numpy() * design.encoder.scale
    thresholds = slopes(penalty, np.abs(solution), *last[["lambda", "lambda2"]].iloc[0])
    assert_optimal(solution, -model.likelihood()(solution).score / 60, thresholds + 0 * solution, 1e-6)


def test_the_report_lists_only_the_kept_terms_of_many(wide):
    summary = analyse(
        wide,
        WIDE
        | {
            "penalty": "lasso",
            "criterion": "ebic",
            "resampling": {"replicates": 3},
            "inference": {"method": "none"},
        },
    )
    page, kept = render([Section("a", "d", summary)]), summary.results.coefficients.selected.sum()
    assert page.count('class="term"') == kept
    assert f"{100 - kept} dropped terms are not shown" in page


def test_a_penalty_that_needs_the_initial_fit_points_to_the_ways_out(wide):
    with pytest.raises(
        survpkg.InputError, match=r"100 terms and only 60 events.*initial: ridge.*penalty: lasso"
    ):
        survpkg.fit(wide, **WIDE)
    assert survpkg.fit(wide, **WIDE, initial="ridge", criterion="ebic").coefficients.selected[:2].all()


@pytest.mark.parametrize("estimator", ["npmle", "marginal"])
@pytest.mark.parametrize("error", ["ph", "po", "probit"])
def test_separation_stops_a_path_whose_penalty_levels_off(veteran, estimator, error):
    frame = veteran.assign(alive=1 - veteran.status)
    settings = {"covariates": [*VETERAN["covariates"], "alive"], "estimator": estimator, "error": error}
    fit = fit_veteran(frame, **settings, penalty="scad")
    assert any("The path stops short of λ" in warning for warning in fit.warnings)
    assert fit.path.estimate.abs().max() < 10
    with pytest.raises(survpkg.ConvergenceError, match="'alive'"):
        fit_veteran(frame, **settings, penalty="alasso")
