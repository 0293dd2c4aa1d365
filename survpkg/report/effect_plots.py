"""Plots of the chosen fit: intervals, selection frequencies and curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, PercentFormatter

from survpkg.display.drawing import BAND, DROPPED, GUIDE, KEPT, SELECTED, as_ratio, label, plain_number
from survpkg.display.labels import Labels
from survpkg.display.models import ModelWords
from survpkg.report.table import ADJUSTED, CHOSEN, by_parts, shown_terms
from survpkg.report.wording import shows_model
from survpkg.results.summary import Summary
from survpkg.terms.kernels import KernelCurve
from survpkg.terms.splines import Curve
from survpkg.terms.term import Term


def draw_intervals(axes: Axes, summary: Summary, words: ModelWords) -> None:
    table, ratio, linear = shown_terms(summary), words.ratio, summary.encoder.linear_terms
    terms = [linear[position] for position in table.index]
    labels, position = summary.labels, np.arange(len(table))
    asked = [labels.per.get(term.covariate) for term in terms]

    def step(term: Term) -> float:
        return labels.per.get(term.covariate) or term.gap or term.scale

    steps = np.array([[by_parts(summary, term, step)] for term in terms])
    found, kept = table["discovery"].to_numpy(), table["selected"].to_numpy() & shows_model(summary)
    for columns, rows, shift, name, colour, marker, width in [
        (ADJUSTED, found, -0.12, "Adjusted: a discovery", KEPT, "s", 2.2),
        (ADJUSTED, ~found, -0.12, "Adjusted: not a discovery", DROPPED, "s", 2.2),
        (CHOSEN, kept, 0.22, summary.model_name.capitalize(), SELECTED, "o", 0.8),
    ]:
        if np.isfinite(values := (table[columns].to_numpy() * steps)[rows]).any():
            estimate, lower, upper = as_ratio(values.T, ratio)
            axes.hlines(position[rows] + shift, lower, upper, color=colour, linewidth=width)
            axes.plot(
                estimate, position[rows] + shift, marker, color=colour, markersize=2.5 + width, label=name
            )
    _label_effects(axes, words)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, handletextpad=0, borderaxespad=0)
    products = {each.name for each in summary.encoder.derived if len(each.parts) > 1}
    units = (
        f", per {own:g}" if own else "" if term.gap or term.covariate in products else ", per SD"
        for own, term in zip(asked, terms, strict=True)
    )
    names = [label(labels.term(term.name)) + unit for term, unit in zip(terms, units, strict=True)]
    wheres = (labels.values(summary.typical.conditions.get(term.name, {})) for term in terms)
    _label_rows(
        axes, [f"{name}\n{label(where, 44)}".strip() for name, where in zip(names, wheres, strict=True)]
    )


def draw_subgroups(axes: Axes, table: pd.DataFrame, words: ModelWords, labels: Labels) -> None:
    estimate, lower, upper = as_ratio(table[["effect", "lower", "upper"]].to_numpy().T, words.ratio)
    axes.hlines(range(len(table)), lower, upper, color=KEPT, linewidth=2.2)
    axes.plot(estimate, range(len(table)), "s", color=KEPT, markersize=4.7)
    _label_effects(axes, words)
    _label_rows(
        axes,
        [
            label(f"{labels.column(by)} = {labels.level(by, level)}")
            for by, level in table[["by", "level"]].to_numpy()
        ],
    )


def _label_effects(axes: Axes, words: ModelWords) -> None:
    axes.axvline(0 if words.ratio is None else 1, color=GUIDE, linewidth=0.7, zorder=0)
    if words.ratio is not None:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(plain_number)
    axes.set_xlabel(f"{words.ratio or 'Coefficient'}\n(right of the line: {words.positive})")


def draw_frequencies(axes: Axes, summary: Summary) -> None:
    table = shown_terms(summary)
    colours = np.where(table["selected"], SELECTED, DROPPED).tolist()
    axes.barh(range(len(table)), table["selection_frequency"], height=0.6, color=colours)
    axes.set(xlim=(0, 1), xlabel="Replicates that keep the term")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _label_rows(axes, [label(summary.labels.term(name)) for name in table["term"]])


def draw_curve(
    axes: Axes, table: pd.DataFrame, curve: Curve | KernelCurve, words: ModelWords, labels: Labels
) -> None:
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
    axes.set(
        xlabel=label(labels.column(curve.of), 60), ylabel=f"{ratio or 'Coefficient'} (up: {words.positive})"
    )


def _label_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    for row in range(0, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=BAND, linewidth=0, zorder=-1)
