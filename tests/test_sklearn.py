import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, RFECV, SelectFromModel
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import survpkg
from survpkg.sklearn import SurvivalModel
from tests.support import VETERAN, fit_veteran, from_r


@pytest.fixture
def outcome(veteran):
    return np.rec.fromarrays([veteran.status == 1, veteran.time], names=["died", "days"])


def test_it_gives_the_numbers_of_fit_and_survives_cloning_and_pickling(veteran, outcome):
    frame, fit = veteran[VETERAN["covariates"]], fit_veteran(veteran, penalty="none")
    model = clone(SurvivalModel(penalty="none", categorical={"celltype": "large"})).fit(frame, outcome)
    model = pickle.loads(pickle.dumps(model))
    assert_allclose(model.coef_, fit.coefficients.estimate)
    assert_allclose(model.score(frame, outcome), from_r("veteran_concordance")[0])
    curves = [curve([30, 90]) for curve in model.predict_survival_function(frame[:2])]
    assert_allclose(curves, fit.predict_survival(frame[:2], [30, 90]))


def test_it_is_tuned_in_a_pipeline(veteran, outcome):
    grid = {"survivalmodel__lambdas": [100, 0.01], "survivalmodel__error": ["ph", "po"]}
    search = GridSearchCV(make_pipeline(StandardScaler(), SurvivalModel()), grid, cv=3, error_score="raise")
    search.fit(veteran[["karno", "age"]].to_numpy(), outcome)
    assert search.best_params_["survivalmodel__lambdas"] == 0.01
    assert search.cv_results_["mean_test_score"][0] == 0.5


def test_misuse_gets_a_message(veteran):
    with pytest.raises(NotFittedError):
        SurvivalModel().predict(veteran)
    with pytest.raises(survpkg.InputError, match="structured array of 137 rows"):
        SurvivalModel().fit(veteran[["karno"]], veteran.time)


def test_a_fold_that_lacks_a_flag_or_a_level_is_fitted_and_scored(veteran, outcome):
    rare = veteran.index < 8  # all in the first fold
    frame = veteran[["karno"]].assign(
        flag=rare * 1, site=np.where(rare, "a", np.array(["b", "c"])[veteran.index % 2])
    )
    frame["zone"] = np.where(veteran.index > 128, "x", "y")
    model = SurvivalModel(categorical={"site": "a"}, unpenalized=["flag"], initial="ridge")
    search = GridSearchCV(model, {"lambdas": [100, 0.01]}, cv=3, error_score="raise").fit(frame, outcome)
    assert search.best_params_ == {"lambdas": 0.01}
    model = clone(model).fit(frame[["flag", "karno", "site"]][8:], outcome[8:])
    assert (model.coef_[0], model.coef_[1] < 0, len(model.coef_)) == (0, True, 3)
    assert "constant in the rows fitted: flag" in model.fit_.warnings[0]
    with pytest.warns(UserWarning, match=r"'site' has a level that the fit has not seen \(a\)"):
        model.predict(frame[["flag", "karno", "site"]])


def test_score_refuses_what_it_cannot_score(veteran, outcome):
    model = SurvivalModel().fit(frame := veteran[["karno"]], outcome)
    with pytest.raises(survpkg.InputError, match="sample_weight must have a number for each of the 137 rows"):
        model.score(frame, outcome, np.ones(140))
    with pytest.raises(survpkg.InputError, match="'t' is missing, infinite or negative at index 3"):
        model.score(
            frame, np.rec.fromarrays([outcome.died, veteran.time.mask(veteran.index == 3)], names="e,t")
        )


@pytest.fixture
def numbers(veteran):
    return veteran[["age", "karno", "diagtime", "prior"]]


def test_it_selects_features_for_scikit_learn(numbers, outcome):
    outcome = np.array(outcome.tolist(), outcome.dtype.descr)  # as Surv makes it; RFE takes no record array
    selector = SelectFromModel(SurvivalModel(), threshold=1e-9).fit(numbers, outcome)
    assert list(selector.get_feature_names_out()) == ["karno"]
    selector = RFE(SurvivalModel(penalty="none"), n_features_to_select=1).fit(numbers.to_numpy(), outcome)
    assert list(selector.support_) == [False, True, False, False]


def test_an_importance_is_the_spread_of_a_columns_part_of_the_risk(veteran, outcome):
    frame = veteran[["celltype", "karno", "prior"]].assign(same=1)
    model = SurvivalModel(penalty="none").fit(frame, outcome)
    estimate = model.fit_.coefficients.set_index("term").estimate
    cells = veteran.celltype.map(lambda level: estimate.get(f"celltype[{level}]", 0))
    parts = [cells, estimate["karno"] * veteran.karno, estimate["prior"] * veteran.prior, 0 * cells]
    assert_allclose(model.feature_importances_, np.std(parts, axis=1))
    selector = SelectFromModel(model, importance_getter="feature_importances_", prefit=True)
    assert list(selector.get_support()) == [True, True, False, False]


def test_curves_have_scikit_survivals_steps_and_arrays(numbers, outcome):
    model = SurvivalModel(error="po").fit(numbers, outcome)
    curves, array = (model.predict_survival_function(numbers[:3], each) for each in (False, True))
    assert list(curves[0].x) == sorted(set(outcome.days)) == list(model.unique_times_)
    assert_allclose([curve.y for curve in curves], array)
    assert_allclose(array, model.fit_.predict_survival(numbers[:3], model.unique_times_))
    assert curves[1](curves[1].x[5] + 0.5) == curves[1].y[5]
    assert_allclose(np.exp(-model.predict_cumulative_hazard_function(numbers[:3], return_array=True)), array)


