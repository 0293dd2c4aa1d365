"""Plots of the chosen fit: its intervals and its curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator

from survpkg.document.drawing import (
    DROPPED,
    GUIDE,
    KEPT,
    SELECTED,
    as_ratio,
    label,
    label_effects,
    label_rows,
    plain_number,
)
from survpkg.document.models import ModelWords
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.methods import shows_model
from survpkg.results.writing.table import ADJUSTED, CHOSEN, by_parts, shown_terms
from survpkg.terms.term import Term


def draw_intervals(axes: Axes, fitted: FittedAnalysis, words: ModelWords) -> None:
    """The forest plot of the adjusted effects and of the selected model's estimates."""
    table, labels = shown_terms(fitted), fitted.labels
    terms = [fitted.encoder.linear_terms[position] for position in table.index]

    def step(term: Term) -> float:
        return labels.per.get(term.covariate) or term.gap or term.scale

    steps = np.array([[by_parts(fitted, term, step)] for term in terms])
    is_discovery, is_kept = table["discovery"].to_numpy(), table["selected"].to_numpy() & shows_model(fitted)
    for columns, rows, shift, name, colour, marker, width in [
        (ADJUSTED, is_discovery, -0.12, "Adjusted: a discovery", KEPT, "s", 2.2),
        (ADJUSTED, ~is_discovery, -0.12, "Adjusted: not a discovery", DROPPED, "s", 2.2),
        (CHOSEN, is_kept, 0.22, fitted.model_name.capitalize(), SELECTED, "o", 0.8),
    ]:
        if np.isfinite(values := (table[columns].to_numpy() * steps)[rows]).any():
            (estimate, lower, upper), y = as_ratio(values.T, words.ratio), np.flatnonzero(rows) + shift
            axes.hlines(y, lower, upper, color=colour, linewidth=width)
            axes.plot(estimate, y, marker, color=colour, markersize=2.5 + width, label=name)
    label_effects(axes, words)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, handletextpad=0, borderaxespad=0)
    products, names = {derived.name for derived in fitted.encoder.derived if len(derived.parts) > 1}, []
    for term in terms:
        per = labels.per.get(term.covariate)
        unit = f", per {per:g}" if per else "" if term.gap or term.covariate in products else ", per SD"
        names.append(f"{label(labels.term(term.name))}{unit}\n{label(fitted.where(term.name), 44)}".strip())
    label_rows(axes, names)


def draw_curve(axes: Axes, table: pd.DataFrame, rug: Sequence[float], words: ModelWords, of: str) -> None:
    """A curve with its two bands, and a mark below it where there are patients."""
    ratio = words.ratio
    for ends, opacity in [(["simultaneous_lower", "simultaneous_upper"], 0.09), (["lower", "upper"], 0.16)]:
        lower, upper = as_ratio(table[ends].to_numpy().T, ratio)
        axes.fill_between(table["x"], lower, upper, color=KEPT, alpha=opacity, linewidth=0)
    axes.plot(table["x"], as_ratio(table["estimate"].to_numpy(), ratio), color=KEPT, linewidth=1.8)
    foot = axes.get_xaxis_transform()
    axes.vlines(rug, 0, 0.03, transform=foot, color=GUIDE, linewidth=0.6, gid="rug")
    axes.axhline(0 if ratio is None else 1, color=GUIDE, linewidth=0.7, zorder=0)
    if ratio is not None:
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter(plain_number)
        if np.ptp(np.log2(axes.get_ylim())) < 2:  # too narrow to hold two powers of 2
            axes.yaxis.set_major_locator(AutoLocator())
    axes.set(xlabel=label(of, 60), ylabel=f"{ratio or 'Coefficient'} (up: {words.positive})")
