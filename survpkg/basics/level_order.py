"""The order in which a reader expects levels that hold numbers, such as `<50`, `50-65` and `>65`."""

import math
import re
from collections.abc import Iterable

from survpkg.basics.text import folded

# A minus is a sign only at the start, or after a bracket or a comparison. Elsewhere it joins two numbers.
NUMBER = re.compile(r"(?:(?<![^\s(\[<>=≤≥,])[-−])?(?:\d*\.\d+|\d+|\binf\b)")
THOUSANDS, DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d{3}(?!\d))"), re.compile(r"(?<=\d),(?=\d)")
BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to)\b")
ABOVE = re.compile(r">(?!=)|^\(|\b(over|above|more than|older than|greater than)\b")
LINKS = re.compile(
    r"\b(under|below|less|fewer|younger|up|to|over|above|more|older|greater|than|or|and|plus|inf)\b"
)
NOTHING = ("none", "never", "no")


def in_number_order(levels: Iterable[str]) -> list[str]:
    """The levels in the order of their numbers, with `none` first and any other words last.

    The order is left alone unless two levels have numbers, and all such levels have the same words, since
    `6 months` and `2 years` can't be compared by their numbers.
    """
    levels = list(levels)
    keys = {level: key for level in levels if (key := _key(folded(level))) is not None}
    words = {_words(folded(level)) for level in keys} - {frozenset()}
    if len(keys) < 2 or len(words) > 1:
        return levels
    rest = {level: (-math.inf if folded(level) in NOTHING else math.inf, 2.0) for level in levels}
    return sorted(levels, key=(rest | keys).__getitem__)


def shown_order(levels: Iterable[str], column: str = "", ordered: Iterable[str] = ()) -> list[str]:
    """The order in which to show a column's levels.

    It is kept if the column is among those that the user `ordered`, or if it isn't alphabetical, and so is
    the file's own.
    """
    levels = list(levels)
    is_alphabetical = levels in (sorted(levels), sorted(levels, key=folded))
    return (
        in_number_order(levels) if is_alphabetical and folded(column) not in map(folded, ordered) else levels
    )


def _key(text: str) -> tuple[float, ...] | None:
    """A level's first number, then whether it lies below or above that number, then its other numbers."""
    if not text.startswith(("(", "[")):  # there a comma parts the two ends of an interval
        text = DECIMAL_COMMA.sub(".", THOUSANDS.sub("", text))
    text = re.sub(r"(?<=\d) [-−] ?(?=\d)", "-", text)
    if not re.search(r"\d", text):
        return None
    first, *others = (float(number.replace("−", "-")) for number in NUMBER.findall(text))
    side = -1 if BELOW.search(text) and not others else 1 if ABOVE.search(text) else 0
    return first, side, *others


def _words(text: str) -> frozenset[str]:
    """A level's words, in the singular, without those that compare. A letter after a number is no word."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\d)[a-d]\b", "", LINKS.sub(" ", text)))
    return frozenset(word.removesuffix("s") for word in words)
