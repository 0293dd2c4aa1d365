"""Groups of terms that are kept or dropped together, as in the group LASSO of Yuan and Lin (2006).

A group's d terms, whose correlation matrix is C, are first made uncorrelated: θ = C^½ b. Each term is then
penalized by the root mean square of the group's θ. That is the standard deviation of the group's share of η,
divided by √d, so it is the same under any coding of a factor.

With products, b = S C^−½ θ. The `shear` S gives each part of a product a share of the product's θ, so that
keeping a product keeps its parts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.matrices import symmetric_root
from survpkg.numerics.quadratic import Loss, Precision, Quadratic

# A θ below this share of the numbers that it was solved from is rounding error, and is set to 0.
ROUNDING = 1e-9


def sizes(values: Floats, bounds: Integers | None) -> Floats:
    """For each term, the root mean square over its group. Group g runs from bounds[g] to bounds[g + 1]."""
    if bounds is None:
        return np.abs(values)
    counts = np.diff(bounds)
    return np.repeat(np.sqrt(np.add.reduceat(values**2, bounds[:-1]) / counts), counts)


def labels(bounds: Integers | None, terms: int) -> Integers:
    """The number of each term's group."""
    return np.arange(terms) if bounds is None else np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def bounds_among(bounds: Integers | None, terms: Integers) -> Integers | None:
    """The groups' bounds within a subset of the terms, which must consist of whole groups."""
    return None if bounds is None or not len(terms) else np.unique(terms.searchsorted(bounds))


@dataclass(frozen=True)
class Groups:
    """The change of variables from the coefficients b to θ. With no `bounds`, each term is its own group."""

    bounds: Integers | None = None
    roots: Mapping[int, Floats] = field(default_factory=dict)  # C^½ of each group, by its first term
    inverses: Mapping[int, Floats] = field(default_factory=dict)  # C^−½, likewise
    shear: Floats | None = None
    sheared: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # the terms that S mixes

    @classmethod
    def of(cls, correlations: Mapping[int, Floats], terms: int) -> Self:
        """The groups with these correlation matrices, each keyed by its first term, among `terms` terms."""
        later = [first + k for first, matrix in correlations.items() for k in range(1, len(matrix))]
        roots = {first: symmetric_root(matrix) for first, matrix in correlations.items()}
        inverses = {first: np.asarray(np.linalg.inv(root), float) for first, root in roots.items()}
        return cls(np.setdiff1d(np.arange(terms + 1), later) if later else None, roots, inverses)

    def among(self, terms: Integers) -> Groups:
        """The groups of a subset of the terms, which must hold whole groups and every sheared term."""
        places = {int(term): place for place, term in enumerate(terms)}
        roots, inverses = (
            {places[first]: block for first, block in blocks.items() if first in places}
            for blocks in (self.roots, self.inverses)
        )
        return Groups(
            bounds_among(self.bounds, terms), roots, inverses, self.shear, terms.searchsorted(self.sheared)
        )

    def forward(self, coefficients: Floats) -> Floats:
        """θ from b."""
        if self.shear is not None and np.isfinite(coefficients).all():
            solved, coefficients = (
                np.linalg.solve(self.shear, coefficients[self.sheared]),
                coefficients.copy(),
            )
            is_zero = np.abs(solved) < ROUNDING * (np.abs(self.shear) @ np.abs(solved))
            coefficients[self.sheared] = np.where(is_zero, 0.0, solved)
        return _by_blocks(coefficients, self.roots)

    def back(self, values: Floats) -> Floats:
        """b from θ, along the last axis."""
        values = _by_blocks(values, self.inverses)
        return values if self.shear is None else self._with_shear(values, self.shear.T)

    def score(self, values: Floats) -> Floats:
        """A derivative in θ from the derivative in b, along the last axis."""
        return _by_blocks(
            values if self.shear is None else self._with_shear(values, self.shear), self.inverses
        )

    def curvature(self, matrix: Floats) -> Floats:
        """A matrix of second derivatives in θ from the matrix in b."""
        return self.score(self.score(matrix).T).T

    def covariance(self, matrix: Floats) -> Floats:
        """The covariance of b from the covariance of θ, with NaN for the terms that were dropped."""
        if self.shear is None:
            return self.back(self.back(matrix).T).T
        covariance = self.back(self.back(np.nan_to_num(matrix)).T).T
        return np.where(np.outer(*[covariance.diagonal() > 0] * 2), covariance, np.nan)

    def precision(self, precision: Precision) -> Precision:
        """The information and the score's variance in terms of θ."""
        information, variance = map(self.curvature, (precision.information, precision.variance))
        return Precision(information, variance)

    def loss(self, loss: Loss) -> Loss:
        """The loss as a function of θ."""
        if self.bounds is None and self.shear is None:
            return loss

        def expand(point: Floats) -> Quadratic:
            at = loss.expand(self.back(point))
            curvature = np.ascontiguousarray(self.curvature(at.curvature))
            return Quadratic(point, at.value, self.score(at.gradient), curvature)

        variance = loss.residual_variance
        whitened = None if variance is None else lambda point: variance(self.back(point))
        if (form := loss.of_predictor) is not None:
            form = replace(form, matrix=self.score(form.matrix), shift=self.score(form.shift))
        return replace(
            loss, expand=expand, start=self.forward(loss.start), residual_variance=whitened, of_predictor=form
        )

    def _with_shear(self, values: Floats, matrix: Floats) -> Floats:
        values = values.copy(order="K")
        values[..., self.sheared] = values[..., self.sheared] @ matrix + 0.0
        return values


def _by_blocks(values: Floats, blocks: Mapping[int, Floats]) -> Floats:
    """Multiply by a block-diagonal matrix one block at a time, so that NaN stays within its group."""
    values = values.copy(order="K") if blocks else values
    for first, block in blocks.items():
        group = slice(first, first + len(block))
        values[..., group] = values[..., group] @ block + 0.0  # adding 0.0 turns −0.0 into 0.0
    return values
