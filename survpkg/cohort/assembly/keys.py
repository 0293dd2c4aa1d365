"""Matching the keys of two tables: an integer code for each row, equal where the keys are equal.

Keys are equal if they are the same number (7, 7.0 and the text "7") or the same text but for padding. Keys
that only nearly match are never matched, and `near_keys.py` says what is wrong with them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from survpkg.cohort.assembly.near_keys import KeyValues, check_near_keys, why_none_match
from survpkg.config.reader import level_name
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.cells import cleaned
from survpkg.reading.names import Names
from survpkg.reading.table import LARGEST_WHOLE

By = str | Sequence[str] | Mapping[str, str]
EMPTY = -1


@dataclass(frozen=True)
class Keys:
    """The code of each row's key in the data set ("ours") and in another table ("theirs").

    A code lies in `range(count)`, or is `EMPTY` if any cell of the key is empty. An empty key matches no row.
    """

    ours: Integers
    theirs: Integers
    count: int
    our_columns: tuple[str, ...]  # as each table spells them
    their_columns: tuple[str, ...]
    doubts: tuple[str, ...] = ()

    @property
    def matched(self) -> Flags:
        """Which of the data set's rows have a key that the other table has."""
        return self._among(self.ours, self.theirs)

    @property
    def used(self) -> Flags:
        """Which of the other table's rows have a key that the data set has."""
        return self._among(self.theirs, self.ours)

    def _among(self, codes: Integers, others: Integers) -> Flags:
        occurs = np.zeros(self.count + 1, bool)
        occurs[others] = True
        occurs[EMPTY] = False
        return occurs[codes]


def key_pairs(by: By) -> dict[str, str]:
    """The other table's column for each of the data set's columns in `by`."""
    return (
        dict(by)
        if isinstance(by, Mapping)
        else {name: name for name in ([by] if isinstance(by, str) else by)}
    )


def find_column(frame: pd.DataFrame, name: str) -> pd.Series:
    """The table's one column of this name, which may differ in case or spacing."""
    names = [str(each) for each in frame.columns.tolist()]
    found = Names(names, "column").find(name)
    if names.count(found) > 1:
        raise InputError(f"more than one column is named {found!r}. Give each its own name.")
    return frame.iloc[:, names.index(found)].rename(found)


def match_keys(ours: pd.DataFrame, theirs: pd.DataFrame, by: By) -> Keys:
    """Code the keys of both tables. It is an `InputError` if no row matches, or some only nearly match."""
    pairs = key_pairs(by)
    with located("by: in the data set"):
        our_columns = [find_column(ours, name) for name in pairs]
    with located("by: in this table"):
        their_columns = [find_column(theirs, name) for name in pairs.values()]
    codes, count, doubts = np.zeros(0, np.int64), 0, list[str]()
    with located("by"):
        for position, (our, their) in enumerate(zip(our_columns, their_columns, strict=True)):
            part, values = _code_column(our, their)
            if not values.shared.any():
                raise InputError(why_none_match(values))
            doubts += check_near_keys(values)
            codes, count = _crossed(codes, part, len(values.all)) if position else (part, len(values.all))
    names = [tuple(str(column.name) for column in side) for side in (our_columns, their_columns)]
    keys = Keys(codes[: len(ours)], codes[len(ours) :], count, names[0], names[1], tuple(doubts))
    if not keys.matched.any():
        raise InputError(f"by: no row matches in all of {' and '.join(map(repr, pairs))} at once.")
    return keys


def _crossed(first: Integers, second: Integers, second_count: int) -> tuple[Integers, int]:
    """A code for each pair of codes, and the number of codes."""
    codes, pairs = pd.factorize(first * second_count + second)
    return np.where((first == EMPTY) | (second == EMPTY), EMPTY, codes), len(pairs)


def _code_column(ours: pd.Series, theirs: pd.Series) -> tuple[Integers, KeyValues]:
    """The codes of one column of a key, for our rows and then for theirs, and the values that they stand for.

    Only each side's distinct values are compared, so a long table costs one pass.
    """
    (our_codes, our_values), (their_codes, their_values) = _distinct(ours), _distinct(theirs)
    if not our_values.dtype == their_values.dtype == np.int64:
        our_values, their_values = _as_text(our_values), _as_text(their_values)
    merged, values = pd.factorize(our_values.append(their_values))
    our_map, their_map = merged[: len(our_values)], merged[len(our_values) :]
    codes = np.concatenate([np.append(our_map, EMPTY)[our_codes], np.append(their_map, EMPTY)[their_codes]])
    in_ours, in_theirs = (
        np.bincount(side + 1, minlength=len(values) + 1)[1:] > 0 for side in (our_map, their_map)
    )
    return codes, KeyValues(str(ours.name), str(theirs.name), pd.Index(values), in_ours, in_theirs)


def _distinct(column: pd.Series) -> tuple[Integers, pd.Index]:
    """Each cell's position among the column's distinct values, and those values, as integers if they are."""
    try:
        codes, found = pd.factorize(column)
    except TypeError, pa.ArrowNotImplementedError:
        raise InputError(f"column {column.name!r} holds lists or the like, which can't be keys.") from None
    values = pd.Index(found)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(values.dtype.categories.dtype)
    if values.dtype.kind == "f":
        numbers = values.to_numpy(np.float64, na_value=np.nan)
        if (np.abs(numbers) > LARGEST_WHOLE).any():
            raise InputError(
                f"column {column.name!r} holds numbers so large that they may have been rounded, and two "
                "keys may have become one. Store it as text."
            )
        if (numbers % 1 == 0).all():
            values = pd.Index(numbers.astype(np.int64))
    return codes, values.astype(np.int64) if values.dtype.kind == "i" else values


def _as_text(values: pd.Index) -> pd.Index:
    """Values of any type as text that is equal where they are one key, and is null where they are empty."""
    if values.dtype.kind not in "iuf" and not isinstance(values.dtype, pd.StringDtype):
        values = values.map(level_name)
    text = cleaned(pa.array(values.astype("str")))
    text = pc.replace_substring_regex(text, r"^(-?\d+)\.0+$|^(\d{4}-\d\d-\d\d) 00:00:00$", r"\1\2")
    return pd.Index(pd.array(pc.utf8_normalize(text, "NFC"), "str"))
