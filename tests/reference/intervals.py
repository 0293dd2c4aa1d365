"""A direct solver for times with two ends, which shares no code with the package. It writes intervals.csv.

exp(H) may jump at every right end. A general-purpose optimiser finds the jumps, and Newton's method polishes
those that aren't 0. All derivatives are numerical.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr

HERE = Path(__file__).parent
TERMS = ["trt", "age", "bili", "albumin", "stage"]
SURVIVAL = {
    "ph": lambda x: np.exp(-x),
    "po": lambda x: 1 / (1 + x),
    "probit": lambda x: ndtr(-np.log(x + 1e-300)),
}


def solve(left, right, matrix, weights, stratum, error):
    """The coefficients, the log likelihood, each row's efficient score and the information."""
    latest = pd.Series(left).groupby(stratum).transform("max").to_numpy()
    is_open = np.isnan(right) | (right > latest) | ((right == latest) & ~_outlasted(left, right, stratum))
    group, ends = np.unique(np.array([stratum, right])[:, ~is_open], axis=1)
    below, above = (
        (group == stratum[:, None]) & (ends <= end[:, None]) for end in (left - 1e-9 * (left == right), right)
    )
    terms, scale = matrix.shape[1], matrix.std(axis=0)
    matrix = (matrix - matrix.mean(axis=0)) / scale

    def rows(point):
        risk, jumps = np.exp(matrix @ point[:terms]), point[terms:]
        return np.log(
            SURVIVAL[error](risk * (below @ jumps))
            - ~is_open * SURVIVAL[error](risk * (above @ jumps))
            + 1e-100
        )

    def scores(point, free):
        return np.array([rows(point + 1e-30j * step).imag * 1e30 for step in np.eye(len(point))[free]]).T

    point = np.r_[np.zeros(terms), np.full(len(ends), 1 / len(ends))]
    point = minimize(
        lambda x: (-weights @ rows(x), -weights @ scores(x, slice(None))),
        point,
        jac=True,
        method="SLSQP",
        bounds=[(-5, 5)] * terms + [(1e-12, 1e3)] * len(ends),
        options={"ftol": 1e-14, "maxiter": 2000},
    ).x
    free = np.r_[[True] * terms, point[terms:] > 1e-7]
    point[~free] = 0
    for _ in range(3):
        steps = 1e-6 * np.eye(len(point))[free]
        curvature = np.array(
            [weights @ (scores(point - each, free) - scores(point + each, free)) / 2e-6 for each in steps]
        )
        point[free] += np.linalg.solve(curvature, weights @ scores(point, free))
    projection = (
        np.vstack([np.eye(terms), -np.linalg.solve(curvature[terms:, terms:], curvature[terms:, :terms])])
        * scale
    )
    return (
        point[:terms] / scale,
        weights @ rows(point),
        scores(point, free) @ projection,
        projection.T @ curvature @ projection,
    )


def _outlasted(left, right, stratum):
    """Whether some row of the stratum is known to be free of the event at each row's right end."""
    return np.array(
        [
            ((stratum == own) & (left >= end) & (left != right)).any()
            for own, end in zip(stratum, right, strict=True)
        ]
    )


if __name__ == "__main__":
    frame, tables = pd.read_csv(HERE.parent.parent / "resources/hepatomegaly.csv"), []
    ones = np.ones(len(frame))
    for error in ("ph", "po"):
        ends = frame[["last_clear", "first_found"]].to_numpy().T
        estimate, value, efficient, _ = solve(*ends, frame[TERMS].to_numpy(), ones, 0 * ones, error)
        se = np.sqrt(np.linalg.inv(efficient.T @ efficient).diagonal())
        tables.append(
            pd.DataFrame(
                {"error": error, "term": TERMS, "estimate": estimate, "se": se, "log_likelihood": value}
            )
        )
    pd.concat(tables).to_csv(HERE / "intervals.csv", index=False, float_format="%.8g")
