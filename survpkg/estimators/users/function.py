"""A user's estimating function U(β, w), validated and put on the scale of standardised terms."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from survpkg.cohort.design import Design
from survpkg.cohort.overview import Overview
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.right_censored import Response
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term

WEIGHT_STEP = 1e-5


@dataclass(frozen=True)
class UsersFunction:
    """A user's `equations`, called with standardised coefficients and a weight for each row."""

    equations: Callable[[Floats, Floats], ArrayLike]
    encoder: Encoder
    rows: int
    scale: Floats
    start: Floats

    @classmethod
    def checked(
        cls,
        equations: Callable[[Floats, Floats], ArrayLike],
        terms: Sequence[str],
        rows: int,
        scale: ArrayLike | None,
        start: ArrayLike | None,
    ) -> Self:
        """The function for the arguments of `fit_equations`. Raises `InputError` if any is invalid."""
        if not callable(equations):
            raise InputError("equations: must be a function of the coefficients and the weights.")
        names = [str(term) for term in terms] if np.iterable(terms) and not isinstance(terms, str) else []
        if not names:
            raise InputError("terms: must be a list with a name for each coefficient.")
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"terms: lists {quoted(repeated)} more than once.")
        if not isinstance(rows, Integral) or rows <= len(names):
            raise InputError(f"rows: must be a whole number above the {len(names)} terms (found {rows!r}).")
        scales = np.ones(len(names)) if scale is None else _vector("scale", scale, len(names))
        if not (np.isfinite(scales) & (scales > 0)).all():
            raise InputError("scale: every entry must be above 0. Give an intercept the scale 1.")
        point = np.zeros(len(names)) if start is None else _vector("start", start, len(names)) * scales

        described = tuple(Term(name, name, s) for name, s in zip(names, scales, strict=True))
        function = cls(equations, Encoder(described), rows, scales, point)
        if not np.isfinite(function(point, np.ones(rows))).all():
            raise InputError("equations: its value at the start isn't finite. Give another start.")
        return function

    def design(self) -> Design:
        """A design with no table. The chain needs only the terms and the number of rows."""
        nothing, overview = np.empty(0), Overview(self.rows, self.rows, self.rows)
        outcome = Response(nothing, nothing > 0, None, nothing.astype(np.int64))
        return Design(overview, outcome, {}, nothing, None, encoder=self.encoder, matrix=nothing)

    def __call__(self, coefficients: Floats, weights: Floats) -> Floats:
        value = self.equations(coefficients / self.scale, weights.copy())
        return _vector("equations: its value", value, len(self.scale)) / self.scale

    def variance(self, coefficients: Floats, most_calls: int) -> Floats:
        rows = self.influence(coefficients, most_calls)
        return rows.T @ rows

    def influence(self, coefficients: Floats, most_calls: int) -> Floats:
        """The rows Wᵢ = ∂U/∂wᵢ, by finite differences.

        With more rows than `most_calls`, the weights of a group of rows move together, with random signs.
        """
        rows, generator = self.rows, np.random.default_rng(0)
        group, signs = generator.permutation(rows) % most_calls, generator.choice([-1.0, 1.0], rows)
        here = self(coefficients, np.ones(rows))
        moved = [self(coefficients, 1 + WEIGHT_STEP * signs * (group == g)) for g in range(group.max() + 1)]
        return (np.array(moved) - here) / WEIGHT_STEP


def _vector(name: str, value: ArrayLike, terms: int) -> Floats:
    try:
        vector = np.atleast_1d(np.asarray(value, np.float64))
    except TypeError, ValueError:
        raise InputError(f"{name} must be numbers, one for each term.") from None
    if vector.shape != (terms,):
        raise InputError(
            f"{name} must have one number for each of the {terms} terms, not shape {vector.shape}."
        )
    return vector
