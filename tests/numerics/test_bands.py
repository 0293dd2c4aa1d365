import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from survpkg.numerics import bands

X = np.linspace(0, 1, 101)


def covariance_of(smoothness):
    return np.exp(-(((X - X[:, None]) / smoothness) ** 2)) * np.outer(1 + X, 1 + X)


def curves(smoothness, count, seed):
    return np.random.default_rng(seed).multivariate_normal(0 * X, covariance_of(smoothness), count)


@pytest.mark.parametrize("smoothness", [0.1, 0.5, 5])
def test_a_band_holds_whole_curves_as_often_as_it_says(smoothness):
    fresh = curves(smoothness, 20_000, 0)
    for lower, upper in [
        bands.from_covariance(0 * X, covariance_of(smoothness), 0.95),
        bands.from_draws(0 * X, curves(smoothness, 20_000, 1), 0.95),
    ]:
        # A share of 20,000 has an error of 0.0015, and so has the level that the draws give.
        assert ((lower <= fresh) & (fresh <= upper)).all(axis=1).mean() == pytest.approx(0.95, abs=0.007)


def test_a_point_without_error_is_no_obstacle():
    slopes = np.random.default_rng(0).normal(size=(20_000, 1))
    for _, upper in [
        bands.from_covariance(0 * X, np.outer(X - 0.5, X - 0.5), 0.95),
        bands.from_draws(0 * X, slopes * (X - 0.5), 0.95),
    ]:
        assert_allclose(upper, 1.96 * np.abs(X - 0.5), rtol=0.02)


@given(st.integers(0, 2**32))
def test_a_band_holds_a_line_when_a_linear_program_finds_one(seed):
    generator = np.random.default_rng(seed)
    x, middle, margin = np.sort(generator.random(5)), generator.normal(size=5), 2 * generator.random(5)
    sides = np.column_stack([np.ones(5), x])
    program = linprog([0, 0], [*sides, *-sides], [*middle + margin, *margin - middle], bounds=(None, None))
    assert bands.holds_a_line(x, middle - margin, middle + margin) == program.success
