import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg import InputError
from survpkg.prediction import predictor
from tests.support import FAMILIES, ROOT, fit_veteran

TIMES = [30, 90, 365]
STRATIFIED = {"covariates": ["karno"], "categorical": {}, "strata": "celltype"}


@pytest.mark.parametrize("error", FAMILIES.values(), ids=FAMILIES)
def test_a_subject_of_zeros_has_its_stratums_baseline_and_the_median_is_where_it_halves(veteran, error):
    fit = fit_veteran(veteran.assign(karno=veteran.karno - 60), **STRATIFIED, error=error)
    for stratum, steps in fit.baseline.groupby("stratum"):
        subject = pd.DataFrame({"karno": [0], "celltype": [stratum]})
        assert_allclose(fit.predict_survival(subject, [0, *steps.time]).iloc[0], [1, *steps.survival])
        assert fit.predict_median(subject)[0] == steps.time[steps.survival <= 0.5].iloc[0]
    assert fit.predict_median(subject.assign(karno=1000))[0] == np.inf


def test_the_order_the_case_and_the_choice_of_rows_change_no_prediction(veteran):
    fit = fit_veteran(
        veteran,
        smooth=[{"of": "age", "by": "celltype", "knots": 0, "degree": 1}],
        resampling={"replicates": 3},
    )
    whole = fit.predict(veteran, TIMES)
    messy = veteran.iloc[:, ::-1].assign(celltype=veteran.celltype.str.upper()).rename(columns=str.title)
    for rows in ([70], [5, 0, 40], []):
        assert_frame_equal(fit.predict(messy.iloc[rows], TIMES), whole.iloc[rows], check_exact=True)


@pytest.mark.parametrize(
    ("change", "times", "message"),
    [
        (lambda f: f.drop(columns="age"), 30, "there is no column 'age'"),
        (lambda f: f.replace({"celltype": {"adeno": "oat"}}), 30, "not seen ('oat') in index 45, 46"),
        (lambda f: f.assign(karno=f.karno[1:]), 30, "column 'karno' is empty in index 0"),
        (lambda f: f.assign(karno="high"), 30, "column 'karno' has text ('high')"),
        (lambda f: f, [-1], "times: must be finite numbers, 0 or more"),
        (lambda f: f, "soon", "times: must be finite numbers"),
        (lambda f: f.to_numpy(), 30, "must be a pandas DataFrame"),
    ],
)
def test_what_cannot_be_predicted_gets_a_message(veteran, change, times, message):
    with pytest.raises(InputError, match=re.escape(message)):
        fit_veteran(veteran).predict_survival(change(veteran), times)


def test_a_dropped_covariate_may_be_empty_and_an_empty_model_predicts_nelson_aalen(veteran):
    fit = fit_veteran(veteran, lambdas=[1e6])
    deaths = veteran.time[veteran.status == 1]
    hazard = sum(1 / (veteran.time >= time).sum() for time in deaths[deaths <= 90])
    assert_allclose(fit.predict_survival(veteran.assign(karno=np.nan), 90), np.exp(-hazard))


@pytest.mark.parametrize("basis", ["spline", "kernel"])
def test_beyond_its_range_a_curve_keeps_its_last_value_and_says_so(veteran, basis):
    fit = fit_veteran(veteran, smooth=[{"of": "age", "basis": basis}])
    with pytest.warns(UserWarning, match="outside the range of its curve, 34 to 81, in index 0"):
        beyond = fit.predict_risk(veteran[:1].assign(age=99))
    assert beyond[0] == fit.predict_risk(veteran[:1].assign(age=81))[0]


