import numpy as np
import pytest
from numpy.testing import assert_array_equal

from survpkg.numerics.ordering import order_by_keys


@pytest.mark.parametrize("rows", [0, 1, 2, 30, 500])
def test_the_order_is_that_of_lexsort_with_ties_gaps_and_constant_keys(rows):
    draw = np.random.default_rng(rows)
    keys = [
        draw.normal(size=rows).round(),
        draw.random(rows) < 0.5,
        np.zeros(rows, int),
        draw.choice([np.nan, -np.inf, 0.0, -0.0, 1.0], rows),
        np.full(rows, np.nan),
        draw.normal(size=rows),
    ]
    for _ in range(50):
        chosen = [keys[k] for k in draw.permutation(len(keys))[: draw.integers(1, len(keys) + 1)]]
        assert_array_equal(order_by_keys(chosen), np.lexsort(chosen))
