"""Parsing numbers that have a decimal point or a decimal comma, and perhaps marks between thousands."""

from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

Mark = Literal["point", "comma"]
MARKS: dict[Mark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}  # decimal, thousands
SPACERS = " '’\u00a0\u202f\u2009"


def is_number(text: pa.Array, mark: Mark) -> pa.Array:
    """Which cells are numbers under this decimal mark."""
    decimal, other = MARKS[mark]
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other}{SPACERS}]\d{{3}})+)"
    digits = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?"
    return pc.match_substring_regex(text, rf"^[-+−]?({digits}|(?i:inf|infinity))$")


def fitting_marks(text: pa.Array) -> list[Mark]:
    """The decimal marks under which every cell is a number. Both marks fit `1,234`, and both fit `12`."""
    return [mark for mark in MARKS if pc.all(is_number(text, mark), min_count=0).as_py()]


def has_character(text: pa.Array, character: str) -> bool:
    return bool(pc.any(pc.match_substring(text, character)).as_py())


def to_numbers(text: pa.Array, mark: Mark) -> pa.Array:
    """The cells as floats. Every cell must be a number under this decimal mark."""
    decimal, other = MARKS[mark]
    plain = pc.replace_substring_regex(text, f"[{other}{SPACERS}+]", "")
    return pc.cast(pc.replace_substring(pc.replace_substring(plain, "−", "-"), decimal, "."), pa.float64())
