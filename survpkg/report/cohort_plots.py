"""The observed curves, with the numbers at risk below them."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.display.drawing import HEIGHT, LINE_COLOURS, Image, label
from survpkg.display.numbers import p_is
from survpkg.report.cohort import cause_name
from survpkg.report.wording import group_test
from survpkg.results.summary import Summary

# In points: from the axis down to the table's heading, and between its lines.
TABLE_TOP, LINE_HEIGHT = 40, 12


def cohort_figures(summary: Summary) -> Iterator[Image]:
    if not summary.is_described or (table := summary.fit.observed).empty:
        return
    labels, competing = summary.labels, bool(summary.overview.competing_codes)
    title, curves = ("Cumulative incidence", "Aalen-Johansen") if competing else ("Survival", "Kaplan-Meier")
    of = ""
    if summary.census.has_recurrences:
        title, of = (title if competing else "Survival free of events"), " of the time to the first event"
    bands = f", with pointwise {summary.level} intervals" if table["lower"].notna().any() else ""
    start = table["time"].min()
    given = (
        f" They are for those who were free of events at time {start:g}, the first entry."
        if start > 0
        else ""
    )
    overall, grouped = table[table["group"].isna()], table[table["group"].notna()]
    overall = overall.assign(
        name=[cause_name(summary, code) if competing else "" for code in overall["cause"]]
    )
    draw = partial(_draw, table=overall, summary=summary)
    yield Image(
        "survival", title, f"{curves} estimates{of} for all the patients{bands}.{given}", draw, HEIGHT + 0.4
    )
    if len(grouped) and summary.group_by is not None:
        names = [labels.level(summary.group_by, group) for group in grouped["group"]]
        cause = f" for {cause_name(summary, None)}" if competing else ""
        caption = f"{curves} estimates{of}{cause}{bands}, not adjusted for any covariate.{given}"
        if summary.about_outcome("changing_group") > 0:
            caption += " A patient who changes group moves to the other curve at that time."
        if test := group_test(summary):
            caption += f" {test[0][0].upper()}{test[0][1:]}: {p_is(test[1])}."
        draw = partial(
            _draw, table=grouped.assign(name=names), summary=summary, by=labels.column(summary.group_by)
        )
        height = HEIGHT + 0.2 + len(set(names)) * LINE_HEIGHT / 72
        yield Image(
            "survival",
            f"{title} by {labels.column(summary.group_by)}",
            caption,
            draw,
            height,
            term=summary.group_by,
        )


def _draw(axes: Axes, table: pd.DataFrame, summary: Summary, by: str | None = None) -> None:
    competing, lines, names = bool(summary.overview.competing_codes), [], []
    curves = [curve for _, curve in table.groupby("group" if by else "cause", sort=False, dropna=False)]
    for position, (curve, colour) in enumerate(zip(curves, LINE_COLOURS, strict=False)):
        lines += axes.step(curve["time"], curve["estimate"], where="post", color=colour, linewidth=1.5)
        axes.fill_between(
            curve["time"], curve["lower"], curve["upper"], step="post", color=colour, alpha=0.13, linewidth=0
        )
        names.append(label(curve["name"].iloc[0]))
        if by or not position:
            ticks = curve[curve["tick"]]
            for time, at_risk in zip(ticks["time"], ticks["at_risk"], strict=True):
                _below(axes, f"{at_risk:,.0f}", time, position + 1, colour if by else "black")
            _below(axes, names[-1] if by else "", None, position + 1, colour)
    axes.annotate("Number at risk", (0, 0), (0, -TABLE_TOP), "axes fraction", "offset points", size=8.5)
    axes.set(
        xticks=table["time"][table["tick"]].unique(),
        xlabel=label(summary.labels.time_axis(summary.overview.roles), 60),
    )
    survival = "Free of events" if summary.census.has_recurrences else "Survival"
    axes.set(ylabel="Cumulative incidence" if competing else survival, ylim=(0, None if competing else 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if len(lines) > 1:
        axes.legend(
            lines,
            names,
            title=by and label(by),
            loc="upper left" if competing else "best",
            fontsize=8.5,
            title_fontsize=8.5,
        )


def _below(axes: Axes, text: str, time: float | None, line: int, colour: str) -> None:
    """A cell of the table below the axes, or with no time the name of its line."""
    place, shift = ((0, 0), -8) if time is None else ((time, 0), 0)
    frame = "axes fraction" if time is None else ("data", "axes fraction")
    offset = (shift, -TABLE_TOP - line * LINE_HEIGHT)
    axes.annotate(
        text,
        place,
        offset,
        frame,
        "offset points",
        ha="right" if time is None else "center",
        size=8.5,
        color=colour,
        annotation_clip=False,
    )
