"""Finding the row of column names, below any titles and notes."""

import re
from collections.abc import Sequence

from survpkg.reading.cells import MISSING
from survpkg.reading.table import require_distinct
from survpkg.text import INVISIBLE

Row = Sequence[str]

# The header is looked for in this many rows, and judged by this many cells of each.
HEAD_ROWS, HEAD_CELLS = 100, 300
STARTS_AS_NUMBER = re.compile(r"[-+−<>≤≥]?\s*[.,]?\d")


def extent(row: Row) -> int:
    """How many cells a row has, up to the last that isn't blank."""
    return next((count for count in range(len(row), 0, -1) if row[count - 1].strip()), 0)


def find_header(rows: Sequence[Row], width: int) -> int:
    """The position of the first row with the most names in it, for a table of this width.

    A title has fewer, and so has a patient, whose time at least is a number or a date.
    """

    def merit(position: int) -> tuple[int, bool]:
        cells = {cell.strip() for cell in rows[position][:HEAD_CELLS]} - set(MISSING)
        names = sum(not STARTS_AS_NUMBER.match(cell) for cell in cells)
        is_comment = rows[position][0].startswith("#") and len(rows[position]) != width if names else False
        return 0 if is_comment else min(names, width), len(rows[position]) == width and names == len(cells)

    return max((position for position, row in enumerate(rows) if extent(row)), key=merit, default=0)


def column_names(header: Row, width: int) -> list[str]:
    cells = [cell.strip(INVISIBLE).strip() for cell in [*header[:width], *[""] * (width - len(header))]]
    names = [cell or f"Unnamed: {position}" for position, cell in enumerate(cells)]
    require_distinct(names, "column")
    return names


def describe_header(position: int) -> str:
    skipped = (
        "" if not position else ", row 1 skipped" if position == 1 else f", rows 1 to {position} skipped"
    )
    return f"column names from row {position + 1}{skipped}"
