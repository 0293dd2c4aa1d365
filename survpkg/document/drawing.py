"""The colours, fonts and axes that all figures share, and saving a figure as SVG or PDF."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from survpkg.document.fonts import DEFAULT_FONT, families, small_font
from survpkg.document.models import ModelWords
from survpkg.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KEPT, DROPPED, GUIDE, BAND = "#14568c", "#9aa5b1", "#3e4c59", "#f3f6f9"
SELECTED = "#b45309"
LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#222222"]
WIDTH, WIDE, HEIGHT = 5.4, 7.6, 3.6  # inches
FIGURE_MARGIN, ROW_HEIGHT = 1.5, 0.27  # inches, in a figure with a row for each term
POINTS_PER_INCH, PRINT_DPI = 72, 250
LONGEST_LABEL = 36
# The formats of a figure's files, each with the metadata to leave out.
FORMATS: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}

STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the reader's fonts draw the text, so every script shows
    "pdf.fonttype": 42,  # journals refuse the default kind
    "svg.hashsalt": "survpkg",  # the same results give the same file
    "text.parse_math": False,  # a term named $x$ is not a formula
}


@dataclass(frozen=True, eq=False)
class Image:
    """A figure of the report, which is drawn when it is first needed.

    `draw` is a `partial` of a module's function, over just the plain values that the figure shows. It is sent
    to other processes, and a saved figure is reused for as long as those values stay the same.
    """

    kind: str  # what `Fit.plot` and the manuscript's files call it
    title: str
    caption: str
    draw: Callable[[Axes], None]
    height: float = HEIGHT
    term: str | None = None  # the term that it shows, if a fit can have several figures of this kind
    is_main: bool = False  # whether the page shows it beside the main table, and not in a fold
    width: float = WIDTH
    is_embedded: bool = False  # whether the Word file has the picture itself, and not just its legend

    @property
    def is_wide(self) -> bool:
        return self.width > WIDTH

    @cached_property
    def svg(self) -> bytes:
        return _saved(self._figure(), "svg")

    def png(self) -> bytes:
        with styled():
            self._figure().savefig(
                buffer := io.BytesIO(), format="png", dpi=PRINT_DPI, metadata={"Software": None}
            )
        return buffer.getvalue()

    def keep_svg(self, svg: bytes) -> None:
        """Take an SVG of this image that was drawn earlier or by another process."""
        vars(self)["svg"] = svg

    def files(self) -> dict[str, bytes]:
        """Draw the figure, and return the content of its file in each format."""
        figure = self._figure()
        return {form: _saved(figure, form) for form in FORMATS}

    @property
    def source(self) -> str:
        """The SVG as a data URL, so that the page needs no other file."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()

    def _figure(self) -> Figure:
        """The figure, laid out once for all formats. With a layout engine, each saving would draw twice."""
        from matplotlib.backends.backend_svg import FigureCanvasSVG
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        with styled():
            figure = Figure(figsize=(self.width, self.height))
            figure.set_layout_engine("none")
            self.draw(figure.subplots())
            FigureCanvasSVG(figure)  # the layout measures the text as an SVG does, in points
            figure.set_dpi(POINTS_PER_INCH)
            ConstrainedLayoutEngine().execute(figure)
        return figure


def _saved(figure: Figure, form: str) -> bytes:
    with styled(small_font() if form == "pdf" else DEFAULT_FONT):
        figure.savefig(buffer := io.BytesIO(), format=form, metadata=FORMATS[form])
    return buffer.getvalue()


@contextmanager
def styled(font: str = DEFAULT_FONT) -> Iterator[None]:
    """Draw in the report's style within this context."""
    import matplotlib  # slow, and only the report's job draws

    fonts: dict[Any, Any] = {"font.family": families(), "font.sans-serif": [font]}
    with matplotlib.rc_context(STYLE | fonts), warnings.catch_warnings():
        # An SVG's text is the reader's to draw.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def label(name: str, longest: int = LONGEST_LABEL) -> str:
    """Shorten a user's name for a column or a level to fit a figure, and blank what XML can't hold."""
    name, half = "".join(c if c.isprintable() else " " for c in name), longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"


def as_ratio(coefficients: Floats, ratio: str | None) -> Floats:
    """Exponentiate the coefficients if the model has a `ratio`, within the range that an axis can show."""
    return coefficients if ratio is None else np.exp(coefficients.clip(-50, 50))


def plain_number(value: float, _: object) -> str:
    """Format a tick of a logarithmic axis as a plain number, where Matplotlib would write a formula."""
    return f"{value:.4g}"


def label_effects(axes: Axes, words: ModelWords) -> None:
    """Set up the horizontal axis of a forest plot, with a line at no effect."""
    axes.axvline(0 if words.ratio is None else 1, color=GUIDE, linewidth=0.7, zorder=0)
    if words.ratio is not None:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(plain_number)
    axes.set_xlabel(f"{words.ratio or 'Coefficient'}\n(right of the line: {words.positive})")


def label_rows(axes: Axes, names: list[str]) -> None:
    """Name the rows of a forest plot or a bar chart from the top down, and shade every other row."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    for row in range(0, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=BAND, linewidth=0, zorder=-1)
