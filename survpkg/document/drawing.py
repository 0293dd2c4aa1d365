"""The colours and the style that all figures share, and saving a figure as SVG, PDF or PNG."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from survpkg.basics.garbage import collector_paused
from survpkg.document.fonts import DEFAULT_FONT, families, small_font
from survpkg.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KEPT, DROPPED, GUIDE, BAND = "#14568c", "#9aa5b1", "#3e4c59", "#f3f6f9"
SELECTED = "#b45309"
LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#222222"]
WIDTH, WIDE, HEIGHT = 5.4, 7.6, 3.6  # inches
FIGURE_MARGIN, ROW_HEIGHT = 1.5, 0.27  # inches, in a figure with a row for each term
POINTS_PER_INCH, PRINT_DPI = 72, 200
LONGEST_LABEL = 36
# The formats of a figure's files, each with the metadata to leave out.
FORMATS: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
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
    "text.usetex": False,  # nor is it LaTeX, whatever the user's own settings say
    "axes.formatter.use_mathtext": False,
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
    drawn: dict[str, bytes] = field(default_factory=dict)  # the content of its files so far, by format

    @property
    def is_wide(self) -> bool:
        return self.width > WIDTH

    def content(self, form: str) -> bytes:
        """The figure's file in one format. It is drawn unless it has been, here or by another process."""
        if form not in self.drawn:
            self.drawn[form] = _saved(self._figure(), form)
        return self.drawn[form]

    def files(self) -> dict[str, bytes]:
        """Draw the figure, and return the content of its file in each format."""
        with collector_paused():
            figure = self._figure()
            return {form: _saved(figure, form) for form in FORMATS}

    @property
    def source(self) -> str:
        """The SVG as a data URL, so that the page needs no other file."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.content("svg")).decode()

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
    options: dict[str, Any] = {"dpi": PRINT_DPI, "pil_kwargs": {"compress_level": 2}} if form == "png" else {}
    with styled(small_font() if form == "pdf" else DEFAULT_FONT):
        figure.savefig(buffer := io.BytesIO(), format=form, metadata=FORMATS[form], **options)
    return buffer.getvalue()


@contextmanager
def styled(font: str = DEFAULT_FONT) -> Iterator[None]:
    """Draw in the report's style within this context."""
    import matplotlib  # slow, and only the report's job draws

    fonts: dict[Any, Any] = {"font.family": families(), "font.sans-serif": [font]}
    with matplotlib.rc_context(STYLE | fonts), warnings.catch_warnings():
        # An SVG's text is the reader's to draw, and the report warns once of letters that no font has.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def label(name: str, longest: int = LONGEST_LABEL) -> str:
    """Shorten a user's name for a column or a level to fit a figure, and blank what XML can't hold."""
    name, half = "".join(c if c.isprintable() else " " for c in name), longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"


def as_ratio(coefficients: Floats, ratio: str | None) -> Floats:
    """Exponentiate the coefficients if the model has a `ratio`, within the range that an axis can show."""
    return coefficients if ratio is None else np.exp(coefficients.clip(-50, 50))
