"""Smooth terms as columns of the design: B-splines, (3) in Du, Zhang and Lu (2012), or natural splines.

A curve f(W), or a varying coefficient θ(W), is Σₖ γₖ Bₖ(W). The γₖ are the coefficients of unpenalized terms.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from survpkg.config.smooth import Smooth
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Floats
from survpkg.terms.formulas import Derived, FormulaPart
from survpkg.terms.natural import natural_basis, natural_knots
from survpkg.terms.term import SourceValues, Term, rug_of
from survpkg.terms.variables import Variable


class TransformSmooth(Smooth):
    """A smooth term whose `of` was a transform, such as `log(bili)`. Here `of` is the column itself."""

    transform: FormulaPart


def with_transforms(smooth: Sequence[Smooth], is_column: Callable[[str], bool]) -> Iterator[Smooth]:
    """The smooth terms, with each transform under `of` parted from its column."""
    for position, term in enumerate(smooth):
        if (formula := Derived.parse(term.of, is_column)) is None:
            yield term
        elif len(formula.parts) > 1 or term.basis == "kernel":
            wanted = (
                "a column, as a kernel term" if term.basis == "kernel" else "a column or a transform, so it"
            )
            raise InputError(f"smooth.{position}.of: must be {wanted} can't be {term.of!r}. Use derive.")
        else:
            keys: dict[str, Any] = dict(term) | {"of": formula.parts[0].column}
            yield TransformSmooth.model_construct(**keys, transform=formula.parts[0])


@dataclass(frozen=True)
class Curve:
    """A spline: f(`of`), or the coefficient θ(`of`) of the term `by`."""

    name: str
    of: str
    by: str | None
    degree: int
    knots: tuple[float, ...]  # with both ends, on the scale of any transform
    means: tuple[float, ...] | None  # what is subtracted from the basis functions, if the curve is centred
    rug: tuple[float, ...] = ()
    multiplier: str | None = None  # the column that `by` is a term of
    fixed_knots: bool = False  # whether the user placed them
    is_natural: bool = False  # whether it is a natural cubic spline, or else a B-spline
    transform: FormulaPart | None = None  # if it is a spline in a transform of the column
    reference: float | None = None  # the column's value at which a centred curve is 0; by default its mean is
    ends: tuple[float, float] | None = None  # the column's range, if the outer knots aren't that

    @property
    def term_names(self) -> list[str]:
        count = len(self.knots) + (0 if self.is_natural else self.degree - 1) - (self.means is not None)
        return [f"{self.name}[spline {number}]" for number in range(1, count + 1)]

    @property
    def span(self) -> tuple[float, float]:
        """The range of the column in the rows that the curve was learnt from."""
        return self.ends or (self.knots[0], self.knots[-1])

    @property
    def argument(self) -> str:
        """The name of what the knots are values of: the column, or its transform."""
        return self.of if self.transform is None else self.transform.name

    def on_knot_scale(self, values: Floats) -> Floats:
        """The column's values, after any transform."""
        return values if self.transform is None else self.transform.transformed(values)

    def basis(self, values: Floats) -> Floats:
        """The basis functions, with a row for each of the column's values.

        Beyond the outer knots a natural spline is straight, and a B-spline keeps its value at the nearer one.
        A centred basis drops its first function, which is a linear combination of the others.
        """
        x = self.on_knot_scale(values)
        basis = natural_basis(x, self.knots) if self.is_natural else _b_splines(x, self.knots, self.degree)
        return basis if self.means is None else (basis - self.means)[:, 1:]

    def constant_and_line(self) -> Floats:
        """The coefficients with which the uncentred basis gives 1, and those with which it gives a line."""
        if self.is_natural:
            return np.eye(len(self.knots))[:2]
        # B-splines give the line x if their coefficients are the knots' running means (Greville's points).
        padded = np.pad(self.knots, self.degree, mode="edge")
        line = np.convolve(padded[1:-1], np.ones(self.degree) / self.degree, "valid") - padded[0]
        return np.array([np.ones(len(line)), line])

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.of,) if self.multiplier is None else (self.of, self.multiplier)

    def terms(self) -> list[Term]:
        return [Term(name, self.of, linear=False) for name in self.term_names]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        basis = self.basis(columns[self.of])
        return dict(zip(self.term_names, basis.T * (1 if self.by is None else columns[self.by]), strict=True))

    def centred_on(self, values: Floats, weights: Floats) -> Self:
        """The curve with its basis centred to 0 at its reference, or else to a weighted mean of 0."""
        if self.reference is not None:
            values, weights = np.array([self.reference]), np.ones(1)
        filled = ~np.isnan(values)
        basis = replace(self, means=None).basis(values[filled])
        return replace(self, means=tuple(np.average(basis, axis=0, weights=weights[filled]).tolist()))

    def with_knots(self, values: Floats, weights: Floats, knots: int | tuple[float, ...]) -> Self:
        """The curve with its knots placed among the column's values. `knots` is as in the config."""
        x, ends = self.on_knot_scale(values), (float(np.nanmin(values)), float(np.nanmax(values)))
        if self.is_natural:
            return replace(self, knots=natural_knots(x, weights, self.argument, knots), ends=ends)
        placed = _place_knots(x, self.argument, knots, self.degree)
        return replace(self, knots=placed, ends=None if self.transform is None else ends)

    def relearnt(self, values: SourceValues, weights: Floats) -> Self:
        """The curve with the knots and the centre of these rows. With too few rows it keeps its knots."""
        curve, listed = self, self.knots if self.is_natural else self.knots[1:-1]
        with suppress(InputError):
            curve = self.with_knots(values[self.of], weights, listed if self.fixed_knots else len(listed))
        return curve if self.means is None else curve.centred_on(values[self.of], weights)


