"""Data sets have the distribution that their design describes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import survpkg
from survpkg.config.population import Population
from survpkg.studies.simulation.covariates import Drawn
from survpkg.studies.simulation.sampling import Sampler, evaluate

ROWS = 40_000
# Four standard errors of a share, or about as many of a mean or a covariance of unit variables.
SHARE, MOMENT = 4 * 0.5 / ROWS**0.5, 4 * (2 / ROWS) ** 0.5


def draw(censoring=None, **design):
    return Sampler.of(Population.parse(design), censoring).draw(ROWS, np.random.default_rng(1))


def test_a_formula_is_arithmetic_with_rs_power_sign():
    # −2² + 3 × (4 − 1) / √4 + sin(π / 2) = −4 + 4.5 + 1
    assert (
        evaluate("-x^2 + 3 * (w - 1) / sqrt(w) + sin(pi / 2)", {"x": np.array([2]), "w": np.array([4])})
        == 1.5
    )


@pytest.mark.parametrize(
    ("error", "distribution"),
    [
        ("ph", stats.gumbel_l.cdf),
        ("po", stats.logistic.cdf),
        ("probit", stats.norm.cdf),
        ({"odds_rate": 0.5}, lambda x: 1 - (1 + 0.5 * np.exp(x)) ** -2),
    ],
)
def test_the_transformed_times_have_the_familys_errors(error, distribution):
    frame = draw(
        coefficients=[1, -0.5],
        distributions={"x": {"uniform": [0, 1]}, "arm": {"bernoulli": 0.3}},
        curves=[{"of": "x", "shape": "x^2"}, {"of": "x", "by": "arm", "shape": "2 * x"}],
        error=error,
        time="exp(h / 3)",
    )
    predictor = frame.z1 - 0.5 * frame.z2 + frame.x**2 + 2 * frame.arm * frame.x
    assert stats.kstest(3 * np.log(frame.time) + predictor, distribution).pvalue > 0.001
    assert frame.event.all()


def test_the_covariates_have_their_stated_moments():
    design = {"coefficients": [1] * 4, "correlation": 0.5, "sigma": 2}
    design["distributions"] = {"z2": {"bernoulli": 0.2}, "z4": {"uniform": [1, 4]}}
    means = [0, 0.2, 0, 2.5]
    covariance = np.array([[1, 0, 0.25, 0], [0, 0.16, 0, 0], [0.25, 0, 1, 0], [0, 0, 0, 0.75]])
    sums = np.random.default_rng(0).normal(size=(12, 4))
    assert_allclose(
        Drawn(Population.parse(design)).moments(sums), [sums @ means, np.diag(sums @ covariance @ sums.T)]
    )
    frame = draw(**design)
    covariates = frame[["z1", "z2", "z3", "z4"]]
    assert_allclose(covariates.mean(), means, atol=MOMENT)
    assert_allclose(covariates.cov(), covariance, atol=MOMENT)
    assert stats.kstest((frame.y - covariates.sum(axis=1)) / 2, "norm").pvalue > 0.001


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"sigma": 1},
        {"follow_up": {"distribution": "exponential", "scale": "exp(z1)"}},
        {"follow_up": {"end": 3}},
    ],
)
def test_the_censoring_rate_is_the_one_asked_for(design):
    assert 1 - draw(0.3, coefficients=[1], **design).event.mean() == pytest.approx(0.3, abs=SHARE)


def test_without_a_rate_the_follow_up_is_the_designs():
    frame = draw(coefficients=[0], follow_up={"distribution": "exponential", "scale": 2, "end": 1})
    # T is Exp(1) and C is Exp(1/2), so an event by time 1 has the chance (1 − e^−1.5) / 1.5.
    assert frame.event.mean() == pytest.approx(-np.expm1(-1.5) / 1.5, abs=SHARE)
    assert frame.time.max() == 1


def test_each_step_of_missingness_takes_from_the_rows_that_are_left():
    steps = [{"columns": ["z1", "z2"], "log_odds": "-1 + y"}, {"columns": ["z1"], "log_odds": 0}]
    frame = draw(coefficients=[0, 0, 1], sigma=1, missing=steps)
    first = frame.z2.isna()
    for rows in (frame.y > 0, frame.y < 0):
        assert first[rows].mean() == pytest.approx(expit(frame.y[rows] - 1).mean(), abs=1.5 * SHARE)
    assert frame.z1[first].isna().all()
    assert frame.z1[~first].isna().mean() == pytest.approx(0.5, abs=1.5 * SHARE)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"sigma": 1, "censoring": 0.7}, r"can censor from 0\.00 to 0\.50 of its rows, and not 0\.7"),
        ({"follow_up": {"end": 0.1}, "censoring": 0.2}, "can censor from 0.8"),
        ({"time": "exp(-h)"}, "must be positive, and rise with h"),
        ({"time": "h"}, "must be positive, and rise with h"),
        ({"time": "9^9^9^9"}, "infinite or undefined"),
        ({"follow_up": {"scale": "z1"}}, "scale: z1 must be positive"),
        ({"missing": [{"columns": ["z1"], "log_odds": "log(z1)"}]}, r"log\(z1\) is infinite or undefined"),
    ],
)
def test_a_design_that_cant_be_drawn_says_why(design, message):
    with pytest.raises(survpkg.InputError, match=message):
        draw(coefficients=[1], **design)
