"""The slope A = −∂U/∂β of an estimating function U that has no derivative, by central differences.

U is close to linear over about a standard error (condition C.1 of Johnson, Lin and Zeng, 2008), so
differences over that distance find the slope that the variance of its root depends on.
"""

from collections.abc import Callable

import numpy as np

from survpkg.numerics.arrays import Floats


def slope_by_differences(score: Callable[[Floats], Floats], point: Floats, steps: Floats) -> Floats:
    """A = −∂U/∂β, within the span of the rows of `steps`, by a central difference along each."""
    falls = np.array([score(point - step) - score(point + step) for step in steps]).reshape(steps.shape) / 2
    return (np.linalg.pinv(steps) @ falls).T
