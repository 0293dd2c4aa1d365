"""Competing events, from the config to the report."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.api import analyse
from survpkg.config.population import Population
from survpkg.outcomes.competing_risks import CompetingRisks
from survpkg.prediction import incidence
from survpkg.results.writing.page import render
from survpkg.results.writing.sections import Section
from survpkg.studies.simulation.sampling import Sampler
from tests.support import COMPETING, chain_of, competing_from_r

SPECIFIC = COMPETING | {"hazard": "cause_specific"}
DRAWN = {"time": "time", "event": {"column": "event", "values": [1], "competing": [2]}}


def drawn(rows, error="ph"):
    design = {
        "coefficients": [0.5, -0.5, 0],
        "error": error,
        "competing": {"incidence": 0.3, "coefficients": {"z3": 1}},
    }
    return Sampler.of(Population.parse(design), 0.3).draw(rows, np.random.default_rng(0))


def test_cause_specific_incidences_are_those_of_rs_multi_state_coxph(pbc):
    fit = survpkg.fit(pbc, **SPECIFIC, penalty="none")
    for code in (1, 2):
        expected = [
            [competing_from_r(f"coxph_code_{code}_row_{row}_at_{time}") for time in (1000, 3000)]
            for row in (1, 2)
        ]
        assert_allclose(fit.predict_incidence(pbc[:2], [1000, 3000], cause=code), expected, rtol=1e-5)


def test_each_cause_is_analysed_as_if_it_were_the_event_and_the_chances_add_up_to_1(pbc):
    settings = {"error": "po", "strata": "sex", "resampling": {"replicates": 20}}
    fit = survpkg.fit(pbc, **SPECIFIC | settings)
    for code, table in [(2, fit.coefficients), (1, fit.competing_coefficients)]:
        alone = survpkg.fit(pbc, **COMPETING | settings | {"event": {"column": "status", "values": [code]}})
        assert_frame_equal(
            *(each[["term", "estimate", "effect", "q_value"]] for each in (table, alone.coefficients))
        )
    table = fit.predict(pbc, [9, 4000])
    assert_allclose(table.incidence_4000 + table.competing_1_4000 + table.survival_4000, 1)
    assert_allclose(table.survival_4000, fit.predict_survival(pbc, [4000])[4000])
    assert (table.filter(like="incidence_9") == 0).all(axis=None)
    assert (table.incidence_4000_lower < table.incidence_4000_upper).all()


def test_joining_neighbouring_steps_hardly_changes_an_incidence(monkeypatch):
    frame = drawn(9000)
    fit = survpkg.fit(frame, **DRAWN, hazard="cause_specific")
    joined = fit.predict_incidence(frame[:20], [0.5, 2])
    monkeypatch.setattr(incidence, "MOST_STEPS", 10**6)
    assert 0 < np.abs(joined - fit.predict_incidence(frame[:20], [0.5, 2])).max(axis=None) < 1e-4


@pytest.mark.parametrize("error", ["ph", "po", "probit"])
def test_a_large_simulated_cohort_gives_back_its_coefficients_and_its_incidence(error):
    frame = drawn(20_000, error)
    fit = survpkg.fit(frame, **DRAWN, error=error, penalty="none")
    assert (np.abs(fit.coefficients.effect - [0.5, -0.5, 0]) < 4 * fit.coefficients.effect_se).all()
    assert_allclose(fit.predict_incidence(0 * frame[:1], [1]), 0.3 * (1 - np.exp(-1)), atol=0.015)
    assert_allclose(
        *fit.incidence.dropna().query("time < 2")[["predicted", "observed"]].to_numpy().T, atol=0.025
    )


def test_the_observed_curve_is_aalen_and_johansens(pbc):
    survival, variance = chain_of(pbc, **COMPETING).design.outcome.observed_curve(np.ones(418)).at(3000)
    assert 1 - survival == pytest.approx(competing_from_r("aalen_johansen_at_3000"))
    assert survival * variance**0.5 == pytest.approx(competing_from_r("aalen_johansen_se"))


def test_concordance_and_the_brier_score_of_five_patients():
    # In order: a competing event, the event, a censoring, the event, and a censoring.
    event, competing = np.array([0, 1, 0, 1, 0], bool), np.array([1, 0, 0, 0, 0])
    outcome, weights = CompetingRisks(np.arange(1.0, 6), event, None, np.zeros(5, int), competing), np.ones(5)
    # The second outranks the three after it, but not the first. The fourth outranks the fifth, but not the
    # first.
    assert outcome.concordance(weights, np.array([9, 5, 1, 2, 0]))[0] == pytest.approx(4 / 6)
    # At 4.5 the last two stand for 1.5 patients each. An incidence of 0.3 errs by 0.7 for 2.5 of them.
    assert outcome.brier_terms(weights, 0.7, 4.5).sum() == pytest.approx((2.5 * 0.49 + 2.5 * 0.09) / 5)


@pytest.mark.parametrize("hazard", ["subdistribution", "cause_specific"])
@pytest.mark.slow
def test_validated_incidences_are_calibrated(hazard):
    fit = survpkg.fit(drawn(8000), **DRAWN, hazard=hazard, validation={"folds": 2, "times": [1]})
    table = fit.calibration
    assert table.observed.mean() < 0.3
    assert (np.abs(table.predicted - table.observed) < table.upper - table.lower).all()
    brier = fit.validation.set_index("measure").value
    assert brier["brier"] < brier["brier_without_covariates"]


@pytest.mark.parametrize("hazard", ["subdistribution", "cause_specific"])
@pytest.mark.slow
def test_imputing_recovers_the_full_datas_fit(hazard):
    frame, settings = drawn(8000), DRAWN | {"hazard": hazard, "penalty": "none"}
    empty = np.random.default_rng(1).random((2, 8000)) < np.where(frame.time < 0.3, 0.5, 0.1)
    gappy = frame.assign(z1=frame.z1.mask(empty[0]), z3=frame.z3.mask(empty[1]))
    full, imputed = (
        survpkg.fit(frame, **settings),
        survpkg.fit(gappy, **settings, missing="impute", imputation={"count": 3}),
    )
    for name in ("coefficients", "competing_coefficients"):
        truth, found = getattr(full, name), getattr(imputed, name)
        assert (np.abs(found.effect - truth.effect) < 3.5 * truth.effect_se).all()
    assert imputed.predict_incidence(gappy[:50], [1]).notna().all(axis=None)


@pytest.mark.parametrize("hazard", ["subdistribution", "cause_specific"])
@pytest.mark.parametrize(
    "settings",
    [
        {"penalty": "scad", "error": "po", "solver": "iterated"},
        {"penalty": "elastic_net", "estimator": "npmle"},
        {"criterion": "cv", "screen": {"keep": 2}, "lambdas": [0.1, 0.01]},
        {"smooth": [{"of": "z3", "knots": 0}], "resampling": {"replicates": 3, "method": "influence"}},
        {"inference": {"method": "double_selection"}},
    ],
)
@pytest.mark.slow
def test_the_rest_of_the_chain_serves_competing_events(hazard, settings):
    frame = drawn(600)
    fit = survpkg.fit(frame, **DRAWN | {"resampling": {"replicates": 3}} | settings, hazard=hazard)
    assert fit.coefficients.discovery[:2].all()
    assert fit.predict(frame, [1]).filter(like="incidence").map(lambda chance: 0 < chance < 1).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"estimator": "npmle", "error": "po"},
            "subdistribution can't go with npmle here. Use estimator: ee",
        ),
        ({"estimator": "marginal"}, "subdistribution can't go with marginal"),
        ({"estimator": "buckley_james"}, "can't use a data set with competing. Use ee"),
        ({"profile_odds_rate": True}, "can't go with profile_odds_rate"),
        ({"smooth": [{"of": "age", "basis": "kernel"}]}, "a kernel term can't go with competing"),
        (
            {"event": {"column": "status", "values": [2]}, "hazard": "cause_specific"},
            "hazard: has no meaning",
        ),
        ({"event": {"column": "status", "values": [2], "competing": [2]}}, "List each code once"),
        ({"event": {"column": "status", "values": [2], "competing": [3]}}, "event.competing: no row has '3'"),
        ({"event": {"column": "status", "competing": [1]}}, "values: is required with competing"),
    ],
)
def test_what_cannot_serve_competing_events_is_refused_by_name(pbc, settings, message):
    with pytest.raises(survpkg.InputError, match=message):
        survpkg.fit(pbc, **COMPETING | settings)


def test_a_rare_competing_cause_is_named_when_it_cannot_be_fitted(pbc):
    frame = pbc.assign(status=pbc.status.mask(pbc.index < 2, 3))
    with pytest.raises(survpkg.InputError, match=r"competing code '3': .*only 2 events"):
        survpkg.fit(frame, **SPECIFIC | {"event": {"column": "status", "values": [2], "competing": [1, 3]}})


def test_a_prediction_that_would_mislead_is_refused(pbc):
    fit = survpkg.fit(pbc, **COMPETING)
    assert fit.predict(pbc, [1000]).columns.tolist() == ["risk", "incidence_1000"]
    for call, message in [
        (lambda: fit.predict_survival(pbc, [1000]), "Use predict_incidence"),
        (lambda: fit.predict_median(pbc), "no median"),
        (lambda: fit.predict_incidence(pbc, [1000], cause=1), "no model of 1"),
    ]:
        with pytest.raises(survpkg.InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("settings", "ratio"),
    [
        ({}, "subdistribution hazard ratio"),
        ({"error": "po"}, "odds ratio of incidence"),
        ({"hazard": "cause_specific"}, "cause-specific hazard ratio"),
    ],
)
@pytest.mark.slow
def test_the_report_names_its_ratios_and_draws_incidences(pbc, settings, ratio):
    page = render([Section("a", "d", analyse(pbc, COMPETING | settings | {"validation": {"holdout": 0.3}}))])
    text = " ".join(re.sub(r"<[^>]*>", " ", page).split())
    assert f"Adjusted effect {ratio}," in text
    assert "with a competing event (status = 1) 25 censored 232" in text
    assert "Incidence by thirds" in text
    assert "predicted incidence" in text
    assert ("The model of each competing event" in text) == ("hazard" in settings)
    assert not re.search(r"\bnan\b", text)


def test_a_competing_cause_does_not_repeat_the_warning_of_few_clusters():
    frame = drawn(400).assign(centre=lambda rows: rows.index % 20)
    fit = survpkg.fit(frame, **DRAWN, hazard="cause_specific", cluster="centre")
    assert sum("There are only 20 clusters" in text for text in fit.warnings) == 1


def test_the_write_up_names_the_cause_whose_model_a_warning_is_about():
    frame = drawn(400)
    frame["rare"] = ((frame.event == 1) & (frame.index < 40) | (frame.event == 0) & (frame.index < 20)) * 1
    labels = {"event[2]": "Transplant"}
    fitted = analyse(frame, DRAWN | {"hazard": "cause_specific", "labels": labels})
    stored = [text for text in fitted.results.warnings if text.startswith("Competing code 2: ")]
    shown = [text for text in Section("a", "d", fitted).warnings if text.startswith("In the model of Trans")]
    assert len(shown) == len(stored) > 0
