"""Working out from its first rows how a text file is laid out."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from survpkg.errors import InputError
from survpkg.reading.header import HEAD_CELLS, HEAD_ROWS, Row, extent, find_header

# In order of preference, since a decimal comma can pass for a separator.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
DECLARATION = re.compile(rb'"?sep=([\t -~])"?[ \t,;]*(\r\n?|\n)', re.IGNORECASE)
NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")
HEAD_BYTES = 1 << 24
# Of a wide table, a few rows are enough.
WIDE_BYTES, FEW_ROWS = 1 << 20, 10
CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
FORMATS = "survpkg reads CSV, TSV, Excel, Parquet, Stata, SPSS and SAS files."


@dataclass(frozen=True)
class Dialect:
    separator: str
    width: int  # of the rows of data
    header: Row
    header_row: int  # from 0
    body_start: int  # in bytes
    spaced_quotes: bool  # whether a space comes between a separator and a quote


@dataclass(frozen=True)
class _Head:
    """The first rows as one separator splits them, and the byte at which each ends."""

    separator: str
    rows: list[Row]
    ends: list[int]

    @classmethod
    def split(cls, content: bytes, separator: str) -> "_Head":
        head, position = cls(separator, [], []), 0

        def lines() -> Iterator[str]:
            nonlocal position
            for line in io.TextIOWrapper(io.BytesIO(content), "utf-8", "surrogateescape", newline=""):
                position += len(line.encode(errors="surrogateescape"))
                yield line

        with suppress(csv.Error):  # a cell is too long, as it may be under the wrong separator
            for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
                if position == HEAD_BYTES and head.rows:  # it was cut short
                    break
                head.rows.append(row)
                head.ends.append(position)
                if len(head.rows) == HEAD_ROWS or (position > WIDE_BYTES and len(head.rows) >= FEW_ROWS):
                    break
        return head

    def merit(self) -> tuple[bool, int, float]:
        """The right separator sets the most numbers free, and gives the rows one width."""
        widths = Counter(len(row) for row in self.rows if extent(row))
        numbers = sum(bool(NUMBER.fullmatch(cell)) for row in self.rows for cell in row[:HEAD_CELLS])
        split = max(((count, width) for width, count in widths.items() if width > 1), default=(0, 1))[0]
        return split > widths[1] / 10, numbers, split / max(widths.total(), 1)

    def width(self, first: int = 0) -> int:
        """The most common, and of equals the first."""
        widths = Counter(len(row) for row in self.rows[first:] if extent(row) and len(row) > 1)
        return max(widths, key=widths.__getitem__, default=1)


def find_dialect(content: bytes) -> Dialect:
    if not content or content.isspace():
        raise InputError("the file is empty.")
    start = content[:HEAD_BYTES]
    if declared := DECLARATION.match(start):
        head = _Head.split(start, declared[1].decode())
        head.rows[0] = []
    else:
        head = max((_Head.split(start, separator) for separator in SEPARATORS), key=_Head.merit)
    if head.width() == 1:
        raise InputError(f"its first rows have no commas, semicolons or tabs between columns. {FORMATS}")
    row = find_header(head.rows, max(map(len, head.rows[len(head.rows) // 2 :])))
    header, body = head.rows[row], head.rows[row + 1 :]
    # Rows may have more separators than the header, or fewer, if nothing stands after them.
    width = head.width(row + 1)
    if width < extent(header) or any(len(header) < extent(each) for each in body):
        width = len(header)
    spaced = re.search(re.escape(head.separator).encode() + rb' +"[^"]', start[: head.ends[-1]]) is not None
    return Dialect(head.separator, width, header, row, head.ends[row], spaced)


def refuse_binary(content: bytes) -> None:
    start = content[:4096]
    if len(CONTROL.findall(start)) > len(start) / 20 or start.startswith(b"%PDF"):
        raise InputError(f"the file is not a table in a known format. {FORMATS}")
