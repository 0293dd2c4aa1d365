"""A fit's Word file as text."""

import io

import docx

from survpkg.results.writing.manuscript import manuscript
from survpkg.results.writing.sections import Section


def word_lines(fit):
    """Each paragraph, and each row of a table with its cells between bars."""
    lines = []
    for block in docx.Document(io.BytesIO(manuscript([Section("a", "d", fit._fitted)]))).iter_inner_content():
        if hasattr(block, "rows"):
            lines += [" | ".join(cell.text.replace("\n", " ") for cell in row.cells) for row in block.rows]
        else:
            lines.append(block.text)
    return lines


def word_text(fit):
    return "\n".join(word_lines(fit))
