"""Reading one sheet of an Excel workbook, .xlsx or .xls."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date, timedelta
from itertools import zip_longest
from typing import Any

import pandas as pd
import pyarrow as pa

from survpkg.basics import limits
from survpkg.basics.text import folded
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, quoted
from survpkg.reading.cells import typed_frame
from survpkg.reading.header import HEAD_ROWS, Header, column_names
from survpkg.reading.missing import MISSING
from survpkg.reading.sheet_layout import Merged, SheetLayout
from survpkg.reading.table import UNCALCULATED, Table, require_rows, require_size, unreadable_as

STRICT = b"purl.oclc.org/ooxml"


def read_xlsx(content: bytes, spec: FileSpec) -> Table:
    import openpyxl

    with unreadable_as("an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.WORKBOOK_BYTES.enforce(sum(p.file_size for p in archive.infolist()), "unpacked, the file")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("the file is a zip archive, but no .xlsx workbook. Save the table as one.")
        if STRICT in archive.read("xl/workbook.xml"):
            raise InputError(
                "the workbook is in the format Strict Open XML, which survpkg can't read. Save it again as "
                "an Excel Workbook (.xlsx), or as CSV."
            )
        opened = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        with closing(opened) as book:
            names = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
            name = _choose(names, spec)
            book[name].reset_dimensions()  # some programs record the sheet's size wrongly
            rows = _as_text(book[name].iter_rows(values_only=True), spec)
        layout = SheetLayout.read(archive, name)
    for row, column in layout.uncalculated:
        _put(rows, row, column, UNCALCULATED)
    return _table(rows, layout.merged, name, names, spec)


def read_xls(content: bytes, spec: FileSpec) -> Table:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with unreadable_as("an Excel workbook without a password"):
        options = {"logfile": io.StringIO(), "ragged_rows": True, "formatting_info": True}
        book = xlrd.open_workbook(file_contents=content, **options)
        names = {sheet.name: sheet.visibility == 0 for sheet in book.sheets()}
        name = _choose(names, spec)
        rows = _as_text(([value(cell) for cell in row] for row in book.sheet_by_name(name).get_rows()), spec)
    merged = [(top, stop - 1, left) for top, stop, left, _ in book.sheet_by_name(name).merged_cells]
    return _table(rows, merged, name, names, spec)


def _choose(is_visible: dict[str, bool], spec: FileSpec) -> str:
    """The name of the sheet to read: the one that the user asked for, or else the first visible one."""
    if spec.sheet is None:
        return max(is_visible, key=is_visible.__getitem__)
    if matches := [name for name in is_visible if folded(name) == folded(spec.sheet)]:
        return spec.sheet if spec.sheet in matches else matches[0]
    raise InputError(f"sheet: there is no sheet {spec.sheet!r}. The workbook has {quoted(is_visible, 20)}.")


def _as_text(rows: Iterable[Sequence[object]], spec: FileSpec) -> list[list[str]]:
    """The rows as a CSV file would hold them, without the empty cells at the end of each."""

    def cells(row: Sequence[object]) -> Iterator[str]:
        for value in row:
            if isinstance(value, timedelta):
                value /= timedelta(days=1)  # as the workbook itself stores a duration
            if isinstance(value, float):
                text = repr(value).removesuffix(".0")
                if "." in text and "e" not in text and len(text.partition(".")[2]) == 3:
                    text += "0"  # so that three decimals can't be taken for thousands
                yield text.replace(".", ",") if spec.decimal == "comma" else text
            else:
                yield "" if value is None else value.isoformat() if isinstance(value, date) else str(value)

    text_rows, width, count = [], 0, 0
    for row in rows:
        text = list(cells(row))
        while text and not text[-1].strip():
            text.pop()
        text_rows.append(text)
        if text:
            width, count = max(width, len(text)), len(text_rows)
            limits.WORKBOOK_CELLS.enforce(count * width, "the sheet")
        require_size(len(text_rows), 1)
    return text_rows[:count]


def _put(rows: list[list[str]], row: int, column: int, text: str) -> None:
    if row < len(rows):
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text


def _fill_down(rows: list[list[str]], merged: Iterable[Merged]) -> bool:
    """Copy each merged cell's value down to its other rows, and return whether any row was filled."""
    cells = [
        (row, column, rows[top][column])
        for top, bottom, column in merged
        for row in range(top + 1, min(bottom + 1, len(rows)))
        if column < len(rows[top]) and rows[row]
    ]
    for cell in cells:
        _put(rows, *cell)
    return bool(cells)


def _table(
    rows: list[list[str]], merged: Iterable[Merged], sheet: str, sheets: Iterable[str], spec: FileSpec
) -> Table:
    if not rows:
        raise InputError(f"sheet {sheet!r} is empty. Name the one with the data, with the key sheet.")
    require_rows(spec.skip_rows, last=len(rows))
    filled, width = ["merged cells filled down"] if _fill_down(rows, merged) else [], max(map(len, rows))
    header = Header.find(rows[: HEAD_ROWS + (spec.header_row or 0)], width, spec)
    names, missing = column_names(rows[header.position], width), set(MISSING)
    body = [position for position in range(header.position + 1, len(rows)) if position not in header.skipped]
    columns = zip_longest(names, *(rows[position] for position in body), fillvalue="")
    text = {
        name: pa.array([None if c in missing else c for c in cells], pa.string()) for name, *cells in columns
    }
    frame, _, blanked = typed_frame(text, spec, None)
    source = [f"sheet {sheet!r} of an Excel workbook", header.describe(), *filled, *blanked]
    if others := [name for name in sheets if name != sheet]:
        source.append(f"the key sheet can choose {quoted(others)} instead")
    return Table.numbered(frame, pd.Index(body) + 1, source)
