"""Transforms, products and periods, through the whole chain."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.api import analyse
from survpkg.results.writing.page import render
from survpkg.results.writing.sections import Section
from tests.support import VETERAN, checks_from_r, fit_veteran

PLAIN = {"categorical": {}, "penalty": "none"}
PERIODS = PLAIN | {"covariates": ["karno", "age"], "periods": {"karno": [30, 100]}}


@pytest.fixture(scope="module")
def modified():
    """x raises the hazard under treatment and lowers it without, so neither has an effect on average."""
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"trt": np.arange(400) % 2, "x": generator.normal(size=400), "z": generator.normal(size=400)}
    )
    frame["site"] = generator.choice(list("abc"), 400)
    return frame.assign(time=generator.exponential(np.exp(-(frame.trt - 0.5) * frame.x * 1.5)), event=1)


def test_transforms_and_products_are_coxphs(veteran):
    covariates = ["log(karno)", "sqrt(diagtime)", "age", "age^2", "trt:celltype"]
    fit = fit_veteran(veteran, covariates=covariates, penalty="none")
    table = fit.coefficients
    assert table.term[[3, 4, 5, 8]].tolist() == ["age^2", "trt", "celltype[adeno]", "trt:celltype[adeno]"]
    assert_allclose(
        table[["estimate", "se"]].T, [checks_from_r("terms"), checks_from_r("terms_se")], rtol=1e-5
    )
    assert fit.joint_tests.covariate.tolist() == ["celltype", "trt:celltype"]
    effects = checks_from_r("terms")
    by_type = fit.subgroups.set_index("level").effect
    assert_allclose(
        by_type[["large", "adeno"]],
        [effects["trt"], effects["trt"] + effects["trt:celltypeadeno"]],
        rtol=1e-5,
    )
    assert fit.subgroups.set_index("level").se["large"] == pytest.approx(table.effect_se[4])


def test_a_linear_models_subgroup_has_the_corrected_error_of_the_adjusted_effect(veteran):
    fit = survpkg.fit(
        veteran, response="karno", covariates=["trt:celltype"], estimator="aipw", penalty="none"
    )
    # In the reference cell type, the treatment's effect is its own coefficient.
    expected = fit.coefficients.set_index("term").effect_se["trt"]
    assert fit.subgroups.set_index("level").se["adeno"] == pytest.approx(expected)


def test_a_fit_predicts_from_the_raw_columns_as_from_columns_made_by_hand(veteran):
    settings = {
        "categorical": {},
        "error": "po",
        "resampling": {"replicates": 3},
        "validation": {"folds": 2},
        "hierarchy": False,
    }
    frame = veteran.assign(b=np.log2(veteran.karno), a=np.log1p(veteran.prior) * veteran.age**-0.5)
    parsed, by_hand = (
        fit_veteran(frame, **settings, covariates=listed, penalty="none")
        for listed in (["log2(karno)", "log1p(prior) : age**-0.5"], ["b", "a"])
    )
    assert_allclose(parsed.predict_survival(veteran, [50]), by_hand.predict_survival(frame, [50]))
    assert_frame_equal(parsed.validation, by_hand.validation)
    with pytest.raises(survpkg.InputError, match=r"'karno' has a value for which log2\(karno\) is undefined"):
        parsed.predict_risk(veteran.assign(karno=0))


def test_a_column_that_has_the_name_wins(veteran):
    frame = veteran.assign(**{"log(age)": veteran.karno, "a:b": veteran.trt})
    found, expected = (
        fit_veteran(frame, **PLAIN, covariates=listed).coefficients
        for listed in (["log(age)", "a:b"], ["karno", "trt"])
    )
    assert_allclose(found.estimate, expected.estimate)


@pytest.mark.parametrize(
    ("covariate", "message"),
    [
        (
            "log(prior)",
            r"'prior' has a value for which log\(prior\) is undefined.* in index 0, 2, .*log1p takes 0",
        ),
        ("sqrt(celltype)", "needs numbers"),
        ("log(agee)", "no column 'agee'.*'age'"),
        ("exp(age)", r"no column 'exp\(age\)'"),
        ("__import__('os').getcwd()", "no column"),
        ("age:age", "different parts"),
        ("log(time)", "already the time column"),
    ],
)
def test_a_formula_without_meaning_is_refused(veteran, covariate, message):
    with pytest.raises(survpkg.InputError, match=message):
        fit_veteran(veteran, **PLAIN, covariates=["karno", covariate])


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"estimator": "npmle", "penalty": "lasso"},
        {"estimator": "buckley_james", "penalty": "scad"},
        {"grouped": True, "resampling": {"replicates": 3}},
        {"screen": {"keep": 1}, "criterion": "cv", "lambdas": [0.1, 0.01]},
        {"resampling": {"replicates": 3, "method": "influence"}, "inference": {"method": "double_selection"}},
        {"missing": "impute", "imputation": {"count": 3}},
    ],
)
def test_a_product_is_kept_with_its_parts_wherever_their_zeros_lie(modified, settings):
    frame = modified.assign(z=modified.z.mask(modified.index < 40)) if "missing" in settings else modified
    settings = {"time": "time", "event": "event", "covariates": ["x:trt", "z", "site:z"]} | settings
    moved = frame.assign(x=frame.x + 50, trt=frame.trt + 1)
    one, other = survpkg.fit(frame, **settings), survpkg.fit(moved, **settings)
    table = one.coefficients.set_index("term")
    assert table.selected[["x", "trt", "x:trt"]].all()
    assert table.se_formula[table.selected].notna().all()
    assert other.coefficients.selected.equals(one.coefficients.selected)
    # The light ridge of the imputer, and the jumps of Buckley and James's U, do depend on the zeros.
    tolerance = 0.05 if "missing" in settings or "scad" in settings.values() else 1e-5
    risks = one.predict_risk(frame) - other.predict_risk(moved)
    assert risks.std() < tolerance


def test_without_hierarchy_a_product_may_stand_alone(modified):
    frame = modified.assign(trt=modified.trt - 0.5)
    table = survpkg.fit(
        frame, time="time", event="event", covariates=["x", "trt", "x:trt"], hierarchy=False
    ).coefficients
    assert table.selected.tolist() == [False, False, True]


@pytest.mark.slow
def test_imputing_a_part_keeps_the_products_effect(modified):
    settings = {
        "time": "time",
        "event": "event",
        "covariates": ["x:trt"],
        "penalty": "none",
        "missing": "impute",
    }
    full, imputed = (
        survpkg.fit(frame, **settings).coefficients.iloc[2]
        for frame in (modified, modified.assign(x=modified.x.mask(modified.index % 5 < 2)))
    )
    # Imputing without the product would shrink it by the 40% that are empty, or by 5 standard errors.
    assert abs(imputed.effect - full.effect) < 2 * full.effect_se


def test_periods_are_survsplits(veteran):
    fit = fit_veteran(veteran, **PERIODS)
    table = fit.coefficients
    assert table.term.tolist() == ["karno[0-30]", "karno[30-100]", "karno[100-]", "age"]
    assert_allclose(
        table[["estimate", "se"]].T, [checks_from_r("periods"), checks_from_r("periods_se")], rtol=1e-5
    )
    assert_allclose(
        fit_veteran(veteran, **PERIODS, variance="robust").coefficients.se,
        checks_from_r("periods_robust_se"),
        rtol=1e-5,
    )
    expected = checks_from_r("periods_curve")
    assert_allclose(
        fit.predict(veteran[:1], [20, 100, 200]).iloc[0], expected[["median", "20", "100", "200"]], rtol=1e-6
    )
    assert fit.residuals().index.equals(veteran.index)
    with pytest.raises(survpkg.InputError, match="no one risk score"):
        fit.predict_risk(veteran)


def test_under_po_periods_are_start_stop_rows_and_go_through_the_chain(veteran):
    centred = veteran.karno - veteran.karno.mean()
    early = veteran.assign(
        entry=0,
        time=veteran.time.clip(upper=60),
        status=veteran.status * (veteran.time <= 60),
        a=centred,
        b=0,
    )
    late = veteran[veteran.time > 60].assign(entry=60, a=0, b=centred)
    by_hand = fit_veteran(pd.concat([early, late]), **PLAIN, covariates=["a", "b"], entry="entry", error="po")
    settings = PLAIN | {"covariates": ["karno"], "periods": {"karno": 60}, "error": "po"}
    summary = analyse(
        veteran, VETERAN | settings | {"validation": {"folds": 2}, "resampling": {"replicates": 20}}
    )
    assert_allclose(summary.results.coefficients.estimate, by_hand.coefficients.estimate, rtol=1e-7)
    first = by_hand.predict_survival(early, [60])[60]
    then = by_hand.predict_survival(veteran.assign(a=0, b=centred), [200], given=60)[200]
    assert_allclose(summary.results.predict_survival(veteran, [200])[200], first * then, rtol=1e-6)
    at_zero = summary.results.predict_survival(veteran[:1].assign(karno=0), summary.results.baseline.time)
    assert_allclose(summary.results.baseline.survival, at_zero.iloc[0], rtol=1e-9)
    measures = summary.results.validation.groupby("measure").value.first()
    assert (measures["rows"], measures["brier"] < measures["brier_without_covariates"]) == (137, True)
    assert "was allowed to change at time 60" in render([Section("a", "d", summary)])


def test_a_patients_periods_get_one_imputed_value(veteran):
    fit = fit_veteran(
        veteran.assign(karno=veteran.karno.mask(veteran.index % 4 == 0)),
        **PERIODS,
        missing="impute",
        imputation={"count": 3},
    )
    assert len(fit.imputations) == 3 * (veteran.index % 4 == 0).sum()
    assert fit.coefficients.effect[0] < fit.coefficients.effect[2]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"periods": {"karno": 2000}}, "periods.karno: there is no event after 2000"),
        ({"periods": {"karnoo": 20}}, "periods: there is no linear covariate 'karnoo'"),
        ({"estimator": "marginal"}, "periods: can't go with marginal"),
        ({"estimator": "npmle", "error": "po"}, "periods: can't go with npmle"),
        ({"estimator": "buckley_james"}, "periods: can't go with buckley_james"),
    ],
)
def test_periods_that_cannot_be_fitted_are_refused(veteran, settings, message):
    with pytest.raises(survpkg.InputError, match=message):
        fit_veteran(veteran, **PERIODS | settings)


def test_given_divides_by_the_chance_of_getting_that_far(veteran):
    fit = fit_veteran(veteran, error="po")
    plain, given = (
        fit.predict_survival(veteran, [50, 200]),
        fit.predict_survival(veteran, [20, 200], given=50),
    )
    assert_allclose(given, np.column_stack([np.ones(137), plain[200] / plain[50]]))
    assert_allclose(fit.predict_incidence(veteran, [20, 200], given=50), 1 - given, atol=1e-12)
    with pytest.raises(survpkg.InputError, match="given: "):
        fit.predict_survival(veteran, [20], given=-1)
