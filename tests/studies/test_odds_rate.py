import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from tests.support import fit_veteran, from_r


def test_at_rate_0_the_profile_is_coxphs_log_likelihood(veteran):
    table = fit_veteran(veteran, profile_odds_rate=True).odds_rate
    assert_allclose(table.log_likelihood[0], from_r("veteran_log_likelihood")[0], atol=1e-6)


def test_the_estimate_and_its_interval_are_those_of_the_likelihood_written_out(veteran):
    rows = veteran[::2]
    figures = fit_veteran(rows, covariates=["karno"], categorical={}, profile_odds_rate=True).diagnostics
    times, x, event = (
        np.unique(rows.time[rows.status == 1]),
        (rows.karno.to_numpy() - 60) / 20,
        rows.status.to_numpy(),
    )
    last = times.searchsorted(rows.time, side="right") - 1

    def maximum(rate):
        def minus_log_likelihood(point):
            hazard = np.exp(point[0] * x) * np.exp(point[1:]).cumsum()[last]
            return (event + 1 / rate) @ np.log1p(rate * hazard) - event @ (point[0] * x + point[1:][last])

        return -minimize(minus_log_likelihood, np.r_[0, np.full(len(times), -3.0)]).fun

    best = maximum(figures["odds_rate"])
    assert best > max(maximum(figures["odds_rate"] + step) for step in (-0.02, 0.02))
    assert_allclose(2 * (best - maximum(figures["odds_rate_upper"])), 3.8415, atol=1e-3)
