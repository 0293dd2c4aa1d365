import numpy as np
import pytest
from numpy.testing import assert_array_equal

from survpkg.estimators.linear.kaplan_meier import order_of

NORMAL = np.random.default_rng(0).normal(size=2000)
CASES = {
    "normal": NORMAL,
    "tied": NORMAL.round(),
    "constant": 0 * NORMAL,
    "one value": NORMAL[:1],
    "tiny range": NORMAL * 1e-320,
    "outlier": np.r_[NORMAL, 1e12],
    "not finite": np.r_[NORMAL, np.inf, np.nan],
}


@pytest.mark.parametrize("values", CASES.values(), ids=CASES)
def test_the_order_sorts_and_holds_every_row(values):
    order = order_of(values)
    assert_array_equal(values[order], np.sort(values))
    assert_array_equal(np.sort(order), np.arange(len(values)))
