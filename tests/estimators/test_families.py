import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from survpkg.estimators.families import Family
from survpkg.estimators.transformation.hazards import hazards

POINTS = np.array([-1e4, -700, -30, -8, -1, 0, 0.5, 5, 9.99, 10.01, 40, 800, 1e6])


def in_high_precision(function):
    with mpmath.workdps(60):
        return np.array([[float(value) for value in function(mpmath.mpf(x))] for x in POINTS]).T


@pytest.mark.parametrize("rate", [1e-9, 0.5, 1, 100])
def test_odds_rate_keeps_its_digits_in_both_tails(rate):
    expected = in_high_precision(
        lambda x: (mpmath.log1p(rate * mpmath.exp(x)) / rate, 1 / (rate + mpmath.exp(-x)))
    )
    assert_allclose(hazards(Family(float(rate)), POINTS), expected, rtol=1e-12, atol=1e-300)


def test_probit_keeps_its_digits_in_both_tails():
    def exact(x):
        log_survival = mpmath.log1p(-mpmath.ncdf(x)) if x < 0 else mpmath.log(mpmath.ncdf(-x))
        return -log_survival, mpmath.npdf(x) / mpmath.ncdf(-x)

    assert_allclose(hazards(Family(0.0, probit=True), POINTS), in_high_precision(exact), rtol=1e-12)
