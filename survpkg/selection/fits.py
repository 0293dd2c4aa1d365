"""One penalized fit, with what the criteria need to know of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.numerics.quadratic import Quadratic
from survpkg.selection.penalties import PenaltyFamily


@dataclass(frozen=True)
class PenalizedFit:
    strength: float
    lambda2: float
    coefficients: Floats
    mean_loss: float
    effective_df: float  # tr[(G + ridge)⁻¹ G] over the nonzero terms
    cycle: int

    @classmethod
    def of(
        cls,
        family: PenaltyFamily,
        strength: float,
        weights: Floats,
        solution: Floats,
        nearby: Quadratic,
        cycle: int = 1,
    ) -> Self:
        kept = solution != 0
        curvature = nearby.curvature[kept][:, kept]
        # The last part only keeps the matrix invertible when collinear terms are both in.
        ridge = family.ridge(strength, solution, weights) + 1e-14 * np.diag(curvature)
        trace = np.linalg.solve(curvature + np.diag(ridge), curvature).trace()
        return cls(strength, family.lambda2, solution, nearby.value_at(solution), float(trace), cycle)


@dataclass(frozen=True)
class Branch:
    """The fits of one penalty family, from the largest λ down."""

    fits: list[PenalizedFit]
    stopped_at: float | None = None  # the first λ that the path could not reach
