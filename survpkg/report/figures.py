"""The figures of an analysis, as SVG images that a page can hold inline."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, PercentFormatter

from survpkg.report.table import full_model
from survpkg.results.summary import Summary
from survpkg.selection.lars import between_knots

KEPT, DROPPED, GUIDE, BAND = "#14568c", "#9aa5b1", "#3e4c59", "#f3f6f9"
LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#222222"]
LINE_STYLES = ["-", "--", "-."]
WIDTH, CURVE_HEIGHT, ROW_HEIGHT = 5.4, 3.6, 0.27  # inches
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


def figures(summary: Summary, ratio: str | None) -> list[Image]:
    """The figures that mean something for this analysis. `ratio` names exp(coefficient), if it has a name."""
    spec = summary.spec
    by_term = 1.2 + ROW_HEIGHT * len(summary.overview.terms)
    images = [
        Image(
            "Effects",
            f"Estimates with {100 * spec.resampling.level:g}% intervals. So that they can be compared, a "
            "term with two values is shown as one against the other, and any other term "
            "per standard deviation.",
            _svg(by_term, lambda axes: _draw_intervals(axes, summary, ratio)),
        )
    ]
    if spec.resampling.replicates and spec.penalty.name != "none":
        caption = "The share of replicates that keep each term. Blue terms are in the selected model."
        source = _svg(by_term, lambda axes: _draw_frequencies(axes, summary))
        images.append(Image("Selection frequencies", caption, source))
    if len(summary.fit.selection) > 1:
        caption = "Terms enter as the penalty λ weakens from left to right. Grey terms were dropped."
        images.append(Image("Solution path", caption, _svg(CURVE_HEIGHT, lambda a: _draw_path(a, summary))))
        caption = (
            f"{spec.criterion.upper()} weighs fit against the number of terms. Its lowest point is chosen."
        )
        source = _svg(CURVE_HEIGHT, lambda axes: _draw_criterion(axes, summary))
        images.append(Image("Choice of λ", caption, source))
    return images


def _svg(height: float, draw: Callable[[Axes], None]) -> str:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # that font only measures the text
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        draw(figure.subplots())
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _labels(summary: Summary) -> list[str]:
    names = ["".join(c if c.isprintable() else " " for c in name) for name in summary.overview.names]
    half = LONGEST_LABEL // 2
    return [name if len(name) <= LONGEST_LABEL else f"{name[:half]}…{name[-half:]}" for name in names]


def _label_rows(axes: Axes, summary: Summary) -> None:
    labels = _labels(summary)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=BAND, linewidth=0, zorder=-1)


def _draw_intervals(axes: Axes, summary: Summary, ratio: str | None) -> None:
    table = summary.fit.coefficients
    steps = np.array([term.gap or term.scale for term in summary.overview.terms])[:, None]
    position, kept = np.arange(len(table)), table["selected"].to_numpy()
    chosen = table[["estimate", "lower", "upper"]].to_numpy() * steps
    for values, rows, colour, label in [
        (chosen[kept], position[kept] - 0.14, KEPT, "Selected model"),
        (full_model(summary) * steps, position + 0.18, DROPPED, "All terms, no penalty"),
    ]:
        estimate, lower, upper = values.T if ratio is None else np.exp(values.T.clip(-50, 50))
        axes.hlines(rows, lower, upper, color=colour, linewidth=1.8)
        axes.plot(estimate, rows, "o", color=colour, markersize=4.5, label=label)
    if ratio is not None:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}"))
    axes.axvline(0 if ratio is None else 1, color=GUIDE, linewidth=0.7, zorder=0)
    axes.set_xlabel(f"{ratio or 'Coefficient'} (right of the line: earlier events)")
    axes.figure.legend(loc="outside upper center", ncols=2)
    _label_rows(axes, summary)


def _draw_frequencies(axes: Axes, summary: Summary) -> None:
    table = summary.fit.coefficients
    colours = np.where(table["selected"], KEPT, DROPPED).tolist()
    axes.barh(range(len(table)), table["selection_frequency"], height=0.6, color=colours)
    axes.set(xlim=(0, 1), xlabel="Replicates that keep the term")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _label_rows(axes, summary)


def _draw_path(axes: Axes, summary: Summary) -> None:
    lambdas = summary.fit.selection["lambda"].to_numpy()
    solutions = summary.fit.path["estimate"].to_numpy().reshape(len(lambdas), -1) * summary.overview.scale
    # Segments that are straight in λ bend on a logarithmic axis.
    fine = np.union1d(lambdas, np.geomspace(lambdas[lambdas > 0].min(), lambdas[0], 120))
    lines: list[Line2D] = []
    names = []
    curves = between_knots(lambdas, solutions, fine).T
    for curve, name, kept in zip(curves, _labels(summary), summary.fit.coefficients["selected"], strict=True):
        if kept:
            lap, colour = divmod(len(lines), len(LINE_COLOURS))
            style = LINE_STYLES[lap % len(LINE_STYLES)]
            lines += axes.plot(fine, curve, style, color=LINE_COLOURS[colour], linewidth=1.5)
            names.append(name)
        else:
            axes.plot(fine, curve, color=DROPPED, linewidth=0.8, zorder=1)
    if 0 < len(lines) <= 2 * len(LINE_COLOURS):
        axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8.5, handlelength=1.4)
    axes.set_ylabel("Coefficient per standard deviation")
    _lambda_axis(axes, summary)


def _draw_criterion(axes: Axes, summary: Summary) -> None:
    selection = summary.fit.selection
    chosen = selection[selection["chosen"]]
    axes.plot(selection["lambda"], selection["criterion"], ".-", color=DROPPED, linewidth=1)
    axes.plot(chosen["lambda"], chosen["criterion"], "o", color=KEPT)
    axes.set_ylabel(summary.spec.criterion.upper())
    _lambda_axis(axes, summary)


def _lambda_axis(axes: Axes, summary: Summary) -> None:
    """A falling, logarithmic axis that still reaches 0, with the chosen λ marked."""
    selection = summary.fit.selection
    largest, chosen = selection["lambda"].max(), selection["lambda"][selection["chosen"]].item()
    smallest = min(largest / 100, chosen or largest)
    axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(smallest)), linscale=0.5)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set_xlim(1.3 * largest, -smallest / 100)
    axes.axvline(chosen, color=GUIDE, linewidth=0.9, linestyle="--")
    axes.set_xlabel(f"Penalty λ (dashed: chosen, {chosen:.3g})")
