import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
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
