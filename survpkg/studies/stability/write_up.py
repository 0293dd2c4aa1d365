"""The tables and the figures of the selection and its stability."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from survpkg.config.analysis import AnalysisSpec
from survpkg.document import drawing
from survpkg.document.blocks import Block, Figures, Line, Part, TextTable
from survpkg.document.drawing import DROPPED, GUIDE, KEPT, LINE_COLOURS, SELECTED, Image, label
from survpkg.document.numbers import ABSENT, MOST_ROWS, number, percent
from survpkg.errors import listing
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.figures import height_for_terms
from survpkg.results.writing.hooks import WriteUp
from survpkg.results.writing.table import shown_terms
from survpkg.selection.lars import between_knots
from survpkg.studies.stability.frequencies import Stability

LINE_STYLES = ["-", "--", "-."]


def stability_tables(fitted: FittedAnalysis) -> Iterator[TextTable]:
    if (stability := Stability.of(fitted)) is None:
        return
    term, heading = fitted.labels.term, f"Of {len(stability.draws):,} replicates"
    lines = []
    for terms, share, is_chosen in stability.models():
        name = listing(map(term, terms), 20) or "no term"
        lines.append(Line(f"{name} (the selected model)" if is_chosen else name, [percent(share)]))
    note = (
        "If no model is frequent, other patients could well give another one, even where it predicts as well."
    )
    yield TextTable("The most frequent models", ["Terms kept", heading], lines, note)
    if pairs := stability.stand_ins():
        lines = [Line(f"{term(a)} and {term(b)}", list(map(percent, shares))) for a, b, *shares in pairs]
        note = "A replicate that keeps one tends to drop the other, so each frequency understates the pair."
        headings = ["Terms", "Kept together", "If independent"]
        yield TextTable("Terms that stand in for each other", headings, lines, note)
    lines = [
        Line(term(name), [percent(share), number(mean), number(initial), _excess(mean, initial)])
        for name, share, mean, initial in stability.when_kept()[:MOST_ROWS]
    ]
    note = (
        "Coefficients per unit. A term that is seldom kept is kept when chance has made it large, so the "
        "selected model then overstates it. A negative bias is the penalty's shrinkage."
    )
    if fitted.typical.moves_any:
        note += " A part of a product or a power is at the same values as in the table of effects."
    if lines:
        headings = ["Term", "Kept in", "Mean when kept", "Before selection", "Relative bias"]
        yield TextTable("The bias of a term when it is kept", headings, lines, note)


def _excess(mean: float, initial: float) -> str:
    """The relative bias of a term's mean when it is kept, against its unpenalized estimate."""
    if not abs(initial) > 0:
        return ABSENT
    excess = mean / initial - 1
    return "over tenfold" if abs(excess) > 10 else f"{excess:+.0%}".replace("-", "−")


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    spec, frequencies = fitted.spec, fitted.results.coefficients["selection_frequency"]
    if fitted.is_penalized and len(shown_terms(fitted)) and frequencies.notna().any():
        caption = "The share of replicates that keep each term. Brown terms are in the selected model."
        draw = partial(draw_frequencies, fitted=fitted)
        yield Image("frequencies", "Selection frequencies", caption, draw, height_for_terms(fitted))
    if len(branch := chosen_branch(fitted)) > 1:
        caption = "Terms enter as the penalty λ weakens from left to right. Grey terms were dropped."
        if lambda2 := branch["lambda2"].iloc[0]:
            caption += f" λ₂ is at its chosen value, {lambda2:g}."
        yield Image("path", "Solution path", caption, partial(draw_path, fitted=fitted))
        caption = f"{criterion_name(spec)} weighs fit against the number of terms."
        if spec.criterion == "cv":
            caption = "The deviance of held-out rows, less that at the strongest penalty."
        caption += " The lowest point is chosen."
        yield Image("criterion", "Choice of λ", caption, partial(draw_criterion, fitted=fitted))


def page(fitted: FittedAnalysis, images: Sequence[Image]) -> Iterator[Block]:
    if (tables := list(stability_tables(fitted))) or images:
        title = "How the model was selected" + (", and how stable that is" if tables else "")
        yield Part(title, [*tables, Figures(images)], "selection")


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
    colours = cycle(LINE_COLOURS if len(lambda2s) > 1 else [DROPPED])
    for lambda2, colour in zip(lambda2s, colours, strict=False):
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
    axes.xaxis.set_major_formatter(drawing.plain_number)
    axes.set_xlim(1.3 * lambdas.max(), lambdas.min() / 1.3 - smallest / 100)
    axes.axvline(chosen, color=GUIDE, linewidth=0.9, linestyle="--")
    axes.set_xlabel(f"Penalty λ (dashed: chosen, {chosen:.3g})")


def draw_frequencies(axes: Axes, fitted: FittedAnalysis) -> None:
    table = shown_terms(fitted)
    colours = np.where(table["selected"], SELECTED, DROPPED).tolist()
    axes.barh(range(len(table)), table["selection_frequency"], height=0.6, color=colours)
    axes.set(xlim=(0, 1), xlabel="Replicates that keep the term")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    drawing.label_rows(axes, [label(fitted.labels.term(name)) for name in table["term"]])


WRITE_UP = WriteUp(figures=figures, supplementary_tables=stability_tables, page=page)
