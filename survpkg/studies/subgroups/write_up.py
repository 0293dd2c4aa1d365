"""The forest plot of each treatment's effect by subgroup."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from survpkg.document.drawing import (
    FIGURE_MARGIN,
    KEPT,
    ROW_HEIGHT,
    Image,
    as_ratio,
    label,
    label_effects,
    label_rows,
)
from survpkg.document.labels import Labels
from survpkg.document.models import ModelWords
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.hooks import WriteUp
from survpkg.results.writing.methods import model_words


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    caption = f"From the fit of all the terms, with {fitted.level} intervals."
    caption += " The product's own row in the table tests whether they differ."
    for treatment, table in fitted.results.subgroups.groupby("treatment", sort=False):
        draw = partial(draw_subgroups, table=table, words=model_words(fitted), labels=fitted.labels)
        title, height = f"{treatment}, by subgroup", FIGURE_MARGIN + ROW_HEIGHT * len(table)
        yield Image("subgroups", title, caption, draw, height, str(treatment), is_main=True)


def draw_subgroups(axes: Axes, table: pd.DataFrame, words: ModelWords, labels: Labels) -> None:
    estimate, lower, upper = as_ratio(table[["effect", "lower", "upper"]].to_numpy().T, words.ratio)
    axes.hlines(range(len(table)), lower, upper, color=KEPT, linewidth=2.2)
    axes.plot(estimate, range(len(table)), "s", color=KEPT, markersize=4.7)
    label_effects(axes, words)
    label_rows(
        axes,
        [
            label(f"{labels.column(by)} = {labels.level(by, level)}")
            for by, level in table[["by", "level"]].to_numpy()
        ],
    )


WRITE_UP = WriteUp(figures=figures)
