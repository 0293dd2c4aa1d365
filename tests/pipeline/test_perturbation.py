from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

import survpkg
from survpkg.numerics.intervals import INTERVALS
from survpkg.pipeline import RESAMPLE
from survpkg.pipeline.perturbation import Replicate, count_failures, generator_for, perturb
from tests.support import VETERAN, chain_of, design_and_model, fit_veteran


def replicates_of(frame, settings, seed, count):
    return RESAMPLE.compute(chain_of(frame, **settings, seed=seed), f"1-{count}")


def test_multipliers_are_exponential(pbc):
    _, model = design_and_model(
        pbc, time="time", event={"column": "status", "values": [2]}, covariates=["age"]
    )
    draws = [model.sample.perturbation()(generator_for(1, number)).multipliers for number in range(10)]
    assert kstest(np.concatenate(draws), "expon").pvalue > 1e-4


def test_no_two_pairs_of_seed_and_replicate_share_their_draws():
    assert len({generator_for(seed, number).random() for seed in range(9) for number in range(9)}) == 81


@pytest.mark.parametrize("solver", ["one_step", "iterated"])
def test_a_replicate_is_the_whole_analysis_under_its_weights(veteran, solver):
    settings = VETERAN | {"error": "po", "solver": solver}
    design, _ = design_and_model(veteran, **settings)
    replicates = replicates_of(veteran, settings, 7, 4)
    assert len({replicate.strength for replicate in replicates}) == 4
    for replicate in replicates:
        weights = generator_for(7, replicate.number).standard_exponential(len(veteran))[design.units()]
        fit = survpkg.fit(veteran.assign(weight=weights), **settings, case_weights="weight", variance="model")
        # A replicate keeps the data's n, where this fit takes the sum of the weights for it.
        path = fit.path.groupby("step")
        bic = 2 * path.loss.first() + fit.selection.df * np.log(len(veteran))
        expected = path.get_group(bic.idxmin()).estimate
        assert_array_equal(replicate.coefficients != 0, expected != 0)
        if solver == "one_step":  # the grid of the iterated path depends on n as well
            assert_allclose(replicate.coefficients, expected, rtol=1e-6)


def test_a_multiplier_counts_as_copies_of_a_patient_in_the_robust_variance(veteran):
    copies = 1 + np.arange(len(veteran)) % 3
    settings = VETERAN | {"error": "po", "variance": "robust"}
    design, model = design_and_model(veteran, **settings)
    perturbed = (
        replace(model, sample=model.sample.reweighted(copies)).fit().rescaled(1 / design.encoder.scale)
    )
    repeated = survpkg.fit(veteran.loc[veteran.index.repeat(copies)], **settings).coefficients
    assert_allclose(np.sqrt(np.diag(perturbed.covariance)), repeated.initial_se, rtol=1e-7)


def test_without_a_penalty_replicates_spread_as_the_robust_variance_says():
    generator = np.random.default_rng(0)
    # Twins in one cluster double the variance, so one weight for each row would fall 29% short.
    marker = generator.normal(size=400)
    columns = {"id": np.arange(400), "z": marker, "time": generator.exponential(np.exp(-marker)), "event": 1}
    frame = pd.concat([pd.DataFrame(columns)] * 2)
    settings = {"time": "time", "event": "event", "cluster": "id", "penalty": "none"}
    table = survpkg.fit(frame, **settings, resampling={"replicates": 600}).coefficients
    assert_allclose(table.se, table.initial_se, rtol=0.12)  # 4 Monte Carlo errors of 1 / √1200


@pytest.mark.slow
def test_marginal_replicates_spread_as_the_information_says(veteran):
    settings = {"covariates": ["karno", "age"], "categorical": {}, "estimator": "marginal", "penalty": "none"}
    table = fit_veteran(veteran[::2], **settings, error="po", resampling={"replicates": 200}).coefficients
    assert_allclose(table.se, table.initial_se, rtol=0.2)  # 4 Monte Carlo errors of 1 / √400


def test_the_summary_is_that_of_the_replicates(veteran):
    replicates = replicates_of(veteran, VETERAN, 3, 19)
    draws = np.sort([replicate.coefficients for replicate in replicates], axis=0)
    table = fit_veteran(
        veteran, seed=3, resampling={"replicates": 19, "level": 0.8, "interval": "percentile"}
    ).coefficients
    assert_allclose(table.se, draws.std(axis=0, ddof=1))
    assert_allclose(table.selection_frequency, np.count_nonzero(draws, axis=0) / 19)
    # 19 draws cut the line into 20 parts, so 10% lies below the second and above the last but one.
    assert_allclose(
        table.loc[table.selected, ["lower", "upper"]].T, draws[[1, -2]][:, table.selected], atol=1e-12
    )


def test_the_normal_interval_is_centred_on_the_estimate():
    interval = INTERVALS["normal"](np.array([5.0]), np.array([[0.0], [2], [4]]), 0.95)  # the spread is 2
    assert_allclose(interval[:, 0], [5 - 2 * 1.959963985, 5 + 2 * 1.959963985])


def test_a_failed_replicate_keeps_its_cause_and_the_rest_go_on():
    outcomes = iter([True, False, True])

    def chain(_):
        if not next(outcomes):
            raise survpkg.ConvergenceError("stuck")
        return 0.1, np.ones(2), np.ones(3)

    replicates = perturb(chain, 2, 1, range(1, 4))
    assert [replicate.failure for replicate in replicates] == [None, "stuck", None]
    assert np.isnan(replicates[1].coefficients).all()


def test_the_combined_interval_holds_both_others_unless_the_term_was_dropped():
    # Of 39 draws, the ends are the least and the greatest. Their standard deviation is √(28 × 11 / 39 / 38).
    draws = np.tile(np.r_[np.zeros(11), np.ones(28)][:, None], 2)
    lower, upper = INTERVALS["combined"](np.array([1.0, 0.0]), draws, 0.95)
    assert lower.tolist() == [0, 0]
    assert upper.tolist() == pytest.approx([1 + 1.959964 * np.sqrt(28 * 11 / 39 / 38), 1])


def test_over_a_tenth_failing_is_an_error():
    good, bad = (
        Replicate(1, 0.1, np.ones(1), np.ones(1)),
        Replicate(2, np.nan, np.ones(1), np.ones(1), "stuck"),
    )
    assert count_failures([good] * 9 + [bad]) == {"stuck": 1}
    with pytest.raises(survpkg.ConvergenceError, match=r"1 of 9 replicates failed.*stuck"):
        count_failures([good] * 8 + [bad])