def test_it_takes_competing_events_empty_cells_transforms_and_strata(pbc):
    frame = pbc[["age", "bili", "copper", "sex"]]
    outcome = np.rec.fromarrays([pbc.status, pbc.time], names="status,time")
    keys = {"covariates": ["age", "log(bili)", "copper"], "missing": "impute", "strata": "sex"}
    keys |= {"imputation": {"count": 3}}
    model = clone(SurvivalModel(cause=2, **keys)).fit(frame, outcome)
    fit = survpkg.fit(pbc, time="time", event={"column": "status", "values": [2], "competing": [1]}, **keys)
    assert_allclose(model.coef_, fit.coefficients.estimate)
    assert_allclose(model.predict_incidence_function(frame)[0](1000), fit.predict_incidence(pbc[:1], [1000]))
    assert 0.8 < model.score(frame, outcome) < 0.9
    with pytest.raises(survpkg.InputError, match="subdistribution model says nothing"):
        model.predict_survival_function(frame)
    with pytest.raises(survpkg.InputError, match="structured array"):
        model.fit(frame, np.rec.fromarrays([pbc.time, pbc.status]))


@pytest.fixture(scope="module")
def sites():
    """`strong` and `weak` have effects. `proxy` has none, but follows the site, which has a large one."""
    generator = np.random.default_rng(0)
    site, (noise, weak, proxy, strong) = np.arange(300) % 3, generator.normal(size=(4, 300))
    frame = pd.DataFrame({"noise": noise, "site": site, "weak": weak, "proxy": proxy + 2 * site})
    time = generator.exponential(np.exp(-1.2 * strong - 0.4 * weak - 3 * site))
    outcome = np.array([(True, each) for each in time], [("died", bool), ("days", float)])
    return frame.assign(strong=strong), outcome


NAMING = {
    "strata": {"strata": "site"},
    "covariates": {"strata": "site", "covariates": ["strong", "noise", "weak"], "unpenalized": ["weak"]},
    "product": {"strata": "site", "covariates": ["noise:strong", "weak"]},
    "curve": {"strata": "site", "smooth": [{"of": "noise"}]},
    "screen": {"strata": "site", "screen": {"keep": 2, "besides": ["noise"]}},
}


@pytest.mark.parametrize("getter", ["auto", "feature_importances_"])
@pytest.mark.parametrize("settings", NAMING.values(), ids=NAMING)
def test_selectors_pick_the_right_columns_whatever_the_settings_name(sites, settings, getter):
    model = SurvivalModel(**settings)
    for selector in (
        SelectFromModel(model, threshold=0.2, importance_getter=getter),
        RFE(model, n_features_to_select=2, importance_getter=getter),
    ):
        assert list(selector.fit(*sites).get_feature_names_out()) == ["weak", "strong"]


def test_rfe_follows_columns_by_their_first_place_and_stays_stratified(sites):
    frame, outcome = sites
    model = SurvivalModel(penalty="none", strata="x1")
    selector = RFE(model, n_features_to_select=2).fit(frame.to_numpy(), outcome)
    assert list(selector.get_feature_names_out()) == ["x2", "x4"]
    direct = SurvivalModel(penalty="none", strata="site", covariates=["weak", "strong"]).fit(frame, outcome)
    assert_allclose(selector.estimator_.coef_, direct.coef_)
    assert_allclose(selector.predict(frame.to_numpy()), direct.predict(frame))
    with pytest.raises(survpkg.InputError, match="no column 'x1'"):
        selector.estimator_.predict_survival_function(selector.transform(frame.to_numpy()))
    assert list(SelectFromModel(direct, threshold=0.2, prefit=True).get_support(indices=True)) == [2, 4]


def test_rfe_keeps_a_covariate_with_no_effect_before_a_column_that_is_none(sites):
    selector = RFE(SurvivalModel(covariates=["noise"], lambdas=100), n_features_to_select=1)
    assert list(selector.fit(*sites).get_feature_names_out()) == ["noise"]


def test_rfecv_and_a_pipeline_follow_the_columns_too(sites):
    model = SurvivalModel(penalty="none", strata="site", covariates=["weak", "strong"])
    selector = RFECV(model, cv=KFold(2), scoring=SurvivalModel.score, min_features_to_select=2, step=3).fit(
        *sites
    )
    assert list(selector.get_feature_names_out()) == ["weak", "strong"]
    steps, getter = make_pipeline(StandardScaler(), model), "named_steps.survivalmodel.coef_"
    selector = RFE(steps, n_features_to_select=1, importance_getter=getter).fit(*sites)
    assert list(selector.get_feature_names_out()) == ["strong"]


def test_a_search_inside_rfe_is_refused_once_it_lacks_the_strata(sites):
    search = GridSearchCV(SurvivalModel(strata="site"), {"penalty": ["none"]}, cv=2, error_score="raise")
    with pytest.raises(survpkg.InputError, match="RFE has removed 'site'"):
        RFE(search, importance_getter="best_estimator_.coef_").fit(*sites)


@pytest.mark.parametrize("getter", ["auto", "feature_importances_"])
def test_selectors_take_a_factor_whole(veteran, outcome, getter):
    outcome = np.array(outcome.tolist(), outcome.dtype.descr)
    frame = veteran[["age", "celltype", "prior", "karno"]]
    selector = SelectFromModel(SurvivalModel(penalty="none"), threshold=0.2, importance_getter=getter)
    assert list(selector.fit(frame, outcome).get_feature_names_out()) == ["celltype", "karno"]
    model = SurvivalModel(penalty="none", categorical={"celltype": 0})
    selector = RFE(model, n_features_to_select=2, importance_getter=getter)
    selector.fit(frame.assign(celltype=frame.celltype.factorize()[0]), outcome)
    assert list(selector.get_feature_names_out()) == ["celltype", "karno"]
    assert len(selector.estimator_.coef_) == 4
