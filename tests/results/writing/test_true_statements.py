"""What the write-up says of patients, events and effects, where rows and coefficients are something else."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import survpkg
from tests.results.writing.reading import word_lines, word_text
from tests.support import COMPETING, VETERAN, fit_veteran, ties_from_r

HEART = {
    "time": "stop",
    "event": "event",
    "entry": "start",
    "covariates": ["age", "transplant"],
    "cluster": "id",
}
DEATHS = {"time": "dtime", "event": "death", "penalty": "none"}
YEARS = {"time": "years", "event": "status", "covariates": ["rx", "node4"], "categorical": {"rx": "Obs"}}


def outcome(fit, statistic):
    table = fit.characteristics
    return table.value[(table.statistic == statistic) & table.group.isna() & table.level.isna()].iloc[0]


def warnings_with(words, fit):
    return [text for text in fit.warnings if words in text]


@pytest.mark.parametrize("keys", [{}, {"id": "id"}])
def test_start_stop_rows_are_counted_as_patients(heart, keys):
    fit = survpkg.fit(heart, **HEART, **keys, group_by="transplant")
    lines = word_lines(fit)
    assert {"Rows analysed | 172", "Patients analysed | 103", "censored | 28"} <= set(lines)
    assert "Characteristic | All (n = 103)" in lines
    assert "fitted to 103 patients with 75 events" in fit._repr_html_()
    assert (
        "We analysed all 172 rows in the data (Figure 1). The rows analysed describe 103 patients."
        in " ".join(lines)
    )
    assert "Simon and Makuch" in " ".join(lines)


def test_rows_that_overlap_in_a_cluster_are_not_called_patients(colon):
    text = word_text(survpkg.fit(colon, **YEARS, entry="entry", cluster="centre"))
    assert "We analysed all 929 rows" in text
    assert "The characteristics of the rows" in text


def test_follow_up_counts_from_entry_and_the_curve_starts_there(colon):
    late = colon.assign(entered=365 * colon.age, left=365 * colon.age + colon.time)
    fit, plain = (
        survpkg.fit(late, **YEARS | {"time": "left"}, entry="entered"),
        survpkg.fit(colon, **YEARS | {"time": "time"}),
    )
    assert outcome(fit, "follow_up_median") == outcome(plain, "follow_up_median")
    assert fit.observed.time.min() == 365 * 18


def test_an_event_in_a_tiny_early_risk_set_gets_a_warning(veteran):
    frame = veteran.assign(entry=5.0, time=veteran.time + 5)
    assert not warnings_with("risk set", fit_veteran(frame, entry="entry"))
    frame.loc[0, ["entry", "time"]] = 0, 2
    assert warnings_with(
        "At the event at time 2 only 1 patient was at risk", fit_veteran(frame, entry="entry")
    )


def test_with_recurrent_events_the_curve_is_of_the_first(veteran):
    first = veteran.assign(id=veteran.index, start=0)
    again = first[first.status == 1].assign(start=first.time, time=2 * first.time)
    fit = fit_veteran(pd.concat([first, again]), entry="start", cluster="id")
    pd.testing.assert_frame_equal(fit.observed, fit_veteran(veteran).observed)
    text = word_text(fit)
    assert "256 events in 128 patients" in text
    assert "Survival up to the first event" in text


def test_weights_that_count_patients_count_everywhere(veteran):
    text = word_text(fit_veteran(veteran.assign(n=3), case_weights="n"))
    assert set(re.findall(r"(\d+) events", text)) == {"384"}
    assert "those analysed stand for 411 patients" in text


def test_groups_are_compared_within_strata_and_by_grays_test(pbc):
    settings = {"time": "time", "covariates": ["age"], "group_by": "sex", "strata": "edema"}
    fit = survpkg.fit(pbc, **settings, event={"column": "status", "values": [2]})
    assert_allclose(outcome(fit, "log_rank_p"), ties_from_r("log_rank_strata"), rtol=1e-8)
    assert "log-rank test, stratified by edema" in word_text(fit)
    fit = survpkg.fit(pbc, **settings, event=COMPETING["event"])
    assert_allclose(outcome(fit, "gray_p"), ties_from_r("gray_strata"), rtol=1e-8)
    fit = survpkg.fit(pbc.assign(time=pbc.time // 100, third=pbc.id % 3), **COMPETING, group_by="third")
    assert_allclose(outcome(fit, "gray_p"), ties_from_r("gray"), rtol=1e-8)


@pytest.mark.parametrize("other", ["age:chemo", "age^2"])
def test_an_effect_in_a_product_or_a_power_is_given_at_the_median(rotterdam, other):
    settings = DEATHS | {"covariates": ["chemo", "age", other], "variance": "robust"}
    fit = survpkg.fit(rotterdam, **settings)
    centred = survpkg.fit(rotterdam.assign(age=rotterdam.age - 54), **settings).coefficients
    columns = ["estimate", "se", "effect", "effect_lower", "effect_upper", "p_value", "q_value"]
    assert_allclose(fit.typical_effects[columns], centred[columns], rtol=1e-6)
    assert not np.allclose(fit.coefficients.effect, centred.effect)
    term, step, digits = ("chemo", "1 vs 0", 2) if ":" in other else ("age", "per unit", 3)
    (line,) = (line for line in word_lines(fit) if line.startswith(f"{term}, {step} at age 54 |"))
    assert f"| {np.exp(centred.set_index('term').effect[term]):.{digits}f} (" in line


def test_a_product_is_shown_in_the_steps_of_its_parts(rotterdam):
    fit = survpkg.fit(rotterdam, **DEATHS, covariates=["year:hormon"], per={"year": 5})
    ratio = np.exp(5 * fit.coefficients.effect.iloc[-1])
    assert f"year:hormon, per 5 units (a ratio of ratios) | – | {ratio:.2f} (" in word_text(fit)


def test_a_row_says_whose_effect_it_is(colon):
    lines = word_lines(survpkg.fit(colon, **YEARS | {"covariates": ["rx:sex"]}))
    assert any(line.startswith("Lev+5FU (123/304), effect at sex = 0 |") for line in lines)


def test_the_covariance_is_that_of_the_adjusted_effects(veteran):
    fit, other = fit_veteran(veteran), fit_veteran(veteran, categorical={"celltype": "adeno"})
    contrast = pd.Series({"celltype[large]": 1, "celltype[adeno]": -1}).reindex(
        fit.covariance.index, fill_value=0
    )
    expected = other.coefficients.set_index("term").effect_se["celltype[large]"]
    assert_allclose(np.sqrt(contrast @ fit.covariance @ contrast), expected)
    assert fit_veteran(veteran, inference={"method": "double_selection"}).covariance.empty


def test_a_curve_has_a_row_and_the_tests_of_the_same_polynomial(rotterdam):
    fit = survpkg.fit(rotterdam, **DEATHS, covariates=["age"], smooth=[{"of": "nodes", "knots": 0}])
    cubic = survpkg.fit(rotterdam, **DEATHS, covariates=["age", "nodes", "nodes^2", "nodes^3"])
    effects, covariance = cubic.coefficients.effect.to_numpy(), cubic.covariance.to_numpy()
    for test, first in [("overall", 1), ("linear", 2)]:
        wald = effects[first:] @ np.linalg.solve(covariance[first:, first:], effects[first:])
        found = fit.curve_tests.set_index("test").loc[test]
        assert_allclose([found.chi_square, found.p_value], [wald, chi2.sf(wald, 4 - first)], rtol=1e-5)
    contrast = np.array([0, 4, 16, 64])  # the quartiles are 0 and 4
    expected = [contrast @ effects, np.sqrt(contrast @ covariance @ contrast)]
    assert_allclose(fit.curve_effects[["effect", "se"]].iloc[0], expected, rtol=1e-6)
    text = word_text(fit)
    assert f"nodes, for 4 vs 0 | {np.exp(expected[0]):.2f}" in text
    assert "4 coefficients of 1 term and 1 curve" in text


def test_a_knot_with_few_patients_beyond_it_gets_a_warning(rotterdam):
    def about_knots(term):
        return warnings_with("knot", survpkg.fit(rotterdam, **DEATHS, covariates=["chemo"], smooth=[term]))

    assert "Try knots: [1]" in about_knots({"of": "nodes", "knots": 1})[0]
    assert not about_knots({"of": "nodes", "knots": [1]}) + about_knots({"of": "age"})


@pytest.mark.parametrize("keys", [{"periods": {"age": [1500]}, "error": "po"}, {"periods": {"year": [1500]}}])
def test_periods_fit_a_covariate_that_is_far_from_0(rotterdam, keys):
    assert (
        survpkg.fit(rotterdam, **DEATHS, covariates=["age", "year"], **keys)
        .coefficients.effect_se.lt(0.03)
        .all()
    )


def test_ties_get_a_warning_with_the_size_of_the_bias_where_it_matters(colon):
    (warning,) = warnings_with("tied", survpkg.fit(colon, **YEARS))
    assert f"node4 is 2.38, and {np.exp(ties_from_r('plain')[2]):.3g} by Efron's rule" in warning
    assert warning.endswith("Set ties: efron.")
    assert warnings_with(
        "Set estimator: ee and ties: efron", survpkg.fit(colon, **YEARS, estimator="npmle", error="po")
    )
    assert warnings_with("gehan takes each time as exact", survpkg.fit(colon, **YEARS, estimator="gehan"))
    assert not warnings_with("tied", survpkg.fit(colon, **YEARS | {"time": "time"}))
    efron = survpkg.fit(colon, **YEARS, ties="efron")
    assert not warnings_with("tied", efron)
    assert "with Efron's method for ties" in word_text(efron)


def test_censoring_that_depends_on_a_covariate_gets_a_warning_that_censoring_by_settles(pbc):
    recent = pbc.id % 2
    frame = pbc.assign(recent=recent, status=pbc.status.mask((pbc.time > 1500) & (recent == 1), 0))
    frame["time"] = frame.time.mask(recent == 1, frame.time.clip(upper=1500))
    settings = COMPETING | {"covariates": ["recent"]}
    assert warnings_with("set censoring_by: [recent]", survpkg.fit(frame, **settings))
    assert not warnings_with("Censoring", survpkg.fit(frame, **settings, censoring_by="recent"))
    assert not warnings_with("Censoring", survpkg.fit(frame, **settings, hazard="cause_specific"))
    scored = survpkg.fit(frame, **settings, hazard="cause_specific", validation={"folds": 2})
    assert warnings_with("weights of the Brier score", scored)


def test_there_is_a_brier_score_at_the_time_where_follow_up_was_cut(veteran):
    frame = veteran.assign(time=veteran.time.clip(upper=150), status=veteran.status * (veteran.time <= 150))
    table = fit_veteran(frame, validation={"folds": 2, "times": [150]}).validation.set_index("measure")
    survival = fit_veteran(frame).observed.estimate.iloc[-1]
    assert_allclose(table.value["brier_without_covariates"], survival * (1 - survival))


def test_without_a_penalty_nothing_speaks_of_selection(veteran, tmp_path):
    fit = fit_veteran(veteran, penalty="none", resampling={"replicates": 3}, validation={"folds": 2})
    page = fit.report(tmp_path / "report.html").read_text()
    for text in (word_text(fit), re.sub(r"(?s)<style.*</style>|<[^>]+>", "", page)):
        assert not re.findall(r"(?i)select|kept|candidate|dropped|shown to matter", text)


def test_an_untested_term_is_not_counted_as_tested(veteran):
    frame = veteran.assign(copy=veteran.age)
    text = word_text(fit_veteran(frame, covariates=["age", "copy", "prior"], categorical={}, initial="ridge"))
    assert "The one term that could be tested was not shown to matter" in text
    assert "2 other terms could not be tested: age, copy." in text


def test_in_a_wide_table_every_row_names_its_covariate(veteran):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(137, 60))).add_prefix("g")
    fit = fit_veteran(veteran.join(noise), covariates=["celltype", "karno", *noise], screen={"keep": 5})
    assert any(line.startswith("celltype[adeno] vs large |") for line in word_lines(fit))
    assert "reference" not in " ".join(line for line in word_lines(fit) if "|" in line)


def test_a_profile_of_the_odds_rate_that_fails_costs_only_itself(veteran):
    frame = veteran.assign(status=veteran.status * (veteran.celltype != "large"))
    fit = fit_veteran(frame, profile_odds_rate=True)
    assert warnings_with("There is no profile of the odds rate", fit)
    assert fit.odds_rate.empty
    assert "karno" in word_text(fit)


def test_escape_codes_in_a_name_do_not_reach_the_terminal(veteran):
    frame = veteran.rename(columns={"age": "a\x1b[2Jge"})
    assert "\x1b" not in repr(survpkg.fit(frame, **VETERAN | {"covariates": None}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"error": {"odds_rate": 1e9}}, "odds_rate: must be less than or equal to 10000"),
        ({"lambdas": np.arange(200_000)}, "lambdas: has over 100,000 values"),
        ({"covariates": ["a:b:c"]}, "26,730,899 terms of the product 'a:b:c'"),
    ],
)
def test_what_could_never_finish_is_refused_at_once(keys, message):
    frame = pd.DataFrame({name: [f"l{k % 300}" for k in range(900)] for name in "abc"})
    with pytest.raises(survpkg.InputError, match=message):
        survpkg.fit(frame.assign(time=np.arange(900.0), status=1), time="time", event="status", **keys)


def test_the_observed_incidence_is_called_one_when_no_row_has_the_competing_code(veteran, tmp_path):
    plain = fit_veteran(veteran, checks=False)
    fit = fit_veteran(veteran, checks=False, event={"column": "status", "values": [1], "competing": [2]})
    assert_allclose(fit.observed.estimate, 1 - plain.observed.estimate, atol=1e-12)
    text = fit.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Cumulative incidences were estimated by the Aalen-Johansen method" in text
    assert "Aalen-Johansen estimates for all the patients" in text
    assert not re.search("Survival was estimated|Kaplan-Meier estimates", text)


def test_a_term_of_one_period_is_named_by_that_period(veteran):
    words = {"labels": {"karno": "Performance score"}, "time_unit": "days"}
    text = word_text(fit_veteran(veteran, periods={"karno": [30, 90]}, **words))
    assert "for performance score up to 30 days, per unit, was" in text
    assert "Performance score from 30 days to 90 days" in text
    assert "Performance score after 90 days" in text


def test_a_failed_check_of_a_term_with_periods_does_not_call_its_effect_constant(veteran):
    (warning,) = warnings_with("over time", fit_veteran(veteran, periods={"karno": [400]}))
    assert "constant within its periods" in warning


def test_the_methods_describe_no_intervals_that_the_report_leaves_out(veteran):
    sentence = "intervals came from the large-sample formula"
    assert sentence in word_text(fit_veteran(veteran))
    assert sentence not in word_text(fit_veteran(veteran, screen={"keep": 2}))
