"""A smooth term's basis, which can be evaluated again anywhere in the range of the data."""

from dataclasses import dataclass

import numpy as np

from survpkg.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """f(`of`), or the coefficient θ(`of`) of the term `by`."""

    name: str
    of: str
    by: str | None
    degree: int
    knots: tuple[float, ...]  # with both ends
    means: tuple[float, ...] | None  # of the basis functions, if the curve is centred to a mean of 0

    @property
    def term_names(self) -> list[str]:
        count = len(self.knots) + self.degree - 1 - (self.means is not None)
        return [f"{self.name}[spline {number}]" for number in range(1, count + 1)]

    def basis(self, values: Floats) -> Floats:
        """A row for each value. A centred basis loses its first function, which the others would repeat."""
        from scipy.interpolate import BSpline  # slow to import, and most analyses have no curve

        padded = np.pad(self.knots, self.degree, mode="edge")
        basis = BSpline.design_matrix(values, padded, self.degree).toarray()
        return basis if self.means is None else (basis - self.means)[:, 1:]
