"""Plots of the chosen fit: intervals, selection frequencies and curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, PercentFormatter

from survpkg.display.drawing import BAND, DROPPED, GUIDE, KEPT, as_ratio, label, plain_number
from survpkg.display.models import ModelWords
from survpkg.report.table import full_model, shown_terms
from survpkg.report.wording import full_model_name
from survpkg.results.summary import Summary
from survpkg.terms.kernels import KernelCurve
from survpkg.terms.splines import Curve


def draw_intervals(axes: Axes, summary: Summary, words: ModelWords) -> None:
    shown, ratio = shown_terms(summary), words.ratio
    table = summary.fit.coefficients[shown]
    steps = np.array([term.gap or term.scale for term in summary.encoder.linear_terms])[shown, None]
    position, kept = np.arange(len(table)), table["selected"].to_numpy()
    chosen = table[["estimate", "lower", "upper"]].to_numpy() * steps
    for values, rows, colour, name in [
        (chosen[kept], position[kept] - 0.14, KEPT, "Selected model"),
        (full_model(summary)[shown] * steps, position + 0.18, DROPPED, full_model_name(summary.spec)),
    ]:
        if np.isfinite(values).any():
            estimate, lower, upper = as_ratio(values.T, ratio)
            axes.hlines(rows, lower, upper, color=colour, linewidth=1.8)
            axes.plot(estimate, rows, "o", color=colour, markersize=4.5, label=name)
    axes.axvline(0 if ratio is None else 1, color=GUIDE, linewidth=0.7, zorder=0)
    if ratio is not None:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(plain_number)
    axes.set_xlabel(f"{ratio or 'Coefficient'} (right of the line: {words.positive})")
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside upper center", ncols=2)
    _label_rows(axes, list(table["term"]))


def draw_frequencies(axes: Axes, summary: Summary) -> None:
    table = summary.fit.coefficients[shown_terms(summary)]
    colours = np.where(table["selected"], KEPT, DROPPED).tolist()
    axes.barh(range(len(table)), table["selection_frequency"], height=0.6, color=colours)
    axes.set(xlim=(0, 1), xlabel="Replicates that keep the term")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _label_rows(axes, list(table["term"]))


def draw_curve(axes: Axes, table: pd.DataFrame, curve: Curve | KernelCurve, words: ModelWords) -> None:
    ratio = words.ratio
    for ends, opacity in [(["simultaneous_lower", "simultaneous_upper"], 0.09), (["lower", "upper"], 0.16)]:
        lower, upper = as_ratio(table[ends].to_numpy().T, ratio)
        axes.fill_between(table["x"], lower, upper, color=KEPT, alpha=opacity, linewidth=0)
    axes.plot(table["x"], as_ratio(table["estimate"].to_numpy(), ratio), color=KEPT, linewidth=1.8)
    foot = axes.get_xaxis_transform()
    axes.vlines(curve.rug, 0, 0.03, transform=foot, color=GUIDE, linewidth=0.6, gid="rug")
    axes.axhline(0 if ratio is None else 1, color=GUIDE, linewidth=0.7, zorder=0)
    if ratio is not None:
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter(plain_number)
        if np.ptp(np.log2(axes.get_ylim())) < 2:  # too narrow to hold two powers of 2
            axes.yaxis.set_major_locator(AutoLocator())
    axes.set(xlabel=label(curve.of), ylabel=f"{ratio or 'Coefficient'} (up: {words.positive})")


def _label_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), list(map(label, names)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    for row in range(0, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=BAND, linewidth=0, zorder=-1)
