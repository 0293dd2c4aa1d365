"""Plain covariates. A number is one term, and a factor has a 0/1 term for each level but the reference."""

from dataclasses import dataclass, field
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd

from survpkg.basics import limits
from survpkg.errors import InputError, listing, quoted, suggestion
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import as_numbers, holds_dates, is_numeric, refuse_rows
from survpkg.reading.factors import Factor, as_exact, as_factor, find_level
from survpkg.terms.term import SourceValues, Term


@dataclass(frozen=True)
class Variable:
    """A covariate as it was read: a factor's levels with their counts, or else a range of numbers."""

    name: str
    levels: dict[str, int] = field(default_factory=dict)
    reference: str | None = None
    span: tuple[float, float] | None = None
    exact: bool = False  # whether its levels may differ by case alone

    @classmethod
    def learn(
        cls, column: pd.Series, reference: str | None = None, exact: bool = False
    ) -> tuple[Self, Floats]:
        """The variable that a checked column holds, and the column as numbers or as a factor's codes."""
        name, present = str(column.name), ~pd.isna(column.array)
        if not present.any():
            raise InputError(f"column {name!r} is empty. Leave it out of covariates.")
        column = column if present.all() else column[present]
        if reference is None and holds_dates(column) and not isinstance(column.dtype, pd.CategoricalDtype):
            raise InputError(f"column {name!r} holds dates. Convert it to numbers, such as years of age.")
        if reference is None and is_numeric(column):
            values = as_numbers(column, alternative=". If the values are groups, list it under categorical")
            span = float(values.min()), float(values.max())
            _require_variation(name, span[0] < span[1])
            return cls(name, span=span), _with_gaps(values, present)
        factor = as_factor(column)
        variable = cls(name, factor.counts(), _check_factor(name, factor, reference), exact=exact)
        return variable, _with_gaps(factor.codes.astype(np.float64), present)

    def read(self, column: pd.Series) -> Floats:
        """The column of new rows as numbers, or as codes of the learnt levels. A new level is refused."""
        present = column.notna().to_numpy()
        column = column if present.all() else column[present]
        if not self.levels:
            return _with_gaps(as_numbers(column), present)
        factor, levels = as_factor(as_exact(column)), list(self.levels)
        matched = [name if self.exact else find_level(name, levels) for name in factor.levels]
        position: dict[str | None, int] = {level: code for code, level in enumerate(levels)}
        codes = np.array([position.get(level, np.nan) for level in matched], np.float64)
        unseen = quoted(compress(factor.levels, np.isnan(codes)))
        problem = f"has a level that the fit has not seen ({unseen})"
        remedy = f"The fit knows {quoted(levels, limit=20)}."
        refuse_rows(column, np.isnan(codes)[factor.codes], problem, remedy)
        return _with_gaps(codes[factor.codes], present)

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.name,)

    def terms(self) -> list[Term]:
        if not self.levels:
            return [Term(self.name, self.name)]
        names = [f"{self.name}[{level}]" for level in self.levels if level != self.reference]
        return [Term(name, self.name, reference=self.reference) for name in names]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        values = columns[self.name]
        if not self.levels:
            return {self.name: values}
        return {
            f"{self.name}[{level}]": np.where(np.isnan(values), np.nan, values == code)
            for code, level in enumerate(self.levels)
            if level != self.reference
        }

    def describe(self) -> str:
        if self.span is not None:
            return f"numbers from {self.span[0]:g} to {self.span[1]:g}"
        counts = listing((f"{level} ({count})" for level, count in self.levels.items()), limit=20)
        return f"levels {counts}, with {self.reference} as the reference"


def _with_gaps(values: Floats, present: Flags) -> Floats:
    """The values of the `present` rows, spread over all the rows with NaN in between."""
    if len(values) == len(present):
        return values
    column = np.full(len(present), np.nan)
    column[present] = values
    return column


def _check_factor(covariate: str, factor: Factor, reference: str | None) -> str:
    """Check a factor and return its reference level."""
    levels = factor.levels
    _require_variation(covariate, len(levels) > 1)
    if len(levels) > max(FEW_LEVELS, len(factor.codes) / 2):
        raise InputError(
            f"column {covariate!r} has {len(levels)} different values in {len(factor.codes)} rows "
            f"({quoted(levels, limit=3)}), so it looks like an identifier. Leave it out of covariates."
        )
    limits.LEVELS.enforce(len(levels), f"column {covariate!r}")
    if reference is None:
        return levels[0]
    if (level := find_level(reference, levels)) is None:
        raise InputError(
            f"categorical.{covariate}: no row has the level {reference!r}. {suggestion(reference, levels)}"
        )
    return level


def _require_variation(covariate: str, varies: bool) -> None:
    if not varies:
        raise InputError(f"column {covariate!r} is constant in the rows used. Leave it out of covariates.")
