"""Choosing λ among more terms than events."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survpkg
from tests.support import fit_veteran


def cohort(rows, terms, effect, seed):
    draw = np.random.default_rng(seed)
    frame = pd.DataFrame(draw.normal(size=(rows, terms))).add_prefix("g")
    time, end = (
        draw.exponential(size=rows) / np.exp(effect * frame.iloc[:, :3].sum(axis=1)),
        draw.exponential(3, rows),
    )
    return frame.assign(t=np.minimum(time, end), e=time <= end)


@pytest.mark.parametrize("criterion", ["ebic", "aic"])
def test_no_criterion_picks_a_fit_that_nearly_separates_the_events(criterion):
    """Three effects are 1. Near separation, the end of a path has some over 10."""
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
        assert ends[-1] < 10 or any("passed them over" in warning for warning in fit.warnings)
    assert max(ends) > 10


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
