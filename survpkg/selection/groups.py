"""Terms that are kept or dropped together (Yuan and Lin, 2006).

A group's terms are first made uncorrelated, θ = C^½ b. Each is then penalized by the root mean square of the
group's θ, which is the standard deviation of its share of η over √d, and so the same under any coding.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.matrices import symmetric_root
from survpkg.numerics.quadratic import Loss, Precision, Quadratic


def sizes(values: Floats, bounds: Integers | None) -> Floats:
    """For each term, the root mean square over its group. Group g runs from bounds[g] to bounds[g + 1]."""
    if bounds is None:
        return np.abs(values)
    counts = np.diff(bounds)
    return np.repeat(np.sqrt(np.add.reduceat(values**2, bounds[:-1]) / counts), counts)


@dataclass(frozen=True)
class Groups:
    """The change from b to θ. With no `bounds`, every term is alone and nothing changes."""

    bounds: Integers | None = None
    roots: Mapping[int, Floats] = field(default_factory=dict)  # C^½ of each group, by its first term
    inverses: Mapping[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, correlations: Mapping[int, Floats], terms: int) -> Self:
        """From the correlation matrix of each group of several terms, by its first term."""
        later = [first + k for first, matrix in correlations.items() for k in range(1, len(matrix))]
        roots = {first: symmetric_root(matrix) for first, matrix in correlations.items()}
        inverses = {first: np.asarray(np.linalg.inv(root), float) for first, root in roots.items()}
        return cls(np.setdiff1d(np.arange(terms + 1), later) if later else None, roots, inverses)

    def forward(self, coefficients: Floats) -> Floats:
        return _by_blocks(coefficients, self.roots)

    def back(self, values: Floats) -> Floats:
        """From θ to b along the last axis. As the change is symmetric, it also takes a score from b to θ."""
        return _by_blocks(values, self.inverses)

    def back_on_both_sides(self, matrix: Floats) -> Floats:
        """A covariance from θ to b, or a curvature from b to θ."""
        return self.back(self.back(matrix).T).T

    def precision(self, precision: Precision) -> Precision:
        information, variance = map(self.back_on_both_sides, (precision.information, precision.variance))
        return Precision(information, variance)

    def loss(self, loss: Loss) -> Loss:
        if self.bounds is None:
            return loss

        def expand(point: Floats) -> Quadratic:
            at = loss.expand(self.back(point))
            curvature = np.ascontiguousarray(self.back_on_both_sides(at.curvature))
            return Quadratic(point, at.value, self.back(at.gradient), curvature)

        variance = loss.residual_variance
        whitened = None if variance is None else lambda point: variance(self.back(point))
        return replace(loss, expand=expand, start=self.forward(loss.start), residual_variance=whitened)


def _by_blocks(values: Floats, blocks: Mapping[int, Floats]) -> Floats:
    """Block by block, so that one group's zeros or NaN stay its own."""
    values = values.copy() if blocks else values
    for first, block in blocks.items():
        own = slice(first, first + len(block))
        values[..., own] = values[..., own] @ block + 0.0  # and no zero is negative
    return values
