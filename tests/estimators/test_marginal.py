"""The recursion on its moving grid, against the integral done plainly."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_simpson
from scipy.special import gammaln

import survpkg
from survpkg.estimators.marginal import exact
from tests.estimators import direct
from tests.support import FAMILIES, VETERAN, design_and_model, fit_veteran

SETTINGS = {"time": "time", "event": "event", "estimator": "marginal"}


def evaluate(frame, coefficient, **settings):
    """The likelihood where z has this coefficient."""
    design, model = design_and_model(frame, **SETTINGS, **settings)
    return model.likelihood()(coefficient * design.encoder.scale)


def plain_log_likelihood(error, frame, predictor):
    """The chain of integrals by Simpson's rule, on one fine grid that covers everything."""
    cumulative, hazard = direct.family(error)
    v = np.arange(-predictor.max() - 35, -predictor.min() + (8 if error in ("ph", "probit") else 60), 0.004)
    times = np.unique(frame.time[frame.event])
    last_event = np.searchsorted(times, frame.time, side="right") - 1
    integral, log_scale = np.ones_like(v), 0.0
    for k in range(len(times)):
        dying = v + predictor[(last_event == k) & frame.event, None]
        censored = v + predictor[(last_event == k) & ~frame.event, None]
        with np.errstate(divide="ignore"):
            tie = (np.log(hazard(dying)) - cumulative(dying)).mean(axis=0)
        for log_factor in [tie] * (len(dying) - 1) + [tie - cumulative(censored).sum(axis=0)]:
            integral = cumulative_simpson(
                np.exp(log_factor - log_factor.max()) * integral, dx=0.004, initial=0
            )
            log_scale += log_factor.max() + np.log(integral[-1])
            integral /= integral[-1]
    return log_scale


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(list(FAMILIES.values())), st.sampled_from([0.3, 1, 4]))
def test_the_recursion_equals_the_plain_integral(seed, error, coefficient):
    generator = np.random.default_rng(seed)
    rows = generator.integers(3, 16)
    z = generator.normal(size=rows)
    rank = (generator.normal(size=rows) - coefficient * z).argsort().argsort()
    frame = pd.DataFrame(
        {"z": z, "time": rank // generator.choice([1, 3]), "event": generator.random(rows) < 0.7}
    )
    frame.loc[0, "event"] = True
    expected = plain_log_likelihood(error, frame, coefficient * z)
    assert_allclose(evaluate(frame, coefficient, error=error).value, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("error", [*FAMILIES.values(), {"odds_rate": 30}], ids=str)
def test_with_no_effect_every_order_of_two_thousand_patients_is_equally_likely(error):
    frame = pd.DataFrame({"z": np.arange(2000) % 7, "time": np.arange(2000), "event": True})
    assert_allclose(evaluate(frame, 0.0, error=error).value, -gammaln(2001), rtol=0, atol=1e-6)


@pytest.mark.parametrize("shape", ["untied", "four times", "few events", "outlier"])
def test_under_ph_it_is_efrons_partial_likelihood_on_large_and_awkward_data(shape):
    generator = np.random.default_rng(0)
    z = generator.normal(size=3000)
    z[0] = 400 if shape == "outlier" else z[0]
    rank = generator.exponential(np.exp(-z)).argsort().argsort()
    event = (rank < 20) if shape == "few events" else (generator.random(3000) < 0.7) | (rank == 0)
    time = rank // 750 if shape == "four times" else rank
    risk, expected = np.exp(z), z[event].sum()
    for now in np.unique(time[event]):
        dying = risk[event & (time == now)]
        expected -= np.log(risk[time >= now].sum() - dying.sum() * np.arange(len(dying)) / len(dying)).sum()
    value = evaluate(pd.DataFrame({"z": z, "time": time, "event": event}), 1.0).value
    assert_allclose(value, expected, rtol=0, atol=1e-6)


def test_a_patient_far_out_of_order_leaves_a_plateau_that_the_grid_covers():
    # Under po one density rises and the other falls for 30 units, so their product is flat.
    frame = pd.DataFrame({"z": [-15.0, 15], "time": [1, 2], "event": True})
    # The difference of two logistic errors exceeds d with chance (1 + (d − 1) eᵈ) / (eᵈ − 1)².
    expected = np.log((1 + 29 * np.exp(30)) / np.expm1(30) ** 2)
    assert_allclose(evaluate(frame, 1.0, error="po").value, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("error", [*FAMILIES.values(), {"odds_rate": 30}], ids=str)
def test_strata_in_batches_give_what_they_give_one_by_one(error, monkeypatch):
    generator = np.random.default_rng(0)
    stratum = np.repeat(np.arange(40), [30, *generator.integers(1, 6, 38), 2])
    z, time = generator.normal(size=len(stratum)), generator.integers(1, 5, len(stratum))
    event = generator.random(len(stratum)) < 0.7
    z[-2:], time[-2:], event[-2:] = (
        [-15, 15],
        [1, 2],
        True,
    )  # a plateau, for which one stratum needs more room
    frame = pd.DataFrame({"z": z, "time": time, "event": event, "stratum": stratum})
    results = []
    for rows in (1, 50, 1000):
        monkeypatch.setattr(exact, "BATCH_ROWS", rows)
        at = evaluate(frame, 0.3 if error == "probit" else 1.0, error=error, strata="stratum")
        results.append([at.value, at.score.item(), at.slope.item()])
    assert_allclose(results[1:], [results[0]] * 2, rtol=1e-8, equal_nan=False)


def test_matched_pairs_have_the_conditional_logistic_likelihood_and_need_few_calls(monkeypatch):
    z, calls, plain = np.random.default_rng(0).normal(size=(600, 2)), [], exact.evaluate
    monkeypatch.setattr(exact, "evaluate", lambda *arguments: calls.append(1) or plain(*arguments))
    frame = pd.DataFrame({"z": z.ravel(), "time": [1, 2] * 600, "event": True, "pair": np.arange(1200) // 2})
    expected = -np.log1p(np.exp(z[:, 1] - z[:, 0])).sum()
    assert_allclose(evaluate(frame, 1.0, strata="pair").value, expected, rtol=1e-7)
    assert len(calls) == 2


@pytest.mark.parametrize("error", FAMILIES.values(), ids=FAMILIES)
def test_importance_sampling_converges_to_the_exact_likelihood_near_zero(veteran, error):
    frame = veteran[:40].assign(z=veteran.karno, event=veteran.status, time=veteran.time // 20)[
        ["z", "time", "event"]
    ]
    integrated = evaluate(frame, -0.01, error=error)
    sampled = evaluate(frame, -0.01, error=error, integration={"importance": 20_000})
    # The log ratios spread by under 0.5, so these are over 5 Monte Carlo errors.
    assert_allclose(sampled.value, integrated.value, rtol=0, atol=0.02)
    assert_allclose(sampled.slope, integrated.slope, rtol=0.05)


def test_importance_sampling_follows_the_seed_and_reports_its_effective_size(veteran):
    settings = {"estimator": "marginal", "error": "po", "penalty": "none", "integration": {"importance": 50}}
    first, again, other = (fit_veteran(veteran, **settings, seed=seed) for seed in (1, 1, 2))
    assert first.coefficients.equals(again.coefficients)
    assert not first.coefficients.equals(other.coefficients)
    assert 1 <= float(first.warnings[0].split("effective sample size of ")[1].split()[0]) < 50


def test_too_many_draws_are_refused(veteran):
    with pytest.raises(survpkg.InputError, match="too much memory"):
        survpkg.fit(veteran, **VETERAN, estimator="marginal", integration={"importance": 10**7})
