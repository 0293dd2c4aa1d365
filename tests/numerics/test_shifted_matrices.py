"""The trace that gives a wide path its degrees of freedom, against the plain formula."""

import numpy as np
import pytest

from survpkg.numerics.shifted_matrices import trace_of_share


# tr[D⁻¹G] is about 600 / ridge, so the first two are in single precision, and the second only just.
@pytest.mark.parametrize(("ridge", "tolerance"), [(2.0, 1e-5), (0.07, 1e-5), (1e-4, 1e-10)])
@pytest.mark.parametrize("correlation", [0.0, 0.95])
def test_the_trace_from_a_root_is_the_plain_one(ridge, tolerance, correlation):
    generator = np.random.default_rng(0)
    shared, separate = generator.normal(size=80), generator.normal(size=(600, 80))
    root = (np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * separate) / np.sqrt(80)
    shift, matrix = ridge * generator.uniform(1, 1.2, 600), root @ root.T
    expected = np.linalg.solve(matrix + np.diag(shift), matrix).trace()
    assert trace_of_share(root, shift, is_root=True) == pytest.approx(expected, rel=tolerance)
