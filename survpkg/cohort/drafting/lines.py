"""Writing a line of a config, and reading a column's name."""

import re
from collections.abc import Iterable

from survpkg.basics.text import words_of


def noted(line: str, note: str) -> str:
    """A line with a comment, which no name in it can break out of."""
    comment = "".join(character if character.isprintable() else " " for character in note)
    return " ".join(filter(None, [line, comment and f"# {comment}"]))


def named_like(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    """The names whose words match. The GDC puts a table's name first, as in `demographic.vital_status`."""
    return [name for name in names if pattern.fullmatch(words_of(re.sub(GDC_TABLE, "", name)))]


GDC_TABLE = r"^(cases|demographic|diagnoses|follow_ups|treatments)\."
