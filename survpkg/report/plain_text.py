"""Each analysis's finding and warnings as plain text, which a run ends with."""

import textwrap
from collections.abc import Sequence

from survpkg.basics.text import printable
from survpkg.report.finding import finding
from survpkg.report.sections import Section

WIDTH = 100


def as_plain_text(sections: Sequence[Section]) -> str:
    lines = []
    for section in sections:
        lines += [section.analysis, _indented(finding(section.summary))]
        lines += [_indented(f"Warning: {warning}") for warning in section.summary.fit.warnings]
        lines.append("")
    return "".join(f"{line}\n" for line in lines)


def _indented(text: str) -> str:
    hanging = "    " if text.startswith("Warning: ") else "  "
    plain = printable(text)
    return textwrap.fill(plain, WIDTH, initial_indent="  ", subsequent_indent=hanging, break_on_hyphens=False)
