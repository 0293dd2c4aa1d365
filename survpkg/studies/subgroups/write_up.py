"""The forest plot of each treatment's effect by subgroup."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from survpkg.document import drawing
from survpkg.document.drawing import FIGURE_MARGIN, KEPT, ROW_HEIGHT, Image, label
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.hooks import WriteUp
from survpkg.results.writing.methods import model_words


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    caption = f"From the fit of all the terms, with {fitted.level} intervals."
    caption += " The product's own row in the table tests whether they differ."
    for treatment, table in fitted.results.subgroups.groupby("treatment", sort=False):
        draw = partial(draw_subgroups, table=table, fitted=fitted)
        title, height = f"{treatment}, by subgroup", FIGURE_MARGIN + ROW_HEIGHT * len(table)
        yield Image("subgroups", title, caption, draw, height, str(treatment), is_main=True)


def draw_subgroups(axes: Axes, table: pd.DataFrame, fitted: FittedAnalysis) -> None:
    words, labels = model_words(fitted), fitted.labels
    estimate, lower, upper = drawing.as_ratio(table[["effect", "lower", "upper"]].to_numpy().T, words.ratio)
    axes.hlines(range(len(table)), lower, upper, color=KEPT, linewidth=2.2)
    axes.plot(estimate, range(len(table)), "s", color=KEPT, markersize=4.7)
    drawing.label_effects(axes, words)
    subgroups = table[["by", "level"]].to_numpy()
    names = [label(f"{labels.column(by)} = {labels.level(by, level)}") for by, level in subgroups]
    drawing.label_rows(axes, names)


WRITE_UP = WriteUp(figures=figures)
