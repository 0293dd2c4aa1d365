"""The observed curves, with the numbers at risk below them."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.document.drawing import HEIGHT, LINE_COLOURS, Image, label
from survpkg.document.numbers import p_is
from survpkg.outcomes.outcome import GroupTest
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.cohort import cause_name

# In points: from the axis down to the table's heading, and between its lines.
TABLE_TOP, LINE_HEIGHT = 40, 12


def cohort_figures(fitted: FittedAnalysis) -> Iterator[Image]:
    if (table := fitted.results.observed).empty:
        return
    labels, words, has_causes = fitted.labels, fitted.overview.outcome.words, len(fitted.overview.causes) > 1
    title, curves, of = words.curve, words.method, ""
    if fitted.census.has_recurrences:
        title, of = words.first_event_title, " of the time to the first event"
    bands = f", with pointwise {fitted.level} intervals" if table["lower"].notna().any() else ""
    start = table["time"].min()
    given = (
        f" They are for those who were free of events at time {start:g}, the first entry."
        if start > 0
        else ""
    )
    overall, grouped = table[table["group"].isna()], table[table["group"].notna()]
    overall = overall.assign(
        name=[cause_name(fitted, code) if has_causes else "" for code in overall["cause"]]
    )
    draw = partial(_draw, table=overall, fitted=fitted)
    yield Image(
        "survival", title, f"{curves} estimates{of} for all the patients{bands}.{given}", draw, HEIGHT + 0.4
    )
    if len(grouped) and fitted.group_by is not None:
        names = [labels.level(fitted.group_by, group) for group in grouped["group"]]
        cause = f" for {cause_name(fitted, None)}" if has_causes else ""
        caption = f"{curves} estimates{of}{cause}{bands}, not adjusted for any covariate.{given}"
        if fitted.about_outcome("changing_group") > 0:
            caption += " A patient who changes group moves to the other curve at that time."
        if found := group_test(fitted):
            _, name, chance = found
            caption += f" {name[0].upper()}{name[1:]}: {p_is(chance)}."
        draw = partial(
            _draw, table=grouped.assign(name=names), fitted=fitted, by=labels.column(fitted.group_by)
        )
        height = HEIGHT + 0.2 + len(set(names)) * LINE_HEIGHT / 72
        yield Image(
            "survival",
            f"{title} by {labels.column(fitted.group_by)}",
            caption,
            draw,
            height,
            term=fitted.group_by,
        )


def _draw(axes: Axes, table: pd.DataFrame, fitted: FittedAnalysis, by: str | None = None) -> None:
    words, lines, names = fitted.overview.outcome.words, [], []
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
        xlabel=label(fitted.labels.time_axis(fitted.overview.roles), 60),
    )
    shown = words.first_event_axis if fitted.census.has_recurrences else words.curve
    axes.set(ylabel=shown, ylim=(0, None if words.rises else 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if len(lines) > 1:
        axes.legend(
            lines,
            names,
            title=by and label(by),
            loc="upper left" if words.rises else "best",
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


def group_test(fitted: FittedAnalysis) -> tuple[GroupTest, str, float] | None:
    """The test that compared the observed curves, if one did, with its name in full and its p-value."""
    for test in fitted.overview.outcome.words.tests:
        if not math.isnan(chance := fitted.about_outcome(f"{test.key}_p")):
            name = test.name
            if fitted.about_outcome("test_strata") > 0:
                name += f", stratified by {fitted.labels.column(fitted.overview.roles['strata'])}"
            return test, name, chance
    return None