def learn_splines(
    smooth: Sequence[Smooth], variables: Mapping[str, Variable], values: SourceValues, weights: Floats
) -> Iterator[Curve]:
    """The spline curves that `smooth` asks for. A factor as `by` gives a curve for each of its terms."""
    # A basis adds up to 1, so `by` × θ includes the effect of `by` itself. If another curve includes that
    # effect too, θ must be centred.
    in_model = {term.of for term in smooth if term.by is None}
    for position, spec in enumerate(smooth):
        if spec.basis == "kernel":
            continue
        with located(f"smooth.{position}"):
            x = values[spec.of]
            curve = _uncentred(spec, x, weights)
            if spec.by is None or spec.by in in_model:
                curve = curve.centred_on(x, weights)
            curves, multipliers = [curve], {}
            if spec.by is not None:
                in_model.add(spec.by)
                multipliers = variables[spec.by].encode(values)
                curves = [
                    replace(
                        curve, name=f"{by}:{curve.name}", by=by, multiplier=spec.by, rug=rug_of(x[z != 0])
                    )
                    for by, z in multipliers.items()
                ]
            for curve in curves:
                columns = np.array([*curve.encode({**values, **multipliers}).values()])
                if not (np.fmax.reduce(columns, axis=1) > np.fmin.reduce(columns, axis=1)).all():
                    raise InputError(f"{curve.name!r} has no data between some knots. Use fewer knots.")
        yield from curves


def _uncentred(spec: Smooth, values: Floats, weights: Floats) -> Curve:
    """The curve of one entry of `smooth`, with its knots, and before any centring or multiplier."""
    transform = spec.transform if isinstance(spec, TransformSmooth) else None
    curve = Curve(
        name=spec.of if transform is None else transform.name,
        of=spec.of,
        by=None,
        degree=spec.degree,
        knots=(),
        means=None,
        rug=rug_of(values),
        fixed_knots=not isinstance(spec.knots, int),
        is_natural=spec.basis == "natural",
        transform=transform,
        reference=spec.reference,
    ).with_knots(values, weights, spec.knots)
    low, high = curve.span
    if spec.reference is not None and not low <= spec.reference <= high:
        raise InputError(f"reference must lie in the range of column {spec.of!r}, {low:g} to {high:g}.")
    return curve


def _b_splines(values: Floats, knots: tuple[float, ...], degree: int) -> Floats:
    from scipy.interpolate import BSpline  # slow to import, and most analyses have no curve

    inside = np.nan_to_num(values, nan=knots[0]).clip(knots[0], knots[-1])
    basis = BSpline.design_matrix(inside, np.pad(knots, degree, mode="edge"), degree).toarray()
    basis[np.isnan(values)] = np.nan
    return basis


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
