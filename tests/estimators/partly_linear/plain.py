"""The plain twin of the local equations, as Lu and Zhang print them. It shares no code with survpkg."""

import numpy as np
import pandas as pd
from scipy.optimize import root

from tests.estimators import direct

KERNELS = {
    "gaussian": lambda u: np.maximum(np.exp(-(u**2) / 2) - np.exp(-(4**2) / 2), 0),
    "epanechnikov": lambda u: np.maximum(1 - u**2 / 5, 0),
    "biweight": lambda u: np.maximum(1 - u**2 / 7, 0) ** 2,
}
ROLES = {"time": "time", "event": "event", "entry": "entry", "strata": "stratum", "case_weights": "weight"}


def patients(rows, seed, values=None, complex_design=False):
    """z2 depends on x, so that a variance that ignored f would be wrong. x takes so many values, if given."""
    generator = np.random.default_rng(seed)
    x = generator.random(rows) if values is None else generator.integers(0, values, rows) / (values - 1)
    z1, z2 = generator.integers(0, 2, rows), generator.normal(size=rows) + 2 * np.sin(3 * x)
    time = np.exp(generator.logistic(size=rows) + z1 - z2 / 2 - 6 * (x - 0.4) ** 2)
    censoring = generator.exponential(8 * np.median(time), rows)
    frame = pd.DataFrame({"z1": z1, "z2": z2, "x": x, "time": np.minimum(time, censoring)})
    frame = frame.assign(event=time <= censoring, entry=0.0, stratum=0, weight=1.0)
    if complex_design:
        late = generator.random(rows) * (generator.random(rows) < 0.3)
        frame = frame.assign(
            entry=late * frame.time,
            stratum=generator.integers(0, 2, rows),
            weight=generator.integers(1, 4, rows),
        )
    return frame


def global_equations(error, frame, coefficients, curve):
    """H from (4), and the left side of (5) with its slope at a fixed f."""
    solved = direct.equations(error, frame, np.column_stack([frame.z1, frame.z2, curve]), [*coefficients, 1])
    return solved.transformation, solved.score[:2], solved.slope[:2, :2]


def local_levels(error, frame, coefficients, transformation, points, bandwidth, kernel="gaussian"):
    """γ₀ at each point, from (6) and (7)."""
    cumulative, _ = direct.family(error)
    steps = frame[frame.event][["stratum", "time"]].drop_duplicates().sort_values(["stratum", "time"])
    same_stratum = frame.stratum.to_numpy()[:, None] == steps.stratum.to_numpy()

    def reached(times):
        passed = same_stratum & (steps.time.to_numpy() <= times.to_numpy()[:, None])
        return (
            np.where(passed, transformation, -np.inf).max(axis=1)
            + frame[["z1", "z2"]].to_numpy() @ coefficients
        )

    at_exit, at_entry = reached(frame.time), reached(frame.entry)
    values, case_weights, event = (frame[column].to_numpy() for column in ("x", "weight", "event"))

    def level(x):
        distance = values - x
        weights = case_weights * KERNELS[kernel](distance / bandwidth)

        def sides(line):
            f = np.where(weights > 0, line[0] + line[1] * distance, 0)
            residuals = weights * (event - cumulative(at_exit + f) + cumulative(at_entry + f))
            return residuals.sum(), residuals @ distance

        solution = root(sides, [0, 0], method="lm", tol=1e-14)
        assert np.abs(solution.fun).max() < 1e-9
        return solution.x[0]

    return np.array([level(x) for x in points])


def papers_algorithm(error, frame, bandwidth):
    """β by steps 0 to 3, with the local equations solved at every Xᵢ."""
    coefficients, curve = np.zeros(2), np.zeros(len(frame))
    for _ in range(100):
        transformation, score, slope = global_equations(error, frame, coefficients, curve)
        step = np.linalg.solve(slope, score)
        if np.abs(step).max() < 1e-5:
            return coefficients
        coefficients = coefficients + step
        transformation, _, _ = global_equations(error, frame, coefficients, curve)
        curve = local_levels(error, frame, coefficients, transformation, frame.x, bandwidth)
    raise AssertionError("the twin didn't converge")
