"""Helpers of the draft: writing a commented line of a config, and matching the names of columns."""

import re
from collections.abc import Iterable

from survpkg.basics.text import words_of

GDC_TABLE = r"^(cases|demographic|diagnoses|follow_ups|treatments)\."


def noted(line: str, note: str) -> str:
    """A line of YAML with `note` as its comment. Line breaks and other control characters become spaces."""
    comment = "".join(character if character.isprintable() else " " for character in note)
    return " ".join(filter(None, [line, comment and f"# {comment}"]))


def named_like(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    """The names whose words match the pattern, ignoring a GDC prefix such as `demographic.`."""
    return [name for name in names if pattern.fullmatch(words_of(re.sub(GDC_TABLE, "", name)))]
