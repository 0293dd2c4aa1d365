"""Natural, or restricted, cubic splines: cubic between the knots, and straight beyond the outer two.

With knots t₁ < … < tₖ, the basis is 1, x and, for j up to k − 2 (Harrell, 2015, equation 2.25),

    {(x − tⱼ)₊³ − (x − tₖ₋₁)₊³ (tₖ − tⱼ) / (tₖ − tₖ₋₁) + (x − tₖ)₊³ (tₖ₋₁ − tⱼ) / (tₖ − tₖ₋₁)} / (tₖ − t₁)²

so the coefficients are those that R's `rms::rcs` gives for the same knots.
"""

from collections.abc import Sequence

import numpy as np

from survpkg.errors import InputError
from survpkg.numerics.arrays import Floats
from survpkg.numerics.quantiles import quantiles

# The share of the patients beyond each outer knot, by the number of knots, as Harrell recommends.
OUTER_SHARES, LEAST_OUTER_SHARE = {3: 0.1, 4: 0.05, 5: 0.05, 6: 0.05}, 0.025


def natural_basis(values: Floats, knots: Sequence[float]) -> Floats:
    """The basis functions, with a row for each value and a column for each knot."""
    first, *_, before_last, last = knots
    free, x = np.array(knots[:-2]), values[:, None]

    def cube(knot: Floats | float) -> Floats:
        return np.maximum(x - knot, 0) ** 3

    tails = (cube(last) * (before_last - free) - cube(before_last) * (last - free)) / (last - before_last)
    return np.column_stack([0 * values + 1, values, (cube(free) + tails) / (last - first) ** 2])


def natural_knots(
    values: Floats, weights: Floats, name: str, knots: int | tuple[float, ...]
) -> tuple[float, ...]:
    """The knots that were listed, or that many at quantiles of the values."""
    filled = ~np.isnan(values)
    distinct, needed = np.unique(values[filled]), knots if isinstance(knots, int) else len(knots)
    if len(distinct) < needed:
        raise InputError(
            f"{name!r} has {len(distinct)} distinct values, and this spline needs {needed}. "
            "Lower its knots, or use the column as a linear or categorical covariate."
        )
    if not isinstance(knots, int):
        if knots[0] < distinct[0] or knots[-1] > distinct[-1]:
            raise InputError(f"knots must lie in the range of {name!r}, {distinct[0]:g} to {distinct[-1]:g}.")
        return knots
    outer = OUTER_SHARES.get(knots, LEAST_OUTER_SHARE)
    shares = np.linspace(outer, 1 - outer, knots)
    placed = quantiles(values[filled], weights[filled], shares)
    if (np.diff(placed) <= 0).any():  # quantiles of the distinct values never coincide
        placed = np.quantile(distinct, shares)
    return tuple(placed.tolist())
