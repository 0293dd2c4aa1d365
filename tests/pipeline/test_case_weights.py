"""A case weight is a count of patients or a sampling weight, and the uncertainty must follow suit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from tests.support import fit_veteran


@pytest.fixture
def sampled(veteran):
    return veteran.assign(w=np.random.default_rng(0).uniform(500, 1500, len(veteran)))


@pytest.mark.parametrize("estimator", ["ee", "npmle"])
def test_weights_that_are_not_whole_default_to_the_robust_variance(sampled, estimator):
    keys = {
        "case_weights": "w",
        "estimator": estimator,
        "lambdas": [0.1, 0.02],
        "resampling": {"replicates": 3},
    }
    default, robust = fit_veteran(sampled, **keys), fit_veteran(sampled, **keys, variance="robust")
    assert_frame_equal(default.coefficients, robust.coefficients)


def test_large_whole_weights_are_doubted_until_the_variance_is_named(sampled):
    for variance, count in [(None, 1), ("model", 0), ("robust", 0)]:
        fit = fit_veteran(sampled.round(), case_weights="w", variance=variance)
        assert sum("sampling weights" in warning for warning in fit.warnings) == count


@pytest.mark.parametrize("method", ["perturbation", "influence"])
def test_replicates_take_a_count_as_that_many_patients(veteran, method):
    """Nine copies of each row have a third of the standard error that the rows have alone."""
    keys = {"penalty": "none", "covariates": ["celltype", "karno"]}
    nine = fit_veteran(
        veteran.assign(w=9), **keys, case_weights="w", resampling={"replicates": 300, "method": method}
    )
    once = fit_veteran(veteran, **keys, variance="robust")
    # The standard deviation of 300 draws has a relative error of 1 / √600, which is 4%.
    assert_allclose(nine.coefficients.se, once.coefficients.se / 3, rtol=0.13)
