"""Solving x = step(x) by Anderson's acceleration, as Walker and Ni (2011) state it.

The next point mixes the last few results so that their errors cancel. For a linear step that is GMRES, so a
few slow directions cost a few rounds, however slow they are.
"""

from collections.abc import Callable

import numpy as np

from survpkg.numerics.arrays import Floats

MAX_ROUNDS = 200
MEMORY = 20
# Mixing assumes that the step is linear, so it starts afresh if the error grows by this factor.
SETBACK = 2.0


def fixed_point(step: Callable[[Floats], Floats], start: Floats, tolerance: float) -> Floats | None:
    """Solve x = step(x), until a step moves no entry by `tolerance` × (1 + |x|). None if that fails.

    The solution is the result of the last call of `step`, so `step` may keep its other results.
    """
    point, last_size = start, np.inf
    results: list[Floats] = []
    errors: list[Floats] = []
    for _ in range(MAX_ROUNDS):
        result = step(point)
        if (np.abs(result - point) < tolerance * (1 + np.abs(result))).all():
            return result
        if not results:
            scale = 1 + np.abs(result)  # the same for all the rounds that are mixed, to keep them linear
        error = ((result - point) / scale).ravel()
        size = float(np.linalg.norm(error))
        if len(results) > 1 and not size < SETBACK * last_size:
            point, results, errors = results[-1], [], []
            continue
        if not np.isfinite(size):
            return None
        point, last_size = result, size
        if results:
            shares = _shares(error - np.array(errors), error)
            point = result - np.tensordot(shares, result - np.array(results), axes=1)
        results, errors = [*results[-MEMORY:], result], [*errors[-MEMORY:], error]
    return None


def _shares(changes: Floats, error: Floats) -> Floats:
    """The coefficients of the combination of the rows of `changes` that is nearest to `error`."""
    lengths = np.linalg.norm(changes, axis=1).clip(1e-300)
    return np.linalg.lstsq(changes.T / lengths, error, rcond=1e-10)[0] / lengths
