"""The polynomials for exp and log, against the C library's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from survpkg.estimators.families import family_of
from survpkg.estimators.transformation.hazards import hazards
from survpkg.numerics.compiled import WORTH_COMPILING
from survpkg.numerics.exponentials import exp_below, logs

LAST_PLACES = 4 * np.finfo(float).eps
DEPTHS = np.r_[0, np.geomspace(1e-20, 708, 2 * WORTH_COMPILING)]


def test_exp_is_right_to_the_last_places_down_to_the_least_normal_float():
    assert_allclose(exp_below(-DEPTHS, 0.0), np.exp(-DEPTHS), rtol=LAST_PLACES)
    assert_allclose(exp_below(3 - DEPTHS, 3.0), np.exp(3 - DEPTHS - 3), rtol=LAST_PLACES)


def test_log_is_right_to_the_last_places_on_both_sides_of_1():
    values = np.exp(np.r_[DEPTHS, -DEPTHS])
    assert_allclose(logs(values), np.log(values), rtol=LAST_PLACES)


def test_a_long_array_gets_the_hazards_of_proportional_odds():
    points = np.r_[-DEPTHS, DEPTHS, 1e9]
    expected = [np.logaddexp(0, points), 1 / (1 + np.exp(-points))]
    assert_allclose(hazards(family_of("po"), points), expected, rtol=LAST_PLACES)


@pytest.mark.parametrize("point", [-np.inf, -1e300, -800.0])
def test_the_hazards_are_0_far_to_the_left(point):
    assert_array_equal(hazards(family_of("po"), np.full(WORTH_COMPILING, point)), 0)
