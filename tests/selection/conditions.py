import numpy as np
from numpy.testing import assert_allclose


def assert_optimal(solution, gradient, thresholds, tolerance):
    """The conditions for a minimum of a smooth loss plus Σ tⱼ |bⱼ|."""
    kept = solution != 0
    assert_allclose(gradient[kept], -thresholds[kept] * np.sign(solution[kept]), rtol=0, atol=tolerance)
    assert (np.abs(gradient[~kept]) <= thresholds[~kept] + tolerance).all()
