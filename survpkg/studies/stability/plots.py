"""Plots of the selection: the solution path, the criterion, and how often replicates keep each term."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from survpkg.config.analysis import AnalysisSpec
from survpkg.document.drawing import (
    DROPPED,
    GUIDE,
    KEPT,
    LINE_COLOURS,
    SELECTED,
    label,
    label_rows,
    plain_number,
)
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.table import shown_terms
from survpkg.selection.lars import between_knots

LINE_STYLES = ["-", "--", "-."]


def chosen_branch(fitted: FittedAnalysis) -> pd.DataFrame:
    """The steps of the selection table that share the chosen λ₂."""
    selection = fitted.results.selection
    return selection[selection["lambda2"] == selection["lambda2"][selection["chosen"]].item()]


def criterion_name(spec: AnalysisSpec) -> str:
    return "BIC on effective terms" if spec.criterion == "effective_bic" else spec.criterion.upper()


def draw_path(axes: Axes, fitted: FittedAnalysis) -> None:
    encoder, branch = fitted.encoder, chosen_branch(fitted)
    lambdas = branch["lambda"].to_numpy()
    table = fitted.results.coefficients.assign(scale=encoder.scale[encoder.linear]).set_index("term")
    path = fitted.results.path[fitted.results.path["term"].isin(table.index)]  # without the splines
    table = table.loc[path["term"].unique()]  # without what was screened out
    solutions = path["estimate"].to_numpy().reshape(len(fitted.results.selection), -1)
    solutions = solutions * table["scale"].to_numpy()
    # Segments that are straight in λ bend on a logarithmic axis.
    fine = np.union1d(lambdas, np.geomspace(lambdas[lambdas > 0].min(), lambdas[0], 120))
    curves = between_knots(lambdas, solutions[branch["step"]], fine).T
    lines: list[Line2D] = []
    for curve, kept in zip(curves, table["selected"], strict=True):
        if kept:
            lap, colour = divmod(len(lines), len(LINE_COLOURS))
            style = LINE_STYLES[lap % len(LINE_STYLES)]
            lines += axes.plot(fine, curve, style, color=LINE_COLOURS[colour], linewidth=1.5)
        elif curve.any():
            axes.plot(fine, curve, color=DROPPED, linewidth=0.8, zorder=1)
    if 0 < len(lines) <= 2 * len(LINE_COLOURS):
        _legend(axes, lines, [label(fitted.labels.term(name), 24) for name in table.index[table["selected"]]])
    axes.set_ylabel("Coefficient per standard deviation")
    _lambda_axis(axes, branch)


def draw_criterion(axes: Axes, fitted: FittedAnalysis) -> None:
    selection = fitted.results.selection
    lambda2s = selection["lambda2"].unique()
    lines: list[Line2D] = []
    for lambda2, colour in zip(
        lambda2s, cycle(LINE_COLOURS if len(lambda2s) > 1 else [DROPPED]), strict=False
    ):
        steps = selection[selection["lambda2"] == lambda2]
        lines += axes.plot(steps["lambda"], steps["criterion"], ".-", color=colour, linewidth=1, markersize=4)
    if len(lines) > 1:
        _legend(axes, lines, [f"λ₂ = {lambda2:g}" for lambda2 in lambda2s])
    chosen = selection[selection["chosen"]]
    axes.plot(chosen["lambda"], chosen["criterion"], "o", color=KEPT)
    axes.set_ylabel(criterion_name(fitted.spec))
    _lambda_axis(axes, chosen_branch(fitted))


def _legend(axes: Axes, lines: list[Line2D], names: list[str]) -> None:
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8.5, handlelength=1.4)


def _lambda_axis(axes: Axes, branch: pd.DataFrame) -> None:
    """A falling, logarithmic axis that can still reach 0, with the chosen λ marked."""
    lambdas, chosen = branch["lambda"], branch["lambda"][branch["chosen"]].item()
    smallest = min(lambdas.max() / 100, chosen or lambdas.max())
    axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(smallest)), linscale=0.5)
    axes.xaxis.set_major_formatter(plain_number)
    axes.set_xlim(1.3 * lambdas.max(), lambdas.min() / 1.3 - smallest / 100)
    axes.axvline(chosen, color=GUIDE, linewidth=0.9, linestyle="--")
    axes.set_xlabel(f"Penalty λ (dashed: chosen, {chosen:.3g})")


def draw_frequencies(axes: Axes, fitted: FittedAnalysis) -> None:
    table = shown_terms(fitted)
    colours = np.where(table["selected"], SELECTED, DROPPED).tolist()
    axes.barh(range(len(table)), table["selection_frequency"], height=0.6, color=colours)
    axes.set(xlim=(0, 1), xlabel="Replicates that keep the term")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    label_rows(axes, [label(fitted.labels.term(name)) for name in table["term"]])
