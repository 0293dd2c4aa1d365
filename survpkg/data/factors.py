"""A column as levels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.arrays import Integers
from survpkg.config.dataset import level_name
from survpkg.errors import listing
from survpkg.text import folded


@dataclass(frozen=True)
class Factor:
    """A column as levels in sorted order, and each row's position among them."""

    levels: tuple[str, ...]
    codes: Integers

    def describe(self) -> str:
        counts = np.bincount(self.codes, minlength=len(self.levels))
        return listing(f"{level!r} (n = {count})" for level, count in zip(self.levels, counts, strict=True))


def as_factor(column: pd.Series) -> Factor:
    """A column with no missing cells as a factor. Numbers sort by value, and categories keep their order.

    Values that differ only in case or padding are one level, under its most common spelling.
    """
    codes, values = pd.factorize(column, sort=True)
    names = [level_name(value) for value in values.tolist()]
    if column.dtype.kind in "biuf":
        return Factor(tuple(names), codes.astype(np.int64))
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    merged, keys = pd.factorize(np.array(list(map(folded, names)), object), sort=not is_category)
    if not len(column):
        return Factor((), codes.astype(np.int64))
    spellings = Counter[tuple[int, str]]()
    for level, name, count in zip(merged.tolist(), names, np.bincount(codes).tolist(), strict=True):
        spellings[level, name] += count
    usual = dict(spelling for spelling, _ in reversed(spellings.most_common()))
    return Factor(tuple(usual[level] for level in range(len(keys))), merged[codes].astype(np.int64))


def find_level(name: str, levels: Sequence[str]) -> str | None:
    """The level that is spelt like `name` but for its case, or else is the same number, as 1 is to 01."""
    alike = [level for level in levels if folded(level) == folded(name)]
    if not alike and (number := _as_number(name)) is not None:
        alike = [level for level in levels if _as_number(level) == number]
    return alike[0] if len(alike) == 1 else None


def _as_number(name: str) -> float | None:
    try:
        return float(name.replace(",", "."))
    except ValueError:
        return None
