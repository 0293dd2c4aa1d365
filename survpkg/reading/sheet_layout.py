"""The merged cells and uncalculated formulas of an .xlsx sheet, which openpyxl's fast reader passes over."""

import posixpath
import re
from dataclasses import dataclass
from typing import Self
from xml.etree import ElementTree
from zipfile import ZipFile

# The first and the last row of a merged range, and its first column, all from 0.
Merged = tuple[int, int, int]

MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
# A formula with no value after it. One whose value is empty text is marked t="str".
UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


@dataclass(frozen=True)
class SheetLayout:
    merged: list[Merged]
    uncalculated: list[tuple[int, int]]  # the row and the column of each, from 0

    @classmethod
    def read(cls, archive: ZipFile, sheet: str) -> Self:
        content = archive.read(_part_of(archive, sheet))
        formulas = UNCALCULATED.findall(content) if b"<f" in content else []
        return cls(
            [(int(top) - 1, int(bottom) - 1, _column(left)) for left, top, bottom in MERGED.findall(content)],
            [(int(row) - 1, _column(letters)) for letters, row in formulas],
        )


def _part_of(archive: ZipFile, sheet: str) -> str:
    """The name of the sheet's file in the archive."""
    entries = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(element for element in entries if element.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(relation.attrib["Target"] for relation in links if relation.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _column(letters: bytes) -> int:
    """The position, from 0, of the column with these letters."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
