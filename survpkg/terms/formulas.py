"""Covariates that are formulas, such as `log(bili)`, `age^2` and `age:trt`.

A formula's text is matched against patterns, and is never run as code.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from math import prod
from typing import Self

import numpy as np
import pandas as pd

from survpkg.errors import InputError
from survpkg.numerics.arrays import Floats
from survpkg.reading.columns import refuse_rows
from survpkg.terms.term import SourceValues, Term
from survpkg.terms.variables import Variable

FUNCTIONS = ("log", "log2", "log10", "log1p", "sqrt")
CALL = re.compile(rf"({'|'.join(FUNCTIONS)})\s*\((.+)\)")
POWER = re.compile(r"(.+?)\s*(?:\^|\*\*)\s*(-?\d{1,2}(?:\.\d+)?)")
MOST_PARTS, LARGEST = 3, 1e50


@dataclass(frozen=True)
class FormulaPart:
    """A column, or a function or a power of it. `terms` names its terms, once its levels are known."""

    name: str
    column: str
    function: str | None = None
    power: float | None = None
    terms: tuple[str, ...] = ()

    @property
    def is_plain(self) -> bool:
        return self.function is None and self.power is None

    def transformed(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return values**self.power if self.power is not None else getattr(np, str(self.function))(values)


@dataclass(frozen=True)
class Derived:
    """A covariate that is computed from columns: a transform, which has one part, or a product of parts."""

    name: str
    parts: tuple[FormulaPart, ...]

    @classmethod
    def parse(cls, text: str, is_column: Callable[[str], bool]) -> Self | None:
        """The formula in `text`, or None if `text` is a plain name, whether or not a column has that name."""
        if is_column(text):
            return None
        parts = tuple(_part(piece.strip(), is_column) for piece in text.split(":"))
        if not all(part.name for part in parts) or (len(parts) == 1 and parts[0].is_plain):
            return None
        if len(parts) > MOST_PARTS or len({part.name for part in parts}) < len(parts):
            raise InputError(f"covariates: {text!r} must be a product of 2 or {MOST_PARTS} different parts.")
        return cls(text, parts)

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(part.column for part in self.parts))

    @property
    def key(self) -> frozenset[str]:
        """The names of the parts as a set, so that `a:b` and `b:a` have the same key."""
        return frozenset(part.name for part in self.parts)

    def lower(self) -> Iterator[Derived]:
        """A product's parts, and the products of fewer of them."""
        for size in range(1, len(self.parts)):
            yield from (
                Derived(":".join(part.name for part in parts), parts)
                for parts in combinations(self.parts, size)
            )

    def learnt(self, variables: Mapping[str, Variable]) -> Self:
        """The formula with the names of each part's terms filled in, from the variables' levels."""
        for part in self.parts:
            if variables[part.column].levels and not part.is_plain:
                raise InputError(f"{part.name} needs numbers, and column {part.column!r} is categorical.")
        names = [
            tuple(term.name for term in variables[part.column].terms()) if part.is_plain else (part.name,)
            for part in self.parts
        ]
        return replace(
            self,
            parts=tuple(replace(part, terms=terms) for part, terms in zip(self.parts, names, strict=True)),
        )

    def require_domain(self, frame: pd.DataFrame, values: SourceValues) -> None:
        """Refuse the rows in which a transform is undefined or huge, as the logarithm of 0 is."""
        for part in (part for part in self.parts if not part.is_plain):
            numbers = values[part.column]
            outside = ~(np.abs(part.transformed(numbers)) < LARGEST) & ~np.isnan(numbers)
            remedy = (
                "log1p takes 0."
                if part.function in FUNCTIONS[:3] and not numbers[outside].any()
                else "Correct those rows, or use another transform."
            )
            refuse_rows(
                frame[part.column], outside, f"has a value for which {part.name} is undefined or huge", remedy
            )

    def terms(self) -> list[Term]:
        return [Term(name, self.name) for name in self._names()]

    def encode(self, columns: SourceValues) -> dict[str, Floats]:
        factors = [
            [columns[name] for name in part.terms]
            if part.is_plain
            else [part.transformed(columns[part.column])]
            for part in self.parts
        ]
        return {
            name: np.asarray(prod(parts))
            for name, parts in zip(self._names(), product(*factors), strict=True)
        }

    def part_names(self) -> dict[str, tuple[str, ...]]:
        """For each term of the formula, the names of the terms that it is the product of."""
        return dict(zip(self._names(), product(*(part.terms for part in self.parts)), strict=True))

    def _names(self) -> list[str]:
        if all(part.terms == (part.name,) for part in self.parts):
            return [self.name]
        return [":".join(names) for names in product(*(part.terms for part in self.parts))]


def _part(text: str, is_column: Callable[[str], bool]) -> FormulaPart:
    if not is_column(text):
        if call := CALL.fullmatch(text):
            return FormulaPart(text, call[2].strip(), function=call[1])
        if power := POWER.fullmatch(text):
            return FormulaPart(text, power[1], power=float(power[2]))
    return FormulaPart(text, text)


def expand(
    covariates: Sequence[str], is_column: Callable[[str], bool], hierarchy: bool
) -> list[str | Derived]:
    """Each covariate as a column's name or a formula.

    Under `hierarchy`, any parts of a product that aren't listed are put in before the product.
    """
    listed = [Derived.parse(text, is_column) or text for text in covariates]
    keys, expanded = (
        {entry.key if isinstance(entry, Derived) else frozenset([entry]) for entry in listed},
        list[str | Derived](),
    )
    for entry in listed:
        for lower in entry.lower() if hierarchy and isinstance(entry, Derived) else ():
            if lower.key not in keys:
                keys.add(lower.key)
                expanded.append(lower.name if len(lower.parts) == 1 and lower.parts[0].is_plain else lower)
        expanded.append(entry)
    return expanded
