"""Smooth terms as columns of the design: B-splines, (3) in Du, Zhang and Lu (2012).

A curve f(W), or a varying coefficient θ(W), is Σₖ γₖ Bₖ(W). The γₖ are the coefficients of unpenalized terms.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survpkg.config.smooth import Smooth
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Floats
from survpkg.terms.term import SourceValues, Term, rug_of
from survpkg.terms.variables import Variable


@dataclass(frozen=True)
class Curve:
    """A spline: f(`of`), or the coefficient θ(`of`) of the term `by`."""

    name: str
    of: str
    by: str | None
    degree: int
    knots: tuple[float, ...]  # with both ends
    means: tuple[float, ...] | None  # of the basis functions, if the curve is centred to a mean of 0
    rug: tuple[float, ...] = ()
    multiplier: str | None = None  # the column that `by` is a term of
    fixed_knots: bool = False  # whether the user placed them

    @property
    def term_names(self) -> list[str]:
        count = len(self.knots) + self.degree - 1 - (self.means is not None)
        return [f"{self.name}[spline {number}]" for number in range(1, count + 1)]

    def basis(self, values: Floats) -> Floats:
        """The basis functions, with a row for each value.

        A centred basis drops its first function, which is a linear combination of the others.
        """
        from scipy.interpolate import BSpline  # slow to import, and most analyses have no curve

        padded = np.pad(self.knots, self.degree, mode="edge")
        basis = BSpline.design_matrix(np.nan_to_num(values, nan=padded[0]), padded, self.degree).toarray()
        basis[np.isnan(values)] = np.nan
        return basis if self.means is None else (basis - self.means)[:, 1:]

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.of,) if self.multiplier is None else (self.of, self.multiplier)

    def terms(self) -> list[Term]:
        return [Term(name, self.of, linear=False) for name in self.term_names]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        """The column of each term. Beyond the outer knots, the curve keeps its value at the nearer one."""
        basis = self.basis(columns[self.of].clip(self.knots[0], self.knots[-1]))
        return dict(zip(self.term_names, basis.T * (1 if self.by is None else columns[self.by]), strict=True))

    def centred_on(self, values: Floats, weights: Floats) -> Self:
        """The curve with its basis centred to a weighted mean of 0 over these values."""
        filled = ~np.isnan(values)
        basis = replace(self, means=None).basis(values[filled])
        return replace(self, means=tuple(np.average(basis, axis=0, weights=weights[filled]).tolist()))

    def relearnt(self, values: SourceValues, weights: Floats) -> Self:
        """The curve with the knots and the centre of these rows. With too few rows it keeps its knots."""
        curve, knots = self, self.knots[1:-1] if self.fixed_knots else len(self.knots) - 2
        with suppress(InputError):
            curve = replace(self, knots=_place_knots(values[self.of], self.of, knots, self.degree))
        return curve if self.means is None else curve.centred_on(values[self.of], weights)


def learn_splines(
    smooth: Sequence[Smooth], variables: Mapping[str, Variable], values: SourceValues, weights: Floats
) -> Iterator[Curve]:
    """The spline curves that `smooth` asks for. A factor as `by` gives a curve for each of its terms."""
    # A basis adds up to 1, so `by` × θ includes the effect of `by` itself. If another curve includes that
    # effect too, θ must be centred.
    in_model = {term.of for term in smooth if term.by is None}
    for position, spec in enumerate(smooth):
        if spec.basis != "spline":
            continue
        with located(f"smooth.{position}"):
            x, is_fixed = values[spec.of], not isinstance(spec.knots, int)
            knots = _place_knots(x, spec.of, spec.knots, spec.degree)
            curve = Curve(spec.of, spec.of, None, spec.degree, knots, None, rug_of(x), fixed_knots=is_fixed)
            if spec.by is None or spec.by in in_model:
                curve = curve.centred_on(x, weights)
            curves, multipliers = [curve], {}
            if spec.by is not None:
                in_model.add(spec.by)
                multipliers = variables[spec.by].encode(values)
                curves = [
                    replace(curve, name=f"{by}:{spec.of}", by=by, multiplier=spec.by, rug=rug_of(x[z != 0]))
                    for by, z in multipliers.items()
                ]
            for curve in curves:
                columns = np.array([*curve.encode({**values, **multipliers}).values()])
                if not (np.fmax.reduce(columns, axis=1) > np.fmin.reduce(columns, axis=1)).all():
                    raise InputError(f"{curve.name!r} has no data between some knots. Use fewer knots.")
        yield from curves


def _place_knots(
    values: Floats, column: str, interior: int | tuple[float, ...], degree: int
) -> tuple[float, ...]:
    """The ends of the data, and the interior knots between them."""
    distinct = np.unique(values[~np.isnan(values)])
    if isinstance(interior, int):
        # Quantiles of the distinct values never coincide, however heavy the ties.
        knots = np.quantile(distinct, np.linspace(0, 1, interior + 2))
    else:
        knots = np.array([distinct[0], *interior, distinct[-1]])
    needed = len(knots) + degree - 1
    if len(distinct) < needed:
        raise InputError(
            f"column {column!r} has {len(distinct)} distinct values, and this spline needs {needed}. "
            "Lower its knots or degree, or use the column as a linear or categorical covariate."
        )
    if (np.diff(knots) <= 0).any():
        raise InputError(
            f"knots must lie inside the range of {column!r}, {distinct[0]:g} to {distinct[-1]:g}."
        )
    return tuple(knots.tolist())
