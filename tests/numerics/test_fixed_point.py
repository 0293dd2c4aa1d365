import numpy as np
from numpy.testing import assert_allclose

from survpkg.numerics.fixed_point import fixed_point


def test_a_slow_linear_step_takes_about_a_round_for_each_direction():
    # Plain iteration would take 230,000 rounds for the first direction, and never settle in the last.
    rates, points = np.array([0.9999, 0.5, -1.0]), []
    solution = fixed_point(lambda x: points.append(x) or rates * x + 1 - rates, np.zeros(3), 1e-12)
    assert_allclose(solution, 1, atol=1e-7)
    assert len(points) < 20


def test_the_fixed_point_of_the_cosine():
    assert_allclose(fixed_point(np.cos, np.array([3.0]), 1e-12), 0.7390851332151607)


def test_a_step_without_a_fixed_point_gives_none():
    assert fixed_point(lambda x: x + 1, np.zeros(2), 1e-10) is None
    assert fixed_point(lambda x: x * np.nan, np.zeros(2), 1e-10) is None
