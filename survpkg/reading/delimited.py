"""Reading CSV files, and text files with other separators."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from survpkg.basics.text import is_utf16_or_32, to_utf8
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, listing
from survpkg.reading.cells import typed_frame
from survpkg.reading.dialect import SEPARATORS, Dialect, find_dialect, refuse_binary, spaces_as_tabs
from survpkg.reading.fixed_widths import refuse_fixed_widths
from survpkg.reading.header import column_names
from survpkg.reading.missing import MISSING
from survpkg.reading.numbers import Mark
from survpkg.reading.series_matrix import is_series_matrix, read_series_matrix
from survpkg.reading.table import ROW_NAMES, Table, require_rows, require_size

# A block holds whole rows, and each block costs a little for each column.
BLOCK_BYTES, BLOCK_BYTES_PER_COLUMN, LARGEST_BLOCK = 1 << 22, 1 << 14, 1 << 30
NAMED_ROWS = 5


def read_delimited(content: bytes, spec: FileSpec) -> Table:
    if not is_utf16_or_32(content):
        refuse_binary(content)
    content, encoding = to_utf8(content, spec.encoding, remedy="set encoding to its code page")
    if is_series_matrix(content):
        return read_series_matrix(content, spec, encoding)
    try:
        return _read_text(content, spec, encoding)
    except InputError:
        refuse_fixed_widths(content)
        raise


def _read_text(content: bytes, spec: FileSpec, encoding: str) -> Table:
    tabbed = spaces_as_tabs(content, spec)
    dialect = find_dialect(tabbed or content, spec)
    if tabbed and 2 * sum(bool(re.fullmatch(r"[-+.\d]+", name)) for name in dialect.names) > dialect.width:
        refuse_fixed_widths(content)  # such a file has no header, and its padding can pass for separators
    content = tabbed or content
    lines = content.count(b"\n", dialect.body_start) or content.count(b"\r", dialect.body_start)
    require_size(lines, dialect.width)
    names = column_names(dialect.names, dialect.width)
    body = memoryview(content.removesuffix(b"\x1a"))[dialect.body_start :]  # DOS ends a file with this byte
    if dialect.spaced_quotes:
        separator = re.escape(dialect.separator).encode()
        spaced_quote = b"(" + separator + rb') +"(?=[^"\r\n' + separator + b"])"
        body = memoryview(re.sub(spaced_quote, rb'\1"', bytes(body)))
    if not body:
        raise InputError("the table has no rows of data.")
    cells, rows = _read_cells(body, dialect, names)
    if len(cells) < lines + (body[-1] not in b"\r\n"):
        _refuse_open_quotes(cells, rows, dialect)
    require_rows(spec.skip_rows, last=dialect.header.position + 2 + lines)
    if dialect.header.skipped:
        wanted = ~rows.isin([position + 1 for position in dialect.header.skipped])
        cells, rows = cells.filter(wanted), rows[wanted]
    usual: Mark | None = None if dialect.separator == ";" else "point"
    frame, marks, missing = typed_frame(dict(zip(names, cells.columns, strict=True)), spec, usual)
    between = "spaces" if tabbed else SEPARATORS.get(dialect.separator, repr(dialect.separator))
    source = [f"text in {encoding}", f"separated by {between}", *marks, dialect.header.describe(), *missing]
    if names[0] == ROW_NAMES:
        source.append("R's row names before the first column")
        frame = frame.drop(columns=ROW_NAMES) if frame[ROW_NAMES].dtype.kind == "i" else frame
    return Table.numbered(frame, rows, source)


def _read_cells(body: memoryview, dialect: Dialect, names: list[str]) -> tuple[pa.Table, pd.Index]:
    """Every cell as text, and the number of each row."""
    first = dialect.header.position + 2
    try:
        cells = _parse(body, dialect, names)
        return cells, pd.RangeIndex(first, first + len(cells))
    except pa.ArrowInvalid:
        pass
    blank: list[int] = []
    ragged: dict[int, int] = {}

    def sort_out(row: pyarrow.csv.InvalidRow) -> str:
        is_skipped = first + row.number - 2 in dialect.header.skipped
        if row.text.replace(dialect.separator, "").strip() and not is_skipped:
            ragged[first + row.number - 1] = row.actual_columns
        else:
            blank.append(row.number - 1)
        return "skip" if len(ragged) <= NAMED_ROWS else "error"

    try:
        cells = _parse(body, dialect, names, sort_out)
    except pa.ArrowInvalid:
        if not ragged:
            raise InputError('a cell runs on for megabytes. Look for a " that is never closed.') from None
    if ragged:
        (number, count), *others = ragged.items()
        more = f" Rows {listing(row for row, _ in others)} differ from it too." if others else ""
        raise InputError(
            f"row {number} has {count} cell{'s' * (count != 1)}, but the header in row {first - 1} has "
            f"{dialect.width}.{more} Give every row a cell for each column, put quotes around a cell that "
            f"holds {dialect.separator!r}, and remove any notes below the table, "
            "or list them under skip_rows."
        )
    return cells, pd.Index(first + np.delete(np.arange(len(cells) + len(blank)), blank))


def _parse(
    body: memoryview, dialect: Dialect, names: list[str], on_misfit: Callable[..., str] | None = None
) -> pa.Table:
    block = min(BLOCK_BYTES + BLOCK_BYTES_PER_COLUMN * len(names), LARGEST_BLOCK)
    return pyarrow.csv.read_csv(
        pa.BufferReader(body),
        # Only a single thread knows the number of a row.
        read_options=pyarrow.csv.ReadOptions(
            column_names=names, block_size=block, use_threads=on_misfit is None
        ),
        parse_options=pyarrow.csv.ParseOptions(
            delimiter=dialect.separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=on_misfit,
        ),
        convert_options=pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=MISSING,
            strings_can_be_null=True,
        ),
    )


def _refuse_open_quotes(cells: pa.Table, rows: pd.Index, dialect: Dialect) -> None:
    """Refuse a quote that isn't closed. It takes the next rows into its cell, and they would be lost."""
    separator = f"\\x{ord(dialect.separator):02x}"
    whole_row = rf"[\r\n]([^\r\n{separator}]*{separator}){{{min(dialect.width - 1, 50)}}}"
    for name, column in zip(cells.column_names, cells.columns, strict=True):
        if (position := pc.index(pc.match_substring_regex(column, whole_row), True).as_py()) >= 0:
            raise InputError(
                f'column {name!r} has a " in row {rows[position]} that takes the next rows into one cell. '
                "Close it, or remove it."
            )
