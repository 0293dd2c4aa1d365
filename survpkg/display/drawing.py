"""The look that all figures share, and turning one into an image that a page can hold inline."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survpkg.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KEPT, DROPPED, GUIDE, BAND = "#14568c", "#9aa5b1", "#3e4c59", "#f3f6f9"
SELECTED = "#b45309"
LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#222222"]
WIDTH, HEIGHT = 5.4, 3.6  # inches
LONGEST_LABEL = 30

STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the reader's fonts draw the text, so every script shows
    "svg.hashsalt": "survpkg",  # the same results give the same file
    "text.parse_math": False,  # a term named $x$ is not a formula
}


@dataclass(frozen=True)
class Image:
    title: str
    caption: str
    source: str


def svg(draw: Callable[["Axes"], None], height: float = HEIGHT) -> str:
    """The address of an SVG image, with the image in it."""
    import matplotlib  # slow, and only the report's job draws
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # that font only measures the text
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        draw(figure.subplots())
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def label(name: str) -> str:
    """A user's name for something, short enough for a figure and safe in XML."""
    name, half = "".join(c if c.isprintable() else " " for c in name), LONGEST_LABEL // 2
    return name if len(name) <= LONGEST_LABEL else f"{name[:half]}…{name[-half:]}"


def as_ratio(coefficients: Floats, ratio: str | None) -> Floats:
    """Coefficients as ratios if the model has them, within what an axis can show."""
    return coefficients if ratio is None else np.exp(coefficients.clip(-50, 50))


def plain_number(value: float, _: object) -> str:
    """For a logarithmic axis, whose own labels are formulas."""
    return f"{value:.4g}"
