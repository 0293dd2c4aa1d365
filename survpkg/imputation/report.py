"""What the report says of the imputations."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from survpkg.display.drawing import GUIDE, LINE_COLOURS, Image, label
from survpkg.display.numbers import ABSENT, number, percent

if TYPE_CHECKING:
    from survpkg.results.summary import Summary

TEMPLATE = "imputation/section.html"


def sentences(summary: "Summary") -> Iterator[str]:
    if count := summary.fit.diagnostics.get("imputations"):
        model = "a model of each cause's hazard" if summary.overview.competing_codes else "that model"
        auxiliary = ", ".join(summary.labels.column(variable.name) for variable in summary.overview.auxiliary)
        yield (
            f"Missing covariates were imputed {count:.0f} times, compatibly with {model}"
            f"{f' and with the help of {auxiliary}' if auxiliary else ''}, each time by "
            f"{summary.fit.imputation_trace['sweep'].max()} sweeps (Bartlett et al., 2015). The fits were "
            f"pooled by Rubin's rules{' before any selection' * summary.selects}."
        )


def comparison(summary: "Summary") -> Iterator[tuple[str, list[str]]]:
    """For each term: its effect with imputation and without, and its missing information."""

    def text(effect: float, se: float) -> str:
        return ABSENT if np.isnan(effect) else f"{number(effect)} ({number(se)})"

    table, complete = summary.fit.coefficients, summary.fit.complete_rows.set_index("term")
    for row, own in zip(table.to_dict("records"), complete.reindex(table["term"]).to_numpy(), strict=True):
        yield (
            summary.labels.term(row["term"]),
            [text(row["initial"], row["initial_se"]), text(*own), percent(row["missing_information"])],
        )


def value_lines(summary: "Summary") -> Iterator[tuple[str, list[str]]]:
    """For each incomplete column: its empty cells, and its observed and its imputed values."""

    def text(table: pd.DataFrame, side: str) -> str:
        if table["level"].notna().all():
            return ", ".join(
                f"{level} {percent(share)}" for level, share in table[["level", side]].to_numpy()
            )
        mean, lower, median, upper = map(number, table[side])
        return f"median {median} ({lower} to {upper}), mean {mean}"

    for name, table in summary.fit.imputed_values.groupby("column", sort=False):
        yield (
            summary.labels.column(str(name)),
            [f"{summary.overview.gaps[str(name)]:,}", text(table, "observed"), text(table, "imputed")],
        )


def figures(summary: "Summary") -> list[Image]:
    if "imputations" not in summary.fit.diagnostics:
        return []
    caption = (
        "The mean of each column's imputed values, over all the imputations. The lines should be level by "
        "the last sweeps. They need not be at 0, as patients with a missing value may differ from the rest."
    )
    if len(summary.overview.gaps) > len(LINE_COLOURS):
        caption += f" These are the {len(LINE_COLOURS)} columns with the most empty cells."
    return [
        Image("convergence", "Convergence of the imputations", caption, partial(_draw_trace, summary=summary))
    ]


def _draw_trace(axes: Axes, summary: "Summary") -> None:
    table, gaps = summary.fit.imputation_trace, summary.overview.gaps
    names = sorted(table["column"].unique(), key=lambda name: -gaps[name])[: len(LINE_COLOURS)]
    lines = [
        axes.plot("sweep", "mean", data=table[table["column"] == name], color=colour)[0]
        for name, colour in zip(names, LINE_COLOURS, strict=False)
    ]
    axes.axhline(0, color=GUIDE, linewidth=0.7, zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Sweep", ylabel="Imputed less observed mean, in SDs")
    axes.legend(
        lines,
        [label(summary.labels.column(name), 24) for name in names],
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
