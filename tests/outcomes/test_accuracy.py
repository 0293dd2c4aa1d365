"""The measures of accuracy, against R and by hand."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from survpkg.outcomes.kaplan_meier import KaplanMeier, log_rank, product_limit
from survpkg.outcomes.right_censored import SurvivalTimes
from tests.support import fit_veteran, from_r


def outcome_of(time, event, entry=None, strata=None):
    stratum = np.zeros(len(time), np.int64) if strata is None else pd.factorize(strata)[0]
    return SurvivalTimes(
        np.array(time, float),
        np.array(event, bool),
        None if entry is None else np.array(entry, float),
        stratum,
    )


def test_concordance_matches_r(veteran, heart):
    risk = fit_veteran(veteran, penalty="none").predict_risk(veteran).to_numpy()
    plain = outcome_of(veteran.time, veteran.status)
    assert_allclose(plain.concordance(np.ones(137), risk), from_r("veteran_concordance"), rtol=1e-8)
    # In R's formula, a higher value goes with a later event.
    within, weights = (
        outcome_of(veteran.time, veteran.status, strata=veteran.celltype),
        1.0 + np.arange(1, 138) % 3,
    )
    found = within.concordance(weights, -veteran.karno.to_numpy(float))
    assert_allclose(found, from_r("veteran_concordance_weights_strata"), rtol=1e-8)
    delayed = outcome_of(heart.stop, heart.event, heart.start)
    found = delayed.concordance(np.ones(len(heart)), -heart.age.to_numpy(), heart.id.to_numpy())
    assert_allclose(found, from_r("heart_concordance"), rtol=1e-8)


def test_the_log_rank_test_matches_r(veteran):
    found, _ = log_rank(
        outcome_of(veteran.time, veteran.status), np.ones(137), pd.factorize(veteran.celltype)[0]
    )
    assert_allclose(found, from_r("veteran_log_rank")[0], rtol=1e-8)
    within = outcome_of(veteran.time, veteran.status, strata=veteran.celltype)
    found, _ = log_rank(within, np.ones(137), veteran.trt.to_numpy() - 1)
    assert_allclose(found, from_r("veteran_log_rank_strata")[0], rtol=1e-8)


def test_kaplan_meier_with_delayed_entry_matches_r(heart):
    survival, variance = KaplanMeier.of(
        outcome_of(heart.stop, heart.event, heart.start), np.ones(len(heart))
    ).at(100)
    assert_allclose([survival, survival * np.sqrt(variance)], from_r("heart_kaplan_meier_100"), rtol=1e-8)


def test_the_brier_score_of_five_patients_worked_by_hand():
    # The event at 2 comes before the censoring there, which leaves 2 of 3 uncensored. At time 3 the first two
    # patients have the weight 1, the censored one 0, and the last two 3/2.
    outcome = outcome_of([1, 2, 2, 3, 4], [1, 1, 0, 1, 0])
    survival = np.array([0.1, 0.2, 0.5, 0.4, 0.7])
    assert_allclose(
        outcome.brier_terms(np.ones(5), survival, 3).sum(), (0.01 + 0.04 + 1.5 * (0.16 + 0.09)) / 5
    )
    # The last patient is censored exactly at 4, and so has survived it.
    assert (
        outcome.brier_terms(np.ones(5), survival, 4).sum()
        == outcome.brier_terms(np.ones(5), survival, 3).sum()
    )
    assert np.isnan(outcome.brier_terms(np.ones(5), survival, 4.5).sum())


def test_the_product_limit_passes_over_empty_risk_sets_and_starts_each_curve_afresh():
    at_risk, left = np.array([4.0, 0, 2, 5, 2]), np.array([3.0, 0, 1, 4, 1])
    assert_allclose(product_limit(at_risk, left), [3 / 4, 3 / 4, 3 / 8, 3 / 10, 3 / 20])
    starts = np.array([True, False, False, True, False])
    assert_allclose(product_limit(at_risk, left, starts), [3 / 4, 3 / 4, 3 / 8, 4 / 5, 2 / 5])
