"""Keys that nearly match, such as `007` and `7`, or a sample's barcode and its patient's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.errors import InputError, listing, quoted
from survpkg.numerics.arrays import Flags

EXAMPLES = 3
SPELL_ALIKE = "Leading zeros, letter case and punctuation count. Spell the keys alike in both tables."


@dataclass(frozen=True)
class KeyValues:
    """The distinct values of one column of a key, in the data set ("ours") and another table ("theirs")."""

    our_name: str
    their_name: str
    all: pd.Index  # integers if both tables hold only those, and otherwise text
    in_ours: Flags
    in_theirs: Flags

    @property
    def shared(self) -> Flags:
        return self.in_ours & self.in_theirs

    def text(self, chosen: Flags) -> pd.Series:
        return pd.Series(self.all[chosen]).astype("str")


def check_near_keys(values: KeyValues) -> list[str]:
    """Refuse two unmatched keys that nearly match each other, and return warnings of weaker likenesses.

    A key that has its own match may truly differ from the key that it resembles, so that is only a warning.
    """
    if values.all.dtype.kind == "i" or values.shared.all():
        return []
    ours, theirs = values.text(~values.in_theirs), values.text(~values.in_ours)
    if pairs := _alike(ours, theirs):
        raise InputError(f"some keys nearly match: {pairs}. {SPELL_ALIKE}")
    shared = values.text(values.shared)
    found = [_alike(ours, shared), _alike(shared, theirs), _stems(ours, theirs)]
    return [f"Some keys nearly match, and were not matched: {pairs}." for pairs in found if pairs]


def why_none_match(values: KeyValues) -> str:
    """The message for a column of a key in which the two tables share no value, with any remedy."""
    ours, theirs = values.text(values.in_ours), values.text(values.in_theirs)
    for side, name, place in (
        (ours, values.our_name, "the data set"),
        (theirs, values.their_name, "this table"),
    ):
        if side.empty:
            return f"no row matches, because column {name!r} of {place} is empty."
    if pairs := _alike(ours, theirs):
        return f"no row matches, but some keys nearly do: {pairs}. {SPELL_ALIKE}"
    found = (
        f"no row matches: the data set's {values.our_name!r} holds {quoted(ours, EXAMPLES)}, and this "
        f"table's {values.their_name!r} holds {quoted(theirs, EXAMPLES)}."
    )
    if values.all.dtype.kind != "i":
        if length := _shared_start(ours, theirs):
            return f"{found} {_cut_remedy(values.our_name, length, f'{{key: {as_yaml(values.their_name)}}}')}"
        if length := _shared_start(theirs, ours):
            return f"{found} {_cut_remedy(values.their_name, length, f'{{{as_yaml(values.our_name)}: key}}')}"
        if pairs := _stems(ours, theirs):
            return (
                f"no row matches, but some keys are others with one more part: {pairs}. They differ in "
                "length, so left() can't cut them. Give both tables a column of the shorter keys."
            )
        loose = _loosened(ours), _loosened(theirs)
        if _start_lengths(*loose) or _start_lengths(*loose[::-1]):
            return f"{found} One starts like the other, spelt otherwise. {SPELL_ALIKE}"
    return f"{found} Name the columns that identify the same thing, as by: {{ours: theirs}}."


def _cut_remedy(name: str, length: int, by: str) -> str:
    expression = f"left({name if name.isidentifier() else f'`{name}`'}, {length})"
    return (
        f"The first {length} characters match, as those of a sample's barcode match its patient's. Add "
        f"derive: {{key: {as_yaml(expression)}}}, and set by: {by}."
    )


def _shared_start(longer: pd.Series, shorter: pd.Series) -> int | None:
    """The one length at which cutting the longer keys gives shorter ones, and turns no `P100` into `P10`."""
    lengths = _start_lengths(longer, shorter)
    if len(lengths) != 1 or _splits_a_number(_starting_with(longer, shorter, lengths[0]), lengths[0]).any():
        return None
    return lengths[0]


def _start_lengths(longer: pd.Series, shorter: pd.Series) -> list[int]:
    """The lengths of those shorter keys with which a longer key starts, other than within a number."""
    lengths = shorter.str.len().unique().tolist()
    return [n for n in lengths if not _splits_a_number(_starting_with(longer, shorter, n), n).all()]


def _starting_with(longer: pd.Series, shorter: pd.Series, length: int) -> pd.Series:
    return longer[longer.str.slice(0, length).isin(shorter)]


def _splits_a_number(keys: pd.Series, length: int) -> pd.Series:
    return keys.str.slice(length - 1, length + 1).str.fullmatch(r"\d\d")


def _loosened(keys: pd.Series) -> pd.Series:
    """The keys without what exports change: case, punctuation, leading zeros, and R's X before a digit."""
    keys = keys.str.lower().str.replace(r"[-_./: ]+", "-", regex=True)
    return keys.str.replace(r"^x(\d)", r"\1", regex=True).str.replace(r"(^|\D)0+(\d)", r"\1\2", regex=True)


def _alike(ours: pd.Series, theirs: pd.Series) -> str:
    """A listing of the pairs of keys that are equal once loosened, which is empty if there are none."""
    if ours.empty or theirs.empty:
        return ""
    return _pairs(ours, _loosened(ours), theirs, _loosened(theirs))


def _stems(ours: pd.Series, theirs: pd.Series) -> str:
    """A listing of the pairs in which one key is the other with one more part, such as `-01`."""
    our_stems, their_stems = (keys.str.replace(r"[-_.][^-_.]*$", "", regex=True) for keys in (ours, theirs))
    return _pairs(ours, our_stems, theirs, theirs) or _pairs(ours, ours, theirs, their_stems)


def _pairs(ours: pd.Series, our_forms: pd.Series, theirs: pd.Series, their_forms: pd.Series) -> str:
    """A listing of the pairs of keys whose forms are equal."""
    codes, forms = pd.factorize(pd.concat([our_forms, their_forms]))
    their_position = np.full(len(forms), -1)
    their_position[codes[len(ours) :]] = np.arange(len(theirs))
    partner = their_position[codes[: len(ours)]]
    pairs = zip(ours[partner >= 0].tolist(), theirs.iloc[partner[partner >= 0]].tolist(), strict=True)
    return listing((f"{our!r} in the data set and {their!r} in this table" for our, their in pairs), EXAMPLES)
