import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import survpkg
from survpkg.api import analyse
from survpkg.cohort.splits import TUNING, VALIDATION, assign_folds, hold_out
from survpkg.results.writing.methods import method
from tests.support import VETERAN, chain_of, design_and_model, fit_veteran

HEART = {"entry": "start", "time": "stop", "event": "event", "cluster": "id"}


@pytest.mark.parametrize(
    "settings",
    [
        {"error": "po"},
        {"estimator": "buckley_james"},
        {"smooth": [{"of": "age"}, {"of": "karno", "by": "trt", "knots": 1}], "criterion": "cv"},
        {"screen": {"keep": 2}, "criterion": "cv"},
        {"strata": "prior", "covariates": ["celltype", "karno"]},
    ],
    ids=str,
)
def test_a_split_is_a_fit_of_its_training_rows_alone(veteran, tmp_path, settings):
    held = hold_out(design_and_model(veteran, **VETERAN | settings)[0], 40, seed=1)
    veteran[held].to_csv(tmp_path / "held.csv", index=False)
    split = fit_veteran(veteran, **settings, validation={"holdout": 40, "times": [20, 90]})
    apart = fit_veteran(
        veteran[~held], **settings, validation={"path": str(tmp_path / "held.csv"), "times": [20, 90]}
    )
    for table in ("validation", "calibration", "risk_groups"):
        ours, theirs = (getattr(fit, table).drop(columns="scheme") for fit in (split, apart))
        assert_frame_equal(ours, theirs, rtol=1e-9)
    # With no held-out row censored by then, the Brier score is a plain mean squared error.
    rows = veteran[held]
    assert rows.status[rows.time <= 20].all()
    error = (rows.time > 20) - apart.predict_survival(rows, 20)[20]
    assert_allclose(apart.validation.query("measure == 'brier'").value.iloc[0], (error**2).mean())
    high = apart.predict_risk(rows) > np.sort(apart.predict_risk(veteran[~held]))[48]
    assert apart.risk_groups.query("group == 'high'").at_risk.iloc[0] == high.sum()


def test_folds_keep_clusters_whole_share_the_events_and_ignore_the_order_of_the_rows(heart):
    def folds(frame):
        return frame.assign(fold=assign_folds(design_and_model(frame, **HEART)[0], 5, 1, VALIDATION))

    split = folds(heart)
    assert (split.groupby("id").fold.nunique() == 1).all()
    assert split.groupby("fold").event.sum().tolist() == [15] * 5
    assert_frame_equal(folds(heart[::-1])[::-1], split)


def test_under_delayed_entry_it_ranks_and_scores_no_curve(heart):
    fit = survpkg.fit(heart, **HEART, error="po", penalty="none", validation={"folds": 3})
    measures = fit.validation.set_index("measure").value
    assert (measures["rows"], measures["events"]) == (172, 75)
    assert 0.5 < measures["concordance"] < 0.7
    assert ("brier" not in measures, fit.calibration.empty) == (True, True)


@pytest.mark.parametrize("rare", ["a", "z"])
def test_a_level_that_a_split_lacks_is_no_obstacle(veteran, rare):
    frame = veteran.assign(celltype=veteran.celltype.mask(veteran.index == 0, rare))
    assert fit_veteran(frame, categorical={}, validation={"folds": 3}).validation.value.notna().all()


def test_a_fold_that_cannot_be_fitted_costs_only_itself(veteran):
    frame = veteran.assign(x=(veteran.status == 0) | (veteran.index == 0))
    summary = analyse(frame, VETERAN | {"covariates": ["celltype", "x"], "validation": {"folds": 3}})
    fit, alone = summary.results, fit_veteran(frame, covariates=["celltype", "x"])
    assert_frame_equal(fit.coefficients, alone.coefficients)
    assert any("failed in 1 of the 3 folds" in text and "'x'" in text for text in fit.warnings)
    assert fit.validation.value[0] in (91, 92)  # the rows of two folds
    assert "The fit failed in 1 of the folds" in method(summary)


def test_the_cv_criterion_is_the_cross_validated_partial_likelihood(veteran):
    names = ["trt", "karno", "age"]
    settings = VETERAN | {
        "covariates": names,
        "categorical": {},
        "estimator": "npmle",
        "lambdas": [1, 0.03, 0.001],
    }

    def log_likelihood(rows, coefficients):
        predictor, time = rows[names].to_numpy() @ coefficients, rows.time.to_numpy()
        return rows.status @ (predictor - np.log((time >= time[:, None]) @ np.exp(predictor)))

    folds, deviance = assign_folds(design_and_model(veteran, **settings)[0], 10, 1, TUNING), np.zeros(3)
    for fold in range(10):
        rows = veteran[folds != fold]
        path = survpkg.fit(rows, **settings).path.estimate.to_numpy().reshape(3, -1)
        deviance -= [2 * (log_likelihood(veteran, fit) - log_likelihood(rows, fit)) for fit in path]
    assert_allclose(
        survpkg.fit(veteran, **settings, criterion="cv").selection.criterion,
        deviance - deviance[0],
        atol=1e-4,
    )


@pytest.mark.parametrize("estimator", ["ee", "marginal", "buckley_james"])
def test_cross_validation_keeps_the_clear_effect_in_the_fit_and_its_replicates(veteran, estimator):
    settings = {"criterion": "cv", "lambdas": [1, 0.1, 0.01], "resampling": {"replicates": 2}}
    karno = fit_veteran(veteran, estimator=estimator, **settings).coefficients.set_index("term").loc["karno"]
    assert (karno.selected, karno.selection_frequency) == (True, 1)


def test_the_knots_of_a_fold_of_cv_come_from_its_own_rows(veteran):
    chain = chain_of(veteran, **VETERAN, smooth=[{"of": "age"}, {"of": "karno", "knots": [35]}])
    rows = (veteran.age > 45).to_numpy()
    alone = chain_of(veteran[rows], **VETERAN, smooth=[{"of": "age"}, {"of": "karno", "knots": [35]}])
    assert chain.design.encoder.curves[0].knots != alone.design.encoder.curves[0].knots
    assert_allclose(chain.refit(rows).design.matrix, alone.design.matrix, atol=1e-12)
