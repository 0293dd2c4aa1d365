"""Finding the row of column names, below any titles and notes and above any further header rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from survpkg.basics.text import INVISIBLE
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, listing
from survpkg.reading.missing import MISSING, looks_missing
from survpkg.reading.table import distinct_names

Row = Sequence[str]

# The header is looked for in this many rows, and judged by this many cells of each.
HEAD_ROWS, HEAD_CELLS = 100, 300
STARTS_AS_NUMBER = re.compile(r"[-+−<>≤≥]?\s*[.,]?\d")
# TCGA's clinical files have three header rows: the names, other names for the same columns, and a row of
# codes that start with ELEMENT_CODE.
ELEMENT_CODE, MOST_HEADER_ROWS = "CDE_ID:", 3


def extent(row: Row) -> int:
    """How many cells a row has, up to the last that isn't blank."""
    return next((count for count in range(len(row), 0, -1) if row[count - 1].strip()), 0)


@dataclass(frozen=True)
class Header:
    """Where the row of column names is."""

    position: int  # from 0
    skipped: frozenset[int]  # the positions of the rows below it that hold no data

    @classmethod
    def find(cls, rows: Sequence[Row], width: int, spec: FileSpec) -> Self:
        """The header among the first `rows` of a table that has `width` columns."""
        skipped = {number - 1 for number in spec.skip_rows}
        rows = [[] if position in skipped else row for position, row in enumerate(rows)]
        if spec.header_row is None:
            position = _likeliest(rows, width)
        elif not extent(rows[position] if (position := spec.header_row - 1) < len(rows) else []):
            raise InputError(f"header_row: row {spec.header_row} is empty. Count rows from 1.")
        for below in range(position + 1, min(position + MOST_HEADER_ROWS, len(rows))):
            if 2 * sum(cell.startswith(ELEMENT_CODE) for cell in rows[below]) > width:
                first = position if spec.header_row else max(below - MOST_HEADER_ROWS + 1, 0)
                position = next((k for k in range(first, below) if extent(rows[k]) >= width - 1), position)
                skipped.update(range(position + 1, below + 1))
            elif rows[below] == rows[position]:  # as under a merged header
                skipped.add(below)
        return cls(position, frozenset(row for row in skipped if row > position))

    def describe(self) -> str:
        above = ["", ", row 1 skipped", f", rows 1 to {self.position} skipped"][min(self.position, 2)]
        rows = listing(position + 1 for position in sorted(self.skipped))
        below = f", row{'s' if len(self.skipped) > 1 else ''} {rows} skipped" if rows else ""
        return f"column names from row {self.position + 1}{above}{below}"


def _likeliest(rows: Sequence[Row], width: int) -> int:
    """The position of the first row with the most names in it.

    A title has fewer names than the header. So has a patient's row, in which the time at least is a number or
    a date.
    """
    filled = [position for position, row in enumerate(rows) if extent(row)]
    cells = {k: {cell.strip() for cell in rows[k][:HEAD_CELLS]} - set(MISSING) for k in filled}
    numbers = {k: sum(bool(STARTS_AS_NUMBER.match(cell)) for cell in cells[k]) for k in filled}
    names = {k: len(cells[k]) - numbers[k] - sum(map(looks_missing, cells[k])) for k in filled}

    def is_full(position: int) -> bool:
        return sum(bool(cell.strip()) for cell in rows[position]) >= max(width - 1, 2)

    # A row that starts with # is a comment, unless it has the table's width and no header follows it.
    marked = {position for position in filled if rows[position][0].startswith("#")}
    plain = next((position for position in filled if position not in marked), None)
    has_other_header = plain is not None and is_full(plain) and names[plain] == len(cells[plain])
    comments = {k for k in marked if len(rows[k]) != width or (has_other_header and k < (plain or 0))}

    def merit(position: int) -> tuple[int, bool]:
        is_header = len(rows[position]) == width and names[position] == len(cells[position])
        return 0 if position in comments else min(names[position], width), is_header

    best = max(filled, key=merit, default=0)
    if numbers.get(best):  # names may start with digits, as probes' do, and a patient's row may then win
        above = [k for k in filled if k < best and k not in comments and is_full(k)]
        return next((k for k in above if len(cells[k]) >= len(cells[best]) - 1), best)
    return best


def column_names(header: Row, width: int) -> list[str]:
    """The names of `width` columns. A blank name becomes `Unnamed: k`, and a repeated one gets its number."""
    cells = [cell.strip(INVISIBLE).strip() for cell in [*header[:width], *[""] * (width - len(header))]]
    return distinct_names([cell or f"Unnamed: {position}" for position, cell in enumerate(cells)])
