import numpy as np
import pytest
from numpy.testing import assert_allclose

from survpkg.numerics.column_quantiles import column_quantiles
from survpkg.numerics.compiled import WORTH_COMPILING

SHARES = (0, 0.05, 0.35, 0.65, 0.95, 1)


@pytest.mark.parametrize("rows", [50, WORTH_COMPILING + 1])
@pytest.mark.parametrize("most_copies", [1, 3])
def test_the_quantiles_are_those_of_numpy_on_repeated_rows(rows, most_copies):
    generator = np.random.default_rng(0)
    normal = generator.normal(size=rows)
    tied, far_apart = normal.round(), np.where(normal > -0.385, 3.0, -3.0) + normal / 100
    matrix = np.column_stack([normal, tied, far_apart, 1e-9 * normal, 1e9 + normal, np.exp(5 * normal)])
    copies = generator.integers(most_copies == 1, most_copies + 1, rows)
    columns = np.array([5, 0, 1, 2, 3, 4])
    expected = np.quantile(matrix.repeat(copies, axis=0)[:, columns], SHARES, axis=0).T
    assert_allclose(column_quantiles(matrix, columns, copies.astype(float), SHARES), expected, rtol=1e-10)
