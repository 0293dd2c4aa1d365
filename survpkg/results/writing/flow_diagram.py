"""The drawing of a flow diagram: a column of boxes for those who are left, and beside it those left out."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from unicodedata import east_asian_width

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from survpkg.document.drawing import BAND, GUIDE, POINTS_PER_INCH, Image, label

# In points.
FONT_SIZE, LINE_HEIGHT, PADDING, GAP, MARGIN = 8.5, 11.5, 6, 14, 4
# Each kind of box's left and right edges, as shares of the width, and the letters in one of its lines.
MAIN, SIDE = (0.005, 0.6), (0.38, 0.995)
LETTERS = 42
LONGEST_ITEM = 240


@dataclass(frozen=True)
class Box:
    """A box of the diagram: a heading, and the items below it."""

    heading: str
    items: tuple[str, ...] = ()
    is_left_out: bool = False

    @property
    def lines(self) -> list[str]:
        """The items, wrapped to the box's width."""
        return [line for item in self.items for line in _wrapped(item)]

    @property
    def height(self) -> float:
        return 2 * PADDING + LINE_HEIGHT * (1 + len(self.lines))


def flow_diagram(boxes: Sequence[Box], caption: str) -> Image:
    """The figure of these boxes, from the top down."""
    height = (_height(boxes) + 4 * MARGIN) / POINTS_PER_INCH
    return Image("flow", "Flow of patients", caption, partial(_draw, boxes=tuple(boxes)), height)


def _height(boxes: Sequence[Box]) -> float:
    return sum(box.height for box in boxes) + GAP * (len(boxes) - 1)


def _wrapped(item: str) -> list[str]:
    """An item's lines. Capitals and East Asian characters are wide, so fewer of them fit."""
    text = label(item, LONGEST_ITEM)
    width = sum(2 if east_asian_width(c) in "WF" or c in "MW@%" else 1.35 if c.isupper() else 1 for c in text)
    letters = int(LETTERS * len(text) / width)
    return textwrap.wrap(text, letters, initial_indent="• ", subsequent_indent="\xa0" * 3)


def _draw(axes: Axes, boxes: tuple[Box, ...]) -> None:
    axes.set(xlim=(0, 1), ylim=(_height(boxes) + MARGIN, -MARGIN))
    axes.set_axis_off()
    stem, top, last_bottom = SIDE[0] / 2, 0.0, None
    for box in boxes:
        _draw_box(axes, box, top)
        if box.is_left_out:
            _arrow(axes, (stem, top + box.height / 2), (SIDE[0], top + box.height / 2))
        else:
            if last_bottom is not None:
                _arrow(axes, (stem, last_bottom), (stem, top))
            last_bottom = top + box.height
        top += box.height + GAP


def _draw_box(axes: Axes, box: Box, top: float) -> None:
    (left, right), colour = (SIDE, "white") if box.is_left_out else (MAIN, BAND)
    axes.add_patch(Rectangle((left, top), right - left, box.height, fc=colour, ec=GUIDE, linewidth=0.8))
    for position, line in enumerate([box.heading, *box.lines]):
        baseline, size = top + PADDING + LINE_HEIGHT * (position + 0.75), FONT_SIZE + (position == 0)
        axes.text(left + 0.018, baseline, line, size=size, in_layout=False)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": GUIDE, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style).set_in_layout(False)
