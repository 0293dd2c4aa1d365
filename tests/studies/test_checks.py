"""The checks of a model. config/simulations/checks.yaml measures how often they reject."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.api import analyse
from survpkg.estimators.transformation import cox_martingales, martingales
from survpkg.estimators.transformation.hazards import hazards
from survpkg.estimators.transformation.martingales import AddedScores
from survpkg.results.writing.page import render
from survpkg.results.writing.sections import Section
from tests.support import VETERAN, chain_of, checks_from_r, fit_veteran

TWO = {"covariates": ["karno", "age"], "categorical": {}}
COLUMNS = {"time": "time", "event": "event"}


def statistics(fit, test="constant"):
    return fit.assumptions[fit.assumptions.test == test].set_index("term").statistic


@pytest.fixture(scope="module")
def crossing():
    """trt triples the hazard up to time 0.3, and then cuts it to a third. The effect of dose is U-shaped."""
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "trt": generator.integers(2, size=800),
            "dose": generator.normal(size=800),
            "age": generator.normal(size=800),
        }
    )
    rate, spent = np.exp(0.4 * frame.dose**2), generator.exponential(size=800)
    early, late = rate * 3.0**frame.trt, rate / 3.0**frame.trt
    time = np.where(spent < 0.3 * early, spent / early, 0.3 + (spent - 0.3 * early) / late)
    return frame.assign(time=time.clip(max=2), event=time < 2)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("zph", {}),
        ("zph", {"estimator": "npmle", "initial": "ridge"}),
        ("zph_strata", TWO | {"strata": "celltype"}),
        ("zph_repeated", TWO | {"case_weights": "weight"}),
    ],
)
def test_under_ph_the_test_of_constant_effects_is_cox_zphs(veteran, case, settings):
    fit = fit_veteran(veteran.assign(weight=1 + (veteran.index - veteran.index[0] + 1) % 3), **settings)
    assert_allclose(statistics(fit), checks_from_r(case), rtol=1e-5)


@pytest.mark.parametrize("settings", [{}, {"strata": "site"}, {"case_weights": "weight"}], ids=str)
@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_the_single_pass_for_a_long_table_gives_the_same_checks(crossing, monkeypatch, settings, ties):
    frame = crossing.assign(time=crossing.time.round(2) + 1, site=crossing.index % 3, weight=1 + crossing.trt)
    keys = COLUMNS | settings | {"covariates": ["trt", "dose", "age"], "ties": ties}
    expected = survpkg.fit(frame, **keys)
    monkeypatch.setattr(martingales, "WORTH_COMPILING", 0)
    monkeypatch.setattr(cox_martingales, "BLOCK_CELLS", 0)  # so that there are several blocks
    found = survpkg.fit(frame, **keys)
    assert_frame_equal(found.assumptions, expected.assumptions, rtol=1e-8)
    assert_frame_equal(found.departures, expected.departures, rtol=1e-8)
    assert_frame_equal(found.residuals(), expected.residuals(), rtol=1e-8, atol=1e-12)


def test_the_test_is_cox_zphs_with_start_stop_rows_too(heart):
    fit = survpkg.fit(
        heart, entry="start", time="stop", event="event", covariates=["age", "year", "surgery", "transplant"]
    )
    assert_allclose(statistics(fit), checks_from_r("zph_entry"), rtol=1e-5)


def test_the_test_of_linearity_is_coxphs_score_test_of_a_natural_spline(veteran):
    assert statistics(fit_veteran(veteran, **TWO), "linear")["karno"] == pytest.approx(
        checks_from_r("linear")["karno"], rel=1e-5
    )


def test_residuals_are_rs_and_have_the_tables_labels(veteran):
    frame = veteran.set_axis([f"p{k}" for k in range(137)])
    table = fit_veteran(frame).residuals()
    assert table.index.equals(frame.index)
    for name, case in [
        ("martingale", "martingale"),
        ("deviance", "deviance"),
        ("influence_karno", "dfbeta_karno"),
    ]:
        assert_allclose(table[name][:12], checks_from_r(case), rtol=1e-5)


@pytest.mark.parametrize("error", ["ph", "po", "probit"])
@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize(
    "design",
    [
        {"strata": "prior"},
        {"entry": "entry", "strata": "prior"},
        {"event": {"column": "code", "values": [1], "competing": [2]}},
    ],
)
def test_the_added_scores_are_plain_sums_and_have_their_derivatives(veteran, error, ties, design):
    frame = veteran[:40].assign(
        time=lambda own: np.ceil(own.time / 40) if ties == "efron" else own.time,
        entry=lambda own: own.time * (own.index % 3) / 4,
        code=lambda own: np.where(own.index % 4, 1, 2),
    )
    sample = chain_of(frame, **VETERAN | TWO | design, error=error, ties=ties).model.sample
    point, risk = np.array([-0.9, 0.2]), sample.risk
    shape, static = np.sin(risk.time), np.column_stack([sample.matrix, sample.matrix[:, 0] ** 2])
    found = AddedScores(sample, point, static, shape)

    # Nobody is censored in the last design, so a subject with a competing event stays on with weight 1.
    steps, levels = np.arange(len(risk.time)), sample.transformation(sample.matrix @ point)
    at_risk = (risk.first[:, None] <= steps) & (steps < risk.stop[:, None]) if "strata" in design else None
    if at_risk is None:
        own = frame.iloc[sample.rows]
        at_risk = (own.time.to_numpy()[:, None] >= risk.time) | (own.code.to_numpy()[:, None] == 2)
    cumulative = hazards(sample.tiles.family, ((sample.matrix @ point)[:, None] + levels).ravel())[0].reshape(
        at_risk.shape
    )
    events = sample.event[:, None] & (sample.design.outcome.time[sample.rows, None] == risk.time) & at_risk
    # Under Efron's rule, 1/d of an event falls in each of its time's d steps, and is then no longer at risk.
    events = events / events.sum(axis=1, keepdims=True).clip(1)
    counted = at_risk * (1 - (events.cumsum(axis=1) - events))
    rises = counted * (cumulative - np.roll(cumulative, 1, axis=1) * ~risk.opens)
    assert_allclose(
        found.score,
        np.r_[(events - rises).sum(axis=1) @ static, (events - rises) @ shape @ sample.matrix],
        atol=1e-9,
    )
    columns = (
        np.concatenate(
            [static[:, None].repeat(len(steps), axis=1), sample.matrix[:, None] * shape[:, None]], axis=2
        )
        - found._centres
    )
    assert_allclose(found.variance, np.einsum("ik,ika,ikb->ab", rises, columns, columns), atol=1e-8)

    slope = [
        AddedScores(sample, point - step, static, shape).score
        - AddedScores(sample, point + step, static, shape).score
        for step in 1e-5 * np.eye(2)
    ]
    assert_allclose(found.slope, np.transpose(slope) / 2e-5, atol=1e-6)
    moves = [
        AddedScores(sample.reweighted(1 + step), point, static, shape).score
        - AddedScores(sample.reweighted(1 - step), point, static, shape).score
        for step in 1e-5 * np.eye(40)[sample.rows]
    ]
    assert_allclose(found.influence(whole=True), np.array(moves) / 2e-5, atol=1e-6)


def test_a_linear_models_test_is_the_robust_score_test_of_least_squares(veteran):
    fit = survpkg.fit(veteran, estimator="aipw", response="time", covariates=["age", "trt"])
    x = np.column_stack([np.ones(137), veteran.age, veteran.trt])
    *knots, last = np.quantile(veteran.age, [0.05, 0.35, 0.65, 0.95])
    cubes = [
        ((veteran.age - knot).clip(0) ** 3 - (veteran.age - last).clip(0) ** 3) / (last - knot)
        for knot in knots
    ]
    left = np.eye(137) - x @ np.linalg.pinv(x)
    rows = left @ np.column_stack([cubes[0] - cubes[2], cubes[1] - cubes[2]]) * (left @ veteran.time)[:, None]
    assert fit.assumptions[["term", "test", "df"]].to_numpy().tolist() == [["age", "linear", 2]]
    assert fit.assumptions.statistic[0] == pytest.approx(
        rows.sum(axis=0) @ np.linalg.solve(rows.T @ rows * (1 + 2 / 137), rows.sum(axis=0))
    )
    assert_allclose(fit.residuals().residual, left @ veteran.time)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"variance": "robust"},
        {"screen": {"keep": 3}, "penalty": "none"},
        {"missing": "impute", "imputation": {"count": 4}},
    ],
)
def test_a_failed_check_says_what_to_try(crossing, settings):
    frame = (
        crossing.assign(age=crossing.age.mask(crossing.index < 200)) if "missing" in settings else crossing
    )
    varying, bent = survpkg.fit(frame, **COLUMNS | settings).warnings[-2:]
    assert re.search(
        r"The effect of trt.* changes over time .*error: po, or periods: \{trt: \[0\.\d+\]\}, or strata: trt",
        varying,
    )
    assert re.search(r"dose is not a straight line .*smooth: \[\{of: dose\}\]", bent)


def test_the_remedies_mend_it_and_the_report_shows_which_analysis_passes(crossing):
    mended = {"periods": {"trt": 0.3}, "covariates": ["trt", "dose^2", "age"], "penalty": "none"}
    frame = crossing.assign(patient=[f"<P{k}>" for k in range(800)])
    plain, fixed = (analyse(frame, COLUMNS | {"id": "patient"} | each) for each in ({}, mended))
    assert fixed.results.assumptions.p_value.min() > 0.001
    local = plain.results.departures.query("term == 'trt'").estimate.to_numpy()
    assert local[0] > 0.7 > -0.7 > local[-1]
    page = render([Section("a", "d", plain), Section("b", "d", fixed)])
    text = " ".join(re.sub(r"<[^>]*>", " ", page).split())
    assert "Effects constant over time fails passes" in text
    assert "trt over time" in text
    assert "Residuals against dose" in text
    assert "id &lt;P" in text


def test_the_report_names_a_row_by_its_label_of_several_levels(veteran):
    frame = veteran.assign(centre="north").set_index("centre", append=True)
    assert re.search(r"row \(\d+, &#39;north&#39;\)", render([Section("a", "d", analyse(frame, VETERAN))]))


def test_without_checks_there_are_no_tests_and_residuals_are_refused(veteran):
    fit = fit_veteran(veteran, checks=False)
    assert fit.assumptions.empty
    with pytest.raises(survpkg.InputError, match="checks: true"):
        fit.residuals()
