"""What the report says of competing events."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.display.drawing import LINE_COLOURS, Image, label, svg
from survpkg.display.numbers import MOST_ROWS, number, percent, probability
from survpkg.results.summary import Summary

TEMPLATE = "results/causes/section.html"


def sentences(summary: Summary) -> Iterator[str]:
    if not (codes := ", ".join(summary.overview.competing_codes)):
        return
    if summary.spec.hazard == "subdistribution":
        yield (
            f"Patients with a competing event (code {codes}) stayed at risk, weighted by the Kaplan-Meier "
            "curve of censoring, whose error the variance allows for."
        )
    else:
        yield f"Each competing event (code {codes}) got a model of its own, selected in the same way."


def rival_lines(summary: Summary) -> Iterator[list[str]]:
    table = summary.fit.competing_coefficients
    for row in (table if len(table) <= MOST_ROWS else table[table["selected"] | table["discovery"]]).to_dict(
        "records"
    ):
        effect = f"{number(row['effect'])} ({number(row['effect_lower'])} to {number(row['effect_upper'])})"
        chosen = number(row["estimate"]) if row["selected"] else "dropped"
        yield [
            row["cause"],
            row["term"],
            effect,
            probability(row["q_value"]),
            chosen,
            percent(row["selection_frequency"]),
        ]


def incidence_figures(summary: Summary) -> Iterator[Image]:
    table, roles = summary.fit.incidence, summary.overview.roles
    unit = "Days" if "start" in roles else label(roles["time"])
    lines = (
        "Solid lines are Aalen and Johansen's estimates, and dashed ones the selected model's mean prediction"
    )
    overall, thirds = table[table["group"] == "all"], table[table["group"] != "all"]
    draw = partial(_draw, table=overall.assign(name="Code " + overall["cause"]), unit=unit)
    yield Image("Incidence of each event", f"{lines}.", svg(draw))
    if len(thirds):
        draw = partial(_draw, table=thirds.assign(name=thirds["group"].str.title() + " risk"), unit=unit)
        yield Image(
            "Incidence by thirds of the risk score",
            f"{lines}, for the rows that it was fitted to.",
            svg(draw),
        )


def _draw(axes: Axes, table: pd.DataFrame, unit: str) -> None:
    for (name, curve), colour in zip(table.groupby("name", sort=False), LINE_COLOURS, strict=False):
        axes.plot(curve["time"], curve["observed"], color=colour, label=label(str(name)))
        axes.plot(curve["time"], curve["predicted"], "--", color=colour, linewidth=1)
    axes.set(xlabel=unit, ylabel="Cumulative incidence", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left")