@pytest.mark.parametrize(
    "settings",
    [{}, {"estimator": "marginal"}, {"resampling": {"replicates": 200, "method": "influence"}}],
    ids=str,
)
@pytest.mark.slow
def test_a_band_is_as_wide_as_greenwoods(veteran, settings):
    # With one covariate at its mean, nearly all of the width is the baseline's. Greenwood's formula for 137
    # rows with S = 0.46 and hardly any censoring gives a 68% band of ± √(0.46 × 0.54 / 137) = ± 0.043.
    resampling = {"replicates": 200, "level": 0.68} | settings.get("resampling", {})
    keys = settings | {"covariates": ["age"], "categorical": {}, "penalty": "none", "resampling": resampling}
    band = fit_veteran(veteran, **keys).predict(pd.DataFrame({"age": [58.3]}), 90).iloc[0]
    assert_allclose((band.survival_90_upper - band.survival_90_lower) / 2, 0.043, rtol=0.2)


def test_the_width_of_a_risks_band_does_not_depend_on_a_covariates_origin(veteran):
    def widths(frame):
        table = fit_veteran(frame, resampling={"replicates": 5}).predict(frame)
        return table.risk_upper - table.risk_lower

    assert_allclose(widths(veteran.assign(karno=veteran.karno + 1000)), widths(veteran), atol=1e-8)


def test_a_band_from_anchors_is_near_the_one_from_every_step(monkeypatch):
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({"x": generator.normal(size=1500), "event": 1})
    frame["time"] = generator.exponential(np.exp(-frame.x))

    def bands():
        fit = survpkg.fit(frame, time="time", event="event", resampling={"replicates": 40})
        return fit.predict(frame[:20], [0.01, 0.5, 3]).filter(like="survival").to_numpy().reshape(20, 3, 3)

    thinned = bands()
    monkeypatch.setattr(predictor, "ANCHORS", 2000)
    exact = bands()
    assert 0 < (np.abs(thinned - exact) / (exact[..., 2:] - exact[..., 1:2] + 1e-6)).max() < 0.1


def test_each_kind_of_model_refuses_what_it_does_not_predict(veteran):
    linear = survpkg.fit(veteran, response="karno", covariates=["age"], estimator="aipw", penalty="none")
    assert_allclose(
        linear.predict_response(veteran), np.polyval(np.polyfit(veteran.age, veteran.karno, 1), veteran.age)
    )
    with pytest.raises(InputError, match="no survival curve"):
        linear.predict_survival(veteran, 30)
    with pytest.raises(InputError, match="no response"):
        fit_veteran(veteran).predict_response(veteran)
    with pytest.raises(InputError, match="run the workflow again"):
        survpkg.load(ROOT / "tests/results/formats/format_1").predict_risk(veteran)


@pytest.mark.parametrize(
    "settings",
    [
        {"error": "po", "strata": "prior", "covariates": ["karno", "age", "celltype"]},
        {"estimator": "buckley_james"},
        {"estimator": "buckley_james", "time": None, "response": "time"},
        {"estimator": "aipw", "time": None, "event": None, "response": "time"},
        {"smooth": [{"of": "age", "basis": "kernel"}]},
        {"missing": "impute", "imputation": {"count": 5}},
        {"event": {"column": "cause", "values": [1], "competing": [2]}},
    ],
    ids=str,
)
@pytest.mark.slow
def test_ranking_the_scores_gives_the_bands_that_each_replicates_predictions_do(
    veteran, settings, monkeypatch
):
    frame = veteran.assign(cause=veteran.status * (1 + (veteran.index % 4 == 0)))
    if "missing" in settings:
        frame["karno"] = frame.karno.mask(frame.index % 9 == 0)
    keys = {
        "covariates": ["karno", "age"],
        "resampling": {"replicates": 20, "level": 0.7},
        "checks": False,
        "categorical": {},
    }
    fit, times = fit_veteran(frame, **keys | settings), [] if "aipw" in settings.values() else [0, 30, 400]
    ranked = fit.predict(frame, times)
    monkeypatch.setattr("survpkg.prediction.bands.MOST_TABLED", -1)
    assert_allclose(ranked, fit.predict(frame, times), rtol=1e-12, atol=1e-14)
