"""Working out a text file's separator, header and number of columns from its first rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from survpkg.config.reader import FileSpec
from survpkg.errors import InputError
from survpkg.reading.header import HEAD_CELLS, HEAD_ROWS, Header, Row, extent
from survpkg.reading.table import ROW_NAMES

# In order of preference, since a decimal comma can pass for a separator.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
DECLARATION = re.compile(rb'"?sep=([\t -~])"?[ \t,;]*(\r\n?|\n)', re.IGNORECASE)
NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")
HEAD_BYTES = 1 << 24
# Of a wide table, a few rows are enough.
WIDE_BYTES, FEW_ROWS = 1 << 20, 10
# A separator is beyond doubt if it gives more than this share of the rows the same number of cells.
EVEN_SHARE = 0.9
CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
FORMATS = "survpkg reads CSV, TSV, Excel, Parquet, Stata, SPSS and SAS files."


@dataclass(frozen=True)
class Dialect:
    """How a text file is laid out."""

    separator: str
    width: int  # the number of cells in a row of data
    names: Row
    header: Header
    body_start: int  # in bytes
    spaced_quotes: bool  # whether a space comes between a separator and a quote


@dataclass(frozen=True)
class _Head:
    """The first rows as one separator splits them, and the byte at which each ends."""

    separator: str
    rows: list[Row]
    ends: list[int]

    @classmethod
    def split(cls, content: bytes, separator: str, above: int = 0) -> _Head:
        """Split the first rows at `separator`. `above` is how many rows are known to precede the header."""
        head, position = cls(separator, [], []), 0

        def lines() -> Iterator[str]:
            nonlocal position
            for line in io.TextIOWrapper(io.BytesIO(content), "utf-8", "surrogateescape", newline=""):
                position += len(line.encode(errors="surrogateescape"))
                yield line

        with suppress(csv.Error):  # a cell is too long, as it may be under the wrong separator
            for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
                if position == HEAD_BYTES and head.rows:  # the row was cut short
                    break
                head.rows.append(row)
                head.ends.append(position)
                if len(head.rows) - above >= (FEW_ROWS if position > WIDE_BYTES else HEAD_ROWS):
                    break
        return head

    def without(self, spec: FileSpec) -> _Head:
        """The same rows, with an empty row for each that `header_row` or `skip_rows` rules out."""
        unwanted = {*range(1, spec.header_row or 0), *spec.skip_rows}
        return replace(self, rows=[[] if k in unwanted else row for k, row in enumerate(self.rows, 1)])

    def merit(self) -> tuple[bool, int, float]:
        """A key that is highest for the right separator.

        Its parts are whether enough rows are split at all, how many cells are numbers, and the share of the
        rows that have the most common width.
        """
        widths = Counter(len(row) for row in self.rows if extent(row))
        numbers = sum(bool(NUMBER.fullmatch(cell)) for row in self.rows for cell in row[:HEAD_CELLS])
        split = max(((count, width) for width, count in widths.items() if width > 1), default=(0, 1))[0]
        return split > widths[1] / 10, numbers, split / max(widths.total(), 1)

    def width(self, first: int = 0) -> int:
        """The most common number of cells in the rows from `first` on. A tie goes to the one met first."""
        widths = Counter(len(row) for row in self.rows[first:] if extent(row) and len(row) > 1)
        return max(widths, key=widths.__getitem__, default=1)


def spaces_as_tabs(content: bytes, spec: FileSpec) -> bytes | None:
    """The file with tabs between its columns if it has spaces there, as from R's `write.table`, or None."""
    start = content[:HEAD_BYTES]
    if DECLARATION.match(start) or (usual := _best_split(start, spec)).merit()[2] > EVEN_SHARE:
        return None
    spaced = _Head.split(_with_tabs(start), "\t", spec.header_row or 0).without(spec)
    _, numbers, share = spaced.merit()
    is_better = share > usual.merit()[2] and numbers >= max(usual.merit()[1], 1)
    has_separators = any(cell[-1:] in SEPARATORS for row in spaced.rows[-2:] for cell in row)
    return _with_tabs(content) if is_better and share >= 0.5 and not has_separators else None


def _with_tabs(content: bytes) -> bytes:
    content = re.sub(rb"(?m)^ +| +(?=\r?$)", b"", content).replace(b'\\"', b'""')
    parts = content.split(b'"')  # every other one is outside quotes
    parts[::2] = [re.sub(rb"[ \t]+", b"\t", part) for part in parts[::2]]
    return b'"'.join(parts)


def _best_split(start: bytes, spec: FileSpec) -> _Head:
    heads = [_Head.split(start, separator, spec.header_row or 0).without(spec) for separator in SEPARATORS]
    # Tabs that give every row one width aren't there by chance, unless they pad another separator.
    is_tabbed = heads[0].merit()[2] == 1 and not any(
        row[0][-1:] in SEPARATORS for row in heads[0].rows if row
    )
    return heads[0] if is_tabbed else max(heads, key=_Head.merit)


def find_dialect(content: bytes, spec: FileSpec) -> Dialect:
    if not content or content.isspace():
        raise InputError("the file is empty.")
    start = content[:HEAD_BYTES]
    if declared := DECLARATION.match(start):
        head = _Head.split(start, declared[1].decode(), spec.header_row or 0).without(spec)
        head.rows[0] = []
    else:
        head = _best_split(start, spec)
    if head.width() == 1 and (spec.header_row or 0) <= len(head.rows):
        raise InputError(f"its first rows have no commas, semicolons or tabs between columns. {FORMATS}")
    header = Header.find(head.rows, max(map(len, head.rows[len(head.rows) // 2 :])), spec)
    row = header.position
    names, body = head.rows[row], head.rows[row + 1 :]
    if _has_row_names(names, body, head.separator, is_quoted=start[head.ends[row] :].startswith(b'"')):
        names = [ROW_NAMES, *names]
    # Rows may have more separators than the header, or fewer, if nothing stands after them.
    width = head.width(row + 1)
    if width < extent(names) or any(len(names) < extent(cells) for cells in body):
        width = len(names)
    spaced = re.search(re.escape(head.separator).encode() + rb' +"[^"]', start[: head.ends[-1]]) is not None
    return Dialect(head.separator, width, names, header, head.ends[row], spaced)


def _has_row_names(names: Row, body: list[Row], separator: str, is_quoted: bool) -> bool:
    """Whether each row starts with a name that has no header above it, as R's `write.table` writes.

    One comma more than in the header may be a decimal mark, so the names must be quoted, or set off by tabs.
    """
    rows = [row for row in body if extent(row)]
    has_one_more = all(len(row) == len(names) + 1 for row in rows) and any(row[-1].strip() for row in rows)
    return has_one_more and len({row[0] for row in rows}) == len(rows) and (is_quoted or separator == "\t")


def refuse_binary(content: bytes) -> None:
    start = content[:4096]
    if len(CONTROL.findall(start)) > len(start) / 20 or start.startswith(b"%PDF"):
        raise InputError(f"the file is not a table in a known format. {FORMATS}")
