import numpy as np
import pytest
from numpy.testing import assert_allclose

from survpkg.numerics.cycles import settle


def by_table(*points):
    """A step that goes round these points, whatever its stiffness."""
    following = {
        tuple(point): np.array(points[(k + 1) % len(points)], float) for k, point in enumerate(points)
    }
    return lambda point, _: following[tuple(point)]


@pytest.mark.parametrize("first", range(3))
def test_a_cycle_gives_its_mean_and_the_zeros_of_most_of_it_from_any_start(first):
    points = [[1.0, 0.0, 0.0], [1.3, 0.0, 0.3], [1.0, 0.3, 0.3]]
    settled = settle(by_table(*points), np.array(points[first]), np.ones(3))
    assert settled.cycle == 3
    assert_allclose(settled.point, [1.1, 0, 0.2])


def test_a_step_that_overshoots_is_shortened_until_it_converges():
    settled = settle(lambda x, stiffness: x - 7 * (x - 2) / stiffness, np.zeros(1), np.ones(1))
    assert settled.cycle == 1
    assert_allclose(settled.point, 2, atol=1e-5)


def test_slow_progress_is_not_taken_for_a_cycle():
    settled = settle(lambda x, stiffness: x - 0.01 * (x - 2) / stiffness, np.zeros(1), np.ones(1))
    assert settled.cycle == 1
    assert_allclose(settled.point, 2, atol=2e-4)


def test_a_cycle_that_never_closes_gives_the_place_of_the_jump():
    def step(x, _):
        return x + np.where(x < 2, 0.1, -0.1 * np.sqrt(2))

    settled = settle(step, np.zeros(1), np.ones(1))
    assert settled.cycle > 1
    assert_allclose(settled.point, 2, atol=0.05)


@pytest.mark.parametrize("step", [lambda x, _: x + 1, lambda x, _: x + np.exp(-x), lambda x, _: x * np.nan])
def test_an_iteration_that_drifts_off_gives_none(step):
    assert settle(step, np.zeros(1), np.ones(1)) is None


@pytest.mark.parametrize("rate", [0.3, 0.9, 0.99])
def test_leeway_saves_steps_and_bounds_the_distance_from_the_root_however_slow_the_progress(rate):
    def rounds_and_point(leeway):
        points = []

        def step(x, _):
            points.append(x)
            return 2 + rate * (x - 2)

        point = settle(step, np.zeros(1), np.ones(1), leeway).point
        return len(points), point[0]

    rounds, point = rounds_and_point(1e-3)
    assert abs(point - 2) < 1e-3
    assert rounds < rounds_and_point(0)[0]
