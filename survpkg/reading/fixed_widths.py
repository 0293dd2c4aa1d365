"""Recognising a text file whose columns have fixed widths, which only its codebook can split."""

import re
from collections import Counter

from survpkg.errors import InputError

HEAD_BYTES, HEAD_LINES = 1 << 20, 200
FEWEST_LINES, SHORTEST_LINE = 5, 8
# The share of the lines that must show a sign of the layout.
MOST = 0.9


def refuse_fixed_widths(content: bytes) -> None:
    """Refuse a file whose lines have no separators, and are of one length or padded into line."""
    lines = [line for line in content[:HEAD_BYTES].splitlines()[:HEAD_LINES] if line.strip()]
    plain = [line for line in lines if re.search(rb"\d", line) and not re.search(rb"[\t;|]|,\S", line)]
    if len(plain) < max(FEWEST_LINES, MOST * len(lines)) or max(map(len, plain)) < SHORTEST_LINE:
        return
    lengths = Counter(map(len, plain))
    padded = Counter(place for line in plain for place in _padding(line))
    if max([*lengths.values(), *padded.values()]) >= MOST * len(plain):
        raise InputError(
            "the file seems to have columns of fixed widths, with no separators. Only its codebook says "
            "where each column starts. Read it with those widths, as read.fwf in R or read_fwf in pandas "
            "does, or with the program that came with it, and save it as CSV."
        ) from None


def _padding(line: bytes) -> list[int]:
    """The places in a line that lie in a run of spaces."""
    return [place for run in re.finditer(rb"  +", line) for place in range(*run.span())]
