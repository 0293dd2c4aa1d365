"""What the report says of competing events."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.display.drawing import LINE_COLOURS, Image, label
from survpkg.display.numbers import ABSENT, MOST_ROWS, number, percent, probability
from survpkg.display.tables import Line, TextTable
from survpkg.results.summary import Summary
from survpkg.results.tables import at_typical_values

TEMPLATE = "results/causes/section.html"


def sentences(summary: Summary) -> Iterator[str]:
    if not (codes := ", ".join(_name(summary, code) for code in summary.overview.competing_codes)):
        return
    if summary.spec.hazard == "subdistribution":
        yield (
            f"Patients with a competing event ({codes}) stayed at risk, weighted by the Kaplan-Meier "
            "curve of censoring, whose error the variance allows for (Fine and Gray, 1999)."
        )
    else:
        yield (
            f"Each competing event ({codes}) got a model of its own, "
            f"{'selected' if summary.selects else 'fitted'} in the same way."
        )


def rival_headings(summary: Summary) -> list[str]:
    return [
        f"Adjusted ({summary.level} CI)",
        "q",
        *(["Selected model", "Kept in"] if summary.selects else []),
    ]


def rival_lines(summary: Summary) -> Iterator[list[str]]:
    table, typical = summary.fit.competing_coefficients, summary.fit.typical_effects
    table = at_typical_values(table, typical[typical["cause"].notna()])
    for row in (table if len(table) <= MOST_ROWS else table[table["selected"] | table["discovery"]]).to_dict(
        "records"
    ):
        effect = f"{number(row['effect'])} ({number(row['effect_lower'])} to {number(row['effect_upper'])})"
        chosen = number(row["estimate"]) if row["selected"] else "dropped"
        where = summary.labels.values(summary.typical.conditions.get(row["term"], {}))
        yield [
            _name(summary, row["cause"]),
            f"{summary.labels.term(row['term'])} {where}".strip(),
            ABSENT if math.isnan(row["effect"]) else effect,
            probability(row["q_value"]),
            *([chosen, percent(row["selection_frequency"])] if summary.selects else []),
        ]


def paper_tables(summary: Summary) -> Iterator[TextTable]:
    if lines := [Line(f"{cause}: {term}", cells) for cause, term, *cells in rival_lines(summary)]:
        headings = ["Competing event and term", *rival_headings(summary)]
        note = "Coefficients per unit. A positive one means a higher rate of that event."
        yield TextTable("The model of each competing event", headings, lines, note)


def _name(summary: Summary, code: str) -> str:
    name = summary.labels.level(summary.overview.roles["event"], code)
    return f"code {code}" if name == code and code.isdigit() else name


def figures(summary: Summary) -> Iterator[Image]:
    table, roles = summary.fit.incidence, summary.overview.roles
    unit = label(summary.labels.time_axis(roles), 60)
    lines = (
        f"Solid lines are Aalen and Johansen's estimates, and dashed ones the {summary.model_name}'s mean "
        "prediction"
    )
    overall, thirds = table[table["group"] == "all"], table[table["group"] != "all"]
    draw = partial(
        _draw, table=overall.assign(name=[_name(summary, code) for code in overall["cause"]]), unit=unit
    )
    yield Image("incidence", "Observed and predicted incidence", f"{lines}.", draw)
    if len(thirds):
        draw = partial(_draw, table=thirds.assign(name=thirds["group"].str.title() + " risk"), unit=unit)
        yield Image(
            "incidence_by_risk",
            "Incidence by thirds of the risk score",
            f"{lines}, for the rows that it was fitted to.",
            draw,
        )


def _draw(axes: Axes, table: pd.DataFrame, unit: str) -> None:
    for (name, curve), colour in zip(table.groupby("name", sort=False), LINE_COLOURS, strict=False):
        axes.plot(curve["time"], curve["observed"], color=colour, label=label(str(name)))
        axes.plot(curve["time"], curve["predicted"], "--", color=colour, linewidth=1)
    axes.set(xlabel=unit, ylabel="Cumulative incidence", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left")
