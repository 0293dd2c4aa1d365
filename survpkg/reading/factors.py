"""Reading a column as a factor, and matching the names of its levels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.config.reader import level_name
from survpkg.errors import listing
from survpkg.numerics.arrays import Integers


@dataclass(frozen=True)
class Factor:
    """A column as levels in sorted order, and each row's position among them."""

    levels: tuple[str, ...]
    codes: Integers

    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.codes, minlength=len(self.levels))
        return dict(zip(self.levels, counts.tolist(), strict=True))

    def describe(self) -> str:
        return with_counts(self.counts())


def with_counts(counts: Mapping[str, int]) -> str:
    """The levels with their counts, for a message: `'f' (n = 12), 'm' (n = 9)`."""
    return listing(f"{level!r} (n = {count})" for level, count in counts.items())


def as_factor(column: pd.Series) -> Factor:
    """A column with no missing cells as a factor. Numbers sort by value, and categories keep their order.

    Text that differs only in case is one level, under its most common spelling. Categories stay apart.
    """
    codes, values = pd.factorize(column, sort=True)
    names = list(map(str if column.dtype.kind in "iu" else level_name, values.tolist()))  # ids may be many
    if column.dtype.kind in "biuf" or not len(column):
        return Factor(tuple(names), codes.astype(np.int64))
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    spelt = np.array(names if is_category else [*map(folded, names)], object)
    merged, keys = pd.factorize(spelt, sort=not is_category)
    spellings = Counter[tuple[int, str]]()
    for level, name, count in zip(merged.tolist(), names, np.bincount(codes).tolist(), strict=True):
        spellings[level, name] += count
    usual = dict(spelling for spelling, _ in reversed(spellings.most_common()))
    return Factor(tuple(usual[level] for level in range(len(keys))), merged[codes].astype(np.int64))


def as_exact(column: pd.Series) -> pd.Series:
    """A column of text as categories, so that spellings that differ in case stay separate levels."""
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    levels = sorted(column.dropna().unique(), key=lambda level: (folded(level), level))
    return column.astype(pd.CategoricalDtype(levels))


def crossed(factors: Mapping[str, Factor]) -> Factor:
    """A level for each combination that occurs, named as in `centre=A, sex=f`. One factor stays as it is."""
    if len(factors) == 1:
        return next(iter(factors.values()))
    combinations, codes = np.unique([part.codes for part in factors.values()], axis=1, return_inverse=True)
    parts = [
        [f"{name}={factor.levels[code]}" for code in level_codes]
        for (name, factor), level_codes in zip(factors.items(), combinations, strict=True)
    ]
    return Factor(tuple(map(", ".join, zip(*parts, strict=True))), codes.ravel().astype(np.int64))


def find_level(name: str, levels: Sequence[str]) -> str | None:
    """The level that `name` refers to, or None unless there is exactly one.

    A level matches if it is `name`, or else differs from it in case alone, or else is the same number, as 1
    is to 01.
    """
    alike = [name] if name in levels else [level for level in levels if folded(level) == folded(name)]
    if not alike and (number := _as_number(name)) is not None:
        alike = [level for level in levels if _as_number(level) == number]
    return alike[0] if len(alike) == 1 else None


def _as_number(name: str) -> float | None:
    try:
        return float(name.replace(",", "."))
    except ValueError:
        return None
