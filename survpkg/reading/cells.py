"""Giving each column of text a type: numbers, dates, truth values or text.

A column that can't be typed for certain stays text, and raises an error only if an analysis uses it.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from survpkg.basics.text import INVISIBLE
from survpkg.config.reader import FileSpec
from survpkg.errors import quoted
from survpkg.reading.missing import KNOWN_CODE, KNOWN_SYMBOL, MISSING, codes_for
from survpkg.reading.numbers import MARKS, Mark, fitting_marks, has_character, is_number, to_numbers
from survpkg.reading.table import LARGEST_WHOLE

# A type is tried on this many cells first, since failing on a whole column is slow.
GLANCE = 200
# With more values than this, whole numbers are measurements and not codes for groups.
FEW_LEVELS = 10


def cleaned(text: pa.Array) -> pa.Array:
    """The cells without padding, and with null in place of each standard code for a missing value."""
    text = pc.utf8_trim_whitespace(pc.utf8_trim(text, INVISIBLE))
    return pc.if_else(pc.is_in(text, pa.array(MISSING, text.type)), None, text)


def typed_frame(
    columns: Mapping[str, pa.Array], spec: FileSpec, usual: Mark | None
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The typed table, and two lists of phrases for the log: on decimal marks, and on missing values.

    `usual` is the decimal mark to expect in this kind of file.
    """
    declared, blanked = spec.decimal, set[str]()
    typed, marks, undecided = dict(columns), set[Mark](), dict[str, str]()
    for name, text in columns.items():
        if (plain := _as_plain(text, declared)) is not None:
            if pa.types.is_floating(plain.type) and declared is None:
                if _could_be_thousands(text):
                    undecided[name] = "."
                    continue
                if "point" not in marks and has_character(text, "."):
                    marks.add("point")
            typed[name] = plain
            continue
        typed[name] = text = _without(cleaned(text), codes_for(name, spec.missing_values) or ())
        fits = fitting_marks(text[:GLANCE]) and fitting_marks(text)
        if not fits and (codes := _codes_among_measurements(text)):
            typed[name] = text = _without(text, codes)
            fits = fitting_marks(text)
            blanked.update(codes)
        if declared is not None:
            fits = [mark for mark in fits if mark == declared]
        if len(fits) == 2 and (present := [symbol for symbol in ".," if has_character(text, symbol)]):
            undecided[name] = present[0]
        elif fits:
            plain = _as_plain(text, declared)
            typed[name] = to_numbers(text, fits[0]) if plain is None else plain
            if has_character(text, MARKS[fits[0]][0]):
                marks.add(fits[0])
        else:
            typed[name] = _as_other(text)
    # The other columns can show that the comma of `1,234` is a decimal mark. It is read as a mark of
    # thousands only if the user says so.
    expected = [MARKS[mark][0] for mark in (marks or filter(None, [usual]))]
    for name, character in undecided.items():
        if expected == [character] and not _looks_like_thousands(typed[name]):
            mark: Mark = "point" if character == "." else "comma"
            typed[name] = to_numbers(typed[name], mark)
            marks.add(mark)
    missing = [f"{quoted(sorted(blanked))} among numbers as missing"] if blanked else []
    return pa.table(typed).to_pandas(), [f"decimal {mark}s" for mark in sorted(marks)], missing


def _without(text: pa.Array, codes: Sequence[str]) -> pa.Array:
    return pc.if_else(pc.is_in(text, pa.array(codes, text.type)), None, text) if codes else text


def _codes_among_measurements(text: pa.Array) -> list[str]:
    """The well-known codes for a missing value in a column whose other cells are all measurements.

    A column such as 1, 2, 3, Unknown has none and stays text, since an analysis may take it as a factor.
    """

    def is_code(cells: pa.Array, pattern: re.Pattern[str]) -> pa.Array:
        return pc.match_substring_regex(cells, f"^({pattern.pattern})$", ignore_case=True)

    for part in (text[:GLANCE], text):
        values = pc.unique(part.drop_null())
        coded = is_code(values, KNOWN_CODE)
        codes, numbers = values.filter(coded), values.filter(pc.invert(coded))
        if not fitting_marks(numbers):
            return []
    has_fractions = pc.any(pc.match_substring_regex(numbers, r"[.,]\d*[1-9]")).as_py()
    are_symbols = pc.all(is_code(codes, KNOWN_SYMBOL)).as_py()
    return codes.to_pylist() if len(numbers) > FEW_LEVELS and (has_fractions or are_symbols) else []


def _as_plain(text: pa.Array, declared: Mark | None) -> pa.Array | None:
    """The column as numbers, if its cells are in a computer's plain notation, and otherwise None.

    Codes such as 01, and identifiers too long for a float, are returned as text.
    """
    for kind in (pa.int64(), pa.float64()):
        with suppress(pa.ArrowInvalid):
            pc.cast(text[:GLANCE], kind)
            numbers = pc.cast(text, kind)
            if numbers.null_count == len(numbers):
                return pc.cast(numbers, pa.float64())
            is_long = (pc.max(numbers).as_py() or 0) > LARGEST_WHOLE
            if kind == pa.int64():
                is_padded = pc.and_(pc.starts_with(text, "0"), pc.greater(pc.binary_length(text), 1))
                return text if is_long or pc.any(is_padded).as_py() else numbers
            if is_long and pc.all(pc.ascii_is_decimal(text)).as_py():
                return text
            return None if declared == "comma" else numbers
    return None


def _could_be_thousands(text: pa.Array) -> bool:
    """Whether the column has points, and each could be a mark of thousands, as in `1.234`."""
    fits = all(pc.all(is_number(part, "comma"), min_count=0).as_py() for part in (text[:GLANCE], text))
    return fits and has_character(text, ".")


def _looks_like_thousands(text: pa.Array) -> bool:
    """Whether a column has cells like both `400` and `4,500`. Padded decimals would give `400,000`."""
    patterns = (r"^-?[1-9]\d\d$", r"[.,]\d\d0$")
    return all(pc.any(pc.match_substring_regex(text, pattern)).as_py() for pattern in patterns)


def _as_other(text: pa.Array) -> pa.Array:
    """A column that isn't numbers, as truth values or ISO dates if every cell is one, or else as text."""
    if pc.all(pc.is_in(pc.ascii_lower(text.drop_null()), pa.array(["true", "false"], text.type))).as_py():
        return pc.equal(pc.ascii_lower(text), "true")
    with suppress(pa.ArrowInvalid):
        pc.cast(text[:GLANCE], pa.timestamp("us"))
        return pc.cast(text, pa.timestamp("us"))
    return text
