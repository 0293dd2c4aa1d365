"""The measures and the schemes of a validation, against R, plain sums and finite differences."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.cohort.splits import draw_patients
from survpkg.outcomes.competing_risks import CompetingRisks
from survpkg.studies.validation.adequacy import needed_patients
from survpkg.studies.validation.centres import meta_analysis
from survpkg.studies.validation.held_out import HeldOut
from survpkg.studies.validation.scores import Performance
from tests.results.writing.reading import word_text
from tests.studies.exposure.cases import MADE_UP, made_up
from tests.support import COMPETING, ROOT, VETERAN, design_and_model, fit_veteran

R = pd.read_csv(ROOT / "tests/reference/validation.csv")
CONFIG = yaml.safe_load((ROOT / "config/rotterdam.yaml").read_text())


def from_r(case):
    return R[R.case == case].set_index("name")


def measures(fit, scheme="external"):
    return fit.validation[fit.validation.scheme == scheme].set_index("measure")


def table_and_keys(name):
    keys = dict(CONFIG["datasets"][name])
    return survpkg.read_table(ROOT / keys.pop("path")), keys


@cache
def rotterdam():
    (frame, keys), (other, own) = table_and_keys("rotterdam"), table_and_keys("gbsg")
    keys |= {key: CONFIG["analyses"]["clinical"][key] for key in ("covariates", "smooth", "penalty", "ties")}
    plan = {"external": own | {"table": other}, "times": 1826, "thresholds": 0.47}
    return survpkg.fit(frame, **keys, validation=plan, checks=False)


def test_the_rotterdam_model_has_rs_measures_in_the_german_trial():
    fit, theirs = rotterdam(), from_r("gbsg")
    assert_allclose(fit.coefficients[["estimate", "se"]], from_r("rotterdam")[["value", "se"]], 1e-5)
    assert_allclose(fit.net_benefit.model, theirs.value["net_benefit"], 1e-6)
    theirs = theirs.drop("net_benefit")
    ours = measures(fit).loc[theirs.index]
    assert_allclose(ours.value.drop("ici"), theirs.value.drop("ici"), 1e-4)
    assert_allclose(ours.value["ici"], theirs.value["ici"], atol=1e-4)
    errors = theirs.se.dropna()
    # Without covariates the score is p(1 − p), and at p = 0.51 its error is too near 0 for a ratio.
    assert_allclose(ours.se["brier_without_covariates"], errors.pop("brier_without_covariates"), atol=2e-5)
    assert_allclose(ours.se[errors.index], errors, 0.005)
    assert "Development (n = 2,982) | External (n = 686)" in word_text(fit)


def test_an_exported_model_is_validated_as_its_fit_is(tmp_path):
    frame, keys = table_and_keys("gbsg")
    del keys["time_unit"]
    found = survpkg.load_model(rotterdam().export(tmp_path / "model.json")).validate(frame, 1826, **keys)
    names = from_r("gbsg").index.drop("net_benefit")
    assert_allclose(measures(found).value[names], measures(rotterdam()).value[names], atol=1e-4)


def test_with_competing_events_the_scores_are_those_of_risk_regression(pbc):
    pbc = pbc.assign(time=pbc.time + pbc.id / 1000)
    plan = {"external": pbc[pbc.id % 2 == 0], "times": 2500}
    fit, theirs = (
        survpkg.fit(pbc[pbc.id % 2 == 1], **COMPETING, penalty="none", validation=plan),
        from_r("competing"),
    )
    ours = measures(fit).loc[theirs.index]
    assert_allclose(ours.value, theirs.value, 1e-4)
    assert_allclose(ours.se[theirs.se.notna()], theirs.se.dropna(), 0.01)


def held_out(family, rows=60):
    frame, generator = made_up(rows), np.random.default_rng(1)
    time, groups = frame.time.round(1).to_numpy() + 0.1, (frame.site == "a").to_numpy().astype(np.int64)
    causes = (frame.status == 2).to_numpy().astype(np.int64)
    outcome = CompetingRisks(
        time, (frame.status == 1).to_numpy(), None, 0 * groups, causes, censoring_group=groups
    )
    risk = 1 / (1 + np.exp(0.5 - frame.x.to_numpy() + generator.normal(size=rows)))
    return HeldOut(
        outcome,
        frame.w.to_numpy(),
        None,
        risk,
        risk > 0.5,
        np.array([1.4]),
        1 - risk[:, None],
        0,
        False,
        family,
    )


@pytest.mark.parametrize("family", [None, "po"])
def test_each_rows_share_of_an_error_is_the_measures_derivative_in_its_weight(family):
    held, step = held_out(family), 1e-6
    found = Performance.of([held], [0.3], 0.95)
    slopes = []
    for row in np.eye(len(held.risk)):
        moved = Performance.of([replace(held, weights=held.weights * (1 + step * row))], [0.3], None)
        slopes.append((moved.values() - found.values()) / step)
    for position, ((name, _), score) in enumerate(found.scores.items()):
        if name != "uno_concordance":  # whose censoring weights are taken as known
            assert_allclose(score.shares, np.array(slopes)[:, position], atol=0.02 * score.se, err_msg=name)
    curves = found.curves[1.4]
    place = curves.thresholds.searchsorted(0.3)
    margin = 1.959964 * np.linalg.norm(np.array(slopes)[:, place - len(curves.thresholds)])
    assert_allclose(curves.benefit[2, place] - curves.benefit[0, place], margin, 0.02)


def test_unos_concordance_is_the_plain_sum_over_pairs():
    held = held_out(None)
    time, event, group, w = held.outcome.time, held.outcome.event, held.outcome.censoring_group, held.weights
    is_censored = ~event & (held.outcome.competing == 0)

    def uncensored(row, before):
        own, chance = w * (group == group[row]), 1.0
        for now in np.unique(time[is_censored & (time < before)]):
            leaving = own @ (is_censored & (time == now))
            chance *= 1 - leaving / (leaving + own @ (time > now))
        return chance

    agreeing = compared = 0
    for i in np.flatnonzero(event & (time <= 1.4)):
        for j in range(len(time)):
            if time[j] > time[i] or (time[j] == time[i] and not event[j]) or held.outcome.competing[j]:
                weight = w[i] * w[j] / uncensored(i, time[i]) / uncensored(j, min(time[i], time[j]))
                agreeing, compared = agreeing + weight * (held.risk[i] > held.risk[j]), compared + weight
    assert_allclose(
        Performance.of([held], None, None).scores["uno_concordance", 1.4].value, agreeing / compared
    )


def test_the_bootstrap_subtracts_the_optimism_of_whole_analyses_of_its_resamples(veteran):
    keys = {"error": "po", "smooth": [{"of": "age", "basis": "natural", "knots": 3}], "checks": False}
    fit = fit_veteran(veteran, **keys, validation={"bootstrap": 2, "times": 60})
    units, optimism = design_and_model(veteran, **VETERAN | keys)[0].units(), 0
    for number in (1, 2):
        drawn = veteran.loc[veteran.index.repeat(draw_patients(units, None, 1, number)[units])]
        for sign, rows in [(1, drawn), (-1, veteran)]:
            plan = {"external": rows.reset_index(drop=True), "times": 60}
            optimism += (
                sign / 2 * measures(fit_veteran(drawn.reset_index(drop=True), **keys, validation=plan)).value
            )
    names = ["concordance", "auc", "brier", "calibration_slope", "observed_over_expected"]
    assert_allclose(
        measures(fit, "bootstrap").value[names], (measures(fit, "apparent").value - optimism)[names], 1e-5
    )


@pytest.mark.slow
def test_the_bootstrap_is_that_of_rms_within_monte_carlo_error(veteran):
    plan = {"bootstrap": 1000, "times": 200}
    fit = fit_veteran(veteran, censor_at=200, penalty="none", ties="efron", validation=plan)
    ours, theirs = measures(fit, "bootstrap").value, from_r("veteran").value
    assert_allclose(measures(fit, "apparent").value["concordance"], theirs["apparent"])
    # One resample's optimism has a standard deviation of about 0.022 and 0.13. These are three errors.
    assert_allclose(ours["concordance"], theirs["concordance"], atol=0.0023)
    assert_allclose(ours["calibration_slope"], theirs["calibration_slope"], atol=0.014)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {
            "case_weights": "count",
            "periods": {"x": [0.5]},
            "criterion": "cv",
            "penalty": "lasso",
            "lambdas": [0.1, 0.01],
        },
        {
            "cluster": "centre",
            "case_weights": "w",
            "missing": "impute",
            "imputation": {"count": 2, "sweeps": 2},
        },
        {
            "id": "id",
            "time_varying": {"late": {"from": "from"}},
            "covariates": ["x", "late"],
            "strata": "site",
        },
        {"estimator": "buckley_james"},
    ],
    ids=["counts and periods", "clusters and imputation", "changing covariates", "linear"],
)
def test_every_scheme_serves_other_designs(keys):
    frame = made_up(160).assign(count=lambda rows: 1 + rows.id % 2, region=lambda rows: rows.centre % 3)
    frame["from"] = frame.time.where(frame.id % 3 == 0) / 2
    frame["x"] = frame.x.mask((frame.id % 9 == 0) & ("imputation" in keys))
    plan = {
        "bootstrap": 3,
        "folds": 2,
        "by": "region",
        "times": None if "id" in keys else 1,
        "external": frame.assign(id=frame.id + 500),
    }
    fit = survpkg.fit(
        frame,
        **MADE_UP | keys,
        validation=plan
        | {
            "against": {"covariates": ["x"], "penalty": "none"}
            | ({"imputation": keys["imputation"]} if "imputation" in keys else {})
        },
    )
    concordance = fit.validation.query("measure == 'concordance'").set_index("scheme").value
    assert concordance.index.tolist() == ["apparent", "bootstrap", "folds", "by", "external"]
    assert_allclose(concordance["external"], concordance["apparent"])
    assert_allclose(concordance, concordance["apparent"], atol=0.08)
    assert "Accuracy with each value of region left out" in word_text(fit)


def test_a_centre_is_scored_by_the_fit_of_the_others_and_against_is_another_analysis():
    frame, simple = made_up(300), {"covariates": ["x"], "penalty": "none"}
    fit = survpkg.fit(frame, **MADE_UP, validation={"by": "site", "times": 1, "against": simple})
    apart = survpkg.fit(
        frame[frame.site == "a"], **MADE_UP, validation={"external": frame[frame.site == "b"], "times": 1}
    )
    ours = fit.centres.query("centre == 'b'").set_index("measure").drop(columns=["centre", "scheme"])
    assert_frame_equal(ours, measures(apart).loc[ours.index].drop(columns="scheme"), rtol=1e-6)
    other = measures(survpkg.fit(frame, **MADE_UP | simple, validation={"by": "site", "times": 1}), "by")
    table = fit.added_value.set_index("measure")
    assert_allclose(table.difference, (measures(fit, "by").value - other.value)[table.index], atol=1e-9)
    assert (table.se < other.se[table.index]).all()  # as the differences are paired


def test_the_meta_analysis_of_equal_errors_is_a_t_interval():
    # With equal variances of 1, the total variance is the sample's, 2.5, and 1.5 of it is between centres.
    mean, lower, _, _, highest = meta_analysis(np.arange(5.0), np.ones(5), 0.95)
    assert_allclose([mean, lower, highest], [2, 2 - 2.7764451052 * 0.5**0.5, 2 + 3.1824463053 * 2**0.5], 1e-6)


def test_rileys_criteria_follow_his_formulas():
    # A concordance of 0.7 gives D = 1.18208, and πD²/8 = 0.54872. With events in a fifth of the patients,
    # R² = 1 − 1.54872^−0.2 = 0.083767, and 10 terms need 10 / (0.1 × −log(1 − R²/0.9)) = 1,023.6 patients.
    assert dict(needed_patients(1000, 200, 10, 0.7))["shrinkage"] == 1024
    assert dict(needed_patients(1000, 200, 10, 0.48))["shrinkage"] == np.inf


def test_a_patients_instability_comes_from_the_replicates(veteran):
    fit = fit_veteran(veteran, resampling={"replicates": 39}, validation={"holdout": 0.3, "times": 90})
    predicted, table = fit.predict(veteran, [90]), fit.instability
    assert_allclose(table.risk, 1 - predicted.survival_90)
    assert_allclose(table.upper, 1 - predicted.survival_90_lower)
    assert (table.mean_distance < table.upper - table.lower).all()


def test_the_bootstrap_warns_that_it_flatters_a_model_of_noise_and_no_other():
    frame = made_up(300)
    noise = frame[["time", "status"]].join(
        pd.DataFrame(np.random.default_rng(1).normal(size=(300, 5))).add_prefix("z")
    )
    keys = {"time": "time", "event": MADE_UP["event"], "penalty": "none", "validation": {"bootstrap": 10}}
    assert "this overfitted" in " ".join(survpkg.fit(noise, **keys).warnings)
    assert "too kind" not in " ".join(survpkg.fit(frame, **keys, covariates=["x"]).warnings)


def test_resamples_that_fail_are_counted_and_end_nothing(veteran):
    frame = veteran.assign(status=(veteran.index < 3).astype(int))
    fit = fit_veteran(frame, covariates=["age"], categorical={}, penalty="none", validation={"bootstrap": 20})
    assert f"failed in {fit.diagnostics['failed_resamples']:.0f} of the 20 bootstrap" in " ".join(
        fit.warnings
    )
    assert "bootstrap" in set(fit.validation.scheme)


@pytest.mark.parametrize(
    ("keys", "plan", "message"),
    [
        (
            {"strata": "site"},
            {"by": "site"},
            "validation.by: the model has a term or a stratum for each level",
        ),
        ({}, {"by": "id"}, "has 120 values"),
        ({"cluster": "centre"}, {"by": "site"}, "differs within a cluster"),
        ({}, {"external": "gbsg"}, "validation.external: must be a DataFrame"),
        ({}, {"folds": 2, "against": {"covariates": ["w"]}}, "validation.against: .*'w' is not a covariate"),
        (
            {},
            {"external": {"time": "time", "event": MADE_UP["event"], "landmark": 0.1}},
            "landmark: must be the same",
        ),
        (
            {},
            {"external": {"time": "time", "event": {"column": "status", "values": [1], "competing": [2]}}},
            "only this data set has competing",
        ),
    ],
)
def test_what_cannot_be_validated_is_refused_by_name(keys, plan, message):
    frame = made_up(120)
    if isinstance(plan.get("external"), dict):
        plan = {"external": plan["external"] | {"table": frame}}
    with pytest.raises(survpkg.InputError, match=message):
        survpkg.fit(frame, **MADE_UP | keys, validation=plan)
