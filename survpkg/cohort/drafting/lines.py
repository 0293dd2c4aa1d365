"""Helpers of the draft: writing a commented line of a config, and matching the names of columns."""

import re
from collections.abc import Iterable

from survpkg.basics.text import folded, words_of

GDC_TABLE = r"^(cases|demographic|diagnoses|follow_ups|treatments)\."
# With more columns than this, a line for each would bury the rest.
MOST_LISTED = 500
RESERVED = ("and", "or", "not", "in", "na", "true", "false")


def noted(line: str, note: str) -> str:
    """A line of YAML with `note` as its comment. Line breaks and other control characters become spaces."""
    comment = "".join(character if character.isprintable() else " " for character in note)
    return " ".join(filter(None, [line, comment and f"# {comment}"]))


def in_expression(name: str) -> str:
    """A column's name as an expression must have it."""
    is_plain = re.fullmatch(r"[A-Za-z][A-Za-z\d_.]*", name) and folded(name) not in RESERVED
    return name if is_plain else f"`{name}`"


def named_like(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    """The names whose words match the pattern, ignoring a GDC prefix such as `demographic.`."""
    return [name for name in names if pattern.fullmatch(words_of(re.sub(GDC_TABLE, "", name)))]
