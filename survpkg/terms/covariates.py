"""Turning covariates into terms."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.basics import limits
from survpkg.data.design import Term, Variable
from survpkg.errors import InputError, Problems, quoted, suggestion
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import as_numbers, holds_numbers
from survpkg.reading.factors import Factor, as_factor, find_level

PLAIN_NUMBER = r"[-+−]?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?"
# Text that is a number in some spelling: 12, 1,5, <5, 3e-2, 12 mg, 4%, $20.
NUMBER_LIKE = rf"[<>≤≥~=$€£]*\s*{PLAIN_NUMBER}\D*"
DATE_LIKE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T].*)?|\d{1,2}[- ]?[A-Za-z]{3}[- ]?\d{4}"


@dataclass(frozen=True)
class Covariate:
    """A checked column, in the rows where it is `present`."""

    name: str
    present: Flags
    values: Floats | Factor
    reference: str | None = None

    @classmethod
    def read(cls, column: pd.Series, reference: str | None) -> "Covariate":
        name, present = str(column.name), ~pd.isna(column.array)
        if not present.any():
            raise InputError(f"column {name!r} is empty. Leave it out of covariates.")
        column = column if present.all() else column[present]
        if reference is None and holds_dates(column) and not isinstance(column.dtype, pd.CategoricalDtype):
            raise InputError(f"column {name!r} holds dates. Convert it to numbers, such as years of age.")
        if reference is None and is_numeric(column):
            values = as_numbers(column, alternative=". If the values are groups, list it under categorical")
            _require_variation(name, bool(np.ptp(values)))
            return cls(name, present, values)
        factor = as_factor(column)
        return cls(name, present, factor, _check_factor(name, factor, reference))

    @property
    def width(self) -> int:
        """How many terms it has."""
        return len(self.values.levels) - 1 if isinstance(self.values, Factor) else 1

    def described(self, exact_levels: Collection[str] = ()) -> Variable:
        if isinstance(self.values, Factor):
            return Variable(self.name, self.values.counts(), self.reference, exact=self.name in exact_levels)
        return Variable(self.name, {}, span=(float(self.values.min()), float(self.values.max())))

    def encode(self, weights: Floats) -> list[tuple[Term, Floats]]:
        """Its terms and their columns. A factor gets a 0/1 term for each level but its reference.

        An empty cell becomes NaN, and a term's scale is that of its other rows.
        """
        if isinstance(self.values, Factor):
            columns = {
                f"{self.name}[{level}]": (self.values.codes == code).astype(np.float64)
                for code, level in enumerate(self.values.levels)
                if level != self.reference
            }
        else:
            columns = {self.name: self.values}
        weights = weights if self.present.all() else weights[self.present]
        return [
            (make_term(name, self.name, values, weights, self.reference), self._with_gaps(values))
            for name, values in columns.items()
        ]

    def _with_gaps(self, values: Floats) -> Floats:
        if self.present.all():
            return values
        column = np.full(len(self.present), np.nan)
        column[self.present] = values
        return column


def read_covariates(
    table: pd.DataFrame, references: Mapping[str, str], problems: Problems
) -> list[Covariate]:
    """The columns that can be used. What is wrong with the others is noted."""
    covariates = []
    for name, column in table.items():
        with problems.noted():
            covariates.append(Covariate.read(column, references.get(str(name))))
    return covariates


def make_term(
    name: str, covariate: str, values: Floats, weights: Floats, reference: str | None = None
) -> Term:
    total = weights.sum()
    mean = float((values * weights).sum() / total)
    scale = float(np.sqrt(((values - mean) ** 2 * weights).sum() / total))
    if scale < 1e-100:
        raise InputError(f"column {covariate!r} varies too little to compute with. Use a smaller unit.")
    return Term(name, covariate, scale, _gap(values), reference, mean=mean)


def holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "biufmM":
        return column.dtype.kind == "M"
    counts = column.value_counts()
    return bool(counts[counts.index.astype(str).str.fullmatch(DATE_LIKE)].sum() > counts.sum() / 2)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant as numbers, even if stray text among them made it a text column."""
    if holds_numbers(column) or column.dtype.kind in "mM":
        return True
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    counts = column.value_counts()
    values = counts.index.astype(str).str
    like = counts[values.fullmatch(NUMBER_LIKE)]
    if len(like) > max(FEW_LEVELS, len(counts) / 2):
        return True
    return bool(like.sum() > counts.sum() / 2 and values.fullmatch(PLAIN_NUMBER).any())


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


def _gap(values: Floats) -> float | None:
    low, high = values.min(), values.max()
    return float(high - low) if ((values == low) | (values == high)).all() else None
