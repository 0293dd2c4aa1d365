"""Rendering blocks as a Word file, with its tables numbered and ruled as a journal prints them."""

import io
import re
import zipfile
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from itertools import count
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from survpkg.document.blocks import (
    Block,
    Bullets,
    Facts,
    Figures,
    Heading,
    Paragraph,
    Part,
    Strong,
    Text,
    TextTable,
    runs_of,
)

# The characters that XML can't hold.
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
PAGE_CM, MARGIN_CM = (21.0, 29.7), 1.8
POINTS = {"Normal": 11, "Title": 18, "Heading 1": 14, "Heading 2": 11.5, "Caption": 10}
FONT, TABLE_POINTS = "Times New Roman", 9
CM_PER_LETTER, CELL_PADDING_CM, LEAST_NAME_CM, MOST_NAME_CM, LONGEST_HEADING = 0.155, 0.65, 3.6, 12.0, 20


def as_word(blocks: Iterable[Block]) -> bytes:
    """The content of a .docx file. A figure appears as its legend, unless it `is_embedded`."""
    paper = _Paper()
    paper.add(blocks)
    return paper.content()


@dataclass(frozen=True)
class _RowFormat:
    """How a row of a table looks, apart from its text."""

    is_header: bool
    is_indented: bool
    keeps_with_next: bool
    ruled_sides: tuple[str, ...]


class _Paper:
    """A Word document under construction, which numbers its tables as they are added."""

    def __init__(self) -> None:
        self._document, self._numbers = docx.Document(), count(1)
        page, properties = self._document.sections[0], self._document.core_properties
        page.page_width, page.page_height = map(Cm, PAGE_CM)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(MARGIN_CM)
        properties.author = properties.comments = properties.last_modified_by = ""
        styles: Any = self._document.styles
        for name, points in POINTS.items():
            styles[name].font.size, styles[name].font.color.rgb = Pt(points), RGBColor(0, 0, 0)
        styles["Normal"].font.name = FONT
        styles["Caption"].paragraph_format.space_after = Pt(4)
        cell = styles.add_style("Table Text", 1)
        cell.base_style, cell.font.size = styles["Normal"], Pt(TABLE_POINTS)
        cell.paragraph_format.space_before = cell.paragraph_format.space_after = Pt(1.5)
        cell.paragraph_format.line_spacing = 1
        # Looking a style up by its name for each paragraph would take most of the time.
        self._style_ids = {name: styles[name].style_id for name in ("Caption", "List Bullet", "Table Text")}

    def add(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            match block:
                case Heading():
                    self._document.add_heading(_writable(block.text), block.level)
                case Paragraph():
                    self.text(block.text)
                case Bullets():
                    for item in block.items:
                        self.text(item, "List Bullet")
                case Facts():
                    self.add(Paragraph((Strong(f"{name} "), *runs_of(text))) for name, text in block.items)
                case TextTable():
                    self.table(block)
                case Figures():
                    for image in block.images:
                        if image.is_embedded:
                            self._document.add_picture(
                                io.BytesIO(image.png()), Cm(PAGE_CM[0] - 2 * MARGIN_CM)
                            )
                            self._document.paragraphs[-1].paragraph_format.keep_with_next = True
                        self.text((Strong(f"{image.title}. "), image.caption))
                case Part():
                    self.add([Heading(block.title, 2), *block.blocks])

    def text(self, text: Text, style: str | None = None) -> Any:
        paragraph = self._document.add_paragraph()
        if style is not None:
            paragraph._p.style = self._style_ids[style]
        for run in runs_of(text):
            paragraph.add_run(_writable(run)).bold = isinstance(run, Strong) or None
        return paragraph

    def table(self, table: TextTable) -> None:
        caption = self.text(f"Table {next(self._numbers)}. {table.title}", "Caption")
        caption.paragraph_format.keep_with_next = True
        grid, (texts, widths) = self._document.add_table(0, len(table.headings)), _layout(table)
        grid.autofit = False
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = Cm(width)
        rules = {len(texts) - 1: ("bottom",), 0: ("top", "bottom")}
        blank_rows: dict[_RowFormat, Any] = {}  # copying a row is much faster than formatting its cells
        for position, cells in enumerate(texts):
            row_format = _RowFormat(
                is_header=position == 0,
                is_indented=position > 0 and table.lines[position - 1].is_indented,
                keeps_with_next=position < 2 or len(texts) < 15 or len(cells) == 1,
                ruled_sides=rules.get(position, ()),
            )
            if row_format not in blank_rows:
                blank_rows[row_format] = self._blank_row(grid, row_format)
            grid._tbl.append(row := deepcopy(blank_rows[row_format]))
            for run, text in zip(list(row.iter(qn("w:r"))), cells, strict=False):
                run.text = _writable(text)
        self.text(table.note, "Table Text").paragraph_format.space_after = Pt(12)

    def _blank_row(self, grid: Any, row_format: _RowFormat) -> Any:
        """The XML of a row that fits the table `grid`, with an empty run of text in each cell."""
        row = grid.add_row()
        for name in ("cantSplit", "tblHeader") if row_format.is_header else ("cantSplit",):
            row._tr.get_or_add_trPr().append(OxmlElement(f"w:{name}"))
        for place, cell in enumerate(row.cells):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = self._style_ids["Table Text"]
            paragraph.add_run().bold = row_format.is_header or None
            paragraph.paragraph_format.keep_with_next = row_format.keeps_with_next
            if place:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif row_format.is_indented:
                paragraph.paragraph_format.left_indent = Cm(0.4)
            _rule(cell, *row_format.ruled_sides)
        grid._tbl.remove(row._tr)
        return row._tr

    def content(self) -> bytes:
        """The bytes of the file. They hold no timestamp, so the same results give the same file."""
        saved, packed = io.BytesIO(), io.BytesIO()
        self._document.save(saved)
        with zipfile.ZipFile(saved) as source, zipfile.ZipFile(packed, "w") as target:
            for name in source.namelist():
                target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
        return packed.getvalue()


def _layout(table: TextTable) -> tuple[list[list[str]], list[float]]:
    """A table's texts by row, and its columns' widths in cm. If it is wide, intervals go below estimates."""
    room = PAGE_CM[0] - 2 * MARGIN_CM
    for space in (" ", "\n"):
        texts = [table.headings, *([line.name, *line.cells] for line in table.lines)]
        rows = [["".join(runs_of(text)) for text in row] for row in texts]
        rows = [[name, *(cell.replace(" (", f"{space}(") for cell in cells)] for name, *cells in rows]
        needs = []
        for place in range(1, len(table.headings)):
            pieces = [piece for row in rows[1:] if len(row) > 1 for piece in row[place].split("\n")]
            pieces += [piece[:LONGEST_HEADING] for piece in rows[0][place].split("\n")]
            needs.append(CELL_PADDING_CM + CM_PER_LETTER * max(map(len, pieces)))
        if sum(needs) + LEAST_NAME_CM <= room:
            break
    share = min(1.0, (room - LEAST_NAME_CM) / max(sum(needs), 1))
    return rows, [min(room - share * sum(needs), MOST_NAME_CM), *(share * need for need in needs)]


def _rule(cell: Any, *sides: str) -> None:
    """Draw a line along the given sides of a cell."""
    if sides:
        borders = OxmlElement("w:tcBorders")
        for side in sides:
            borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
        cell._tc.get_or_add_tcPr().append(borders)


def _writable(text: str) -> str:
    return UNWRITABLE.sub(" ", text)
