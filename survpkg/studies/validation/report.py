"""The words and the figures of a validation."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.display.drawing import GUIDE, LINE_COLOURS, Image, label
from survpkg.display.numbers import ABSENT, number
from survpkg.display.tables import Line, TextTable

if TYPE_CHECKING:
    from survpkg.results.summary import Summary

TEMPLATE = "studies/validation/section.html"
# A curve with more steps than this is thinned for drawing.
MOST_STEPS = 1000


def is_shown(summary: "Summary") -> bool:
    return not summary.fit.validation.empty


def measures(summary: "Summary", name: str) -> pd.DataFrame:
    return summary.fit.validation[summary.fit.validation["measure"] == name]


def value(summary: "Summary", name: str) -> float:
    return float(measures(summary, name)["value"].iloc[0])


def how_validated(summary: "Summary") -> str:
    plan, roles = summary.spec.validation, summary.overview.roles
    assert plan is not None
    weighted = " and their weights" if summary.census.weights == "counts" else ""
    rows = f"{value(summary, 'rows'):.0f} rows{weighted}, with {value(summary, 'events'):.0f} events,"
    if plan.path is not None:
        left_out = value(summary, "rows_left_out")
        note = f" {left_out:.0f} more had a missing value or a weight of 0." if left_out else ""
        text = f"The {summary.model_name} predicted the {rows} of {plan.path}.{note}"
    else:
        split = f"in {plan.folds} folds" if plan.folds else "at random"
        included = ", selection included," if summary.selects else ""
        text = (
            f"{rows} were held out {split}, and predicted by repeating the whole analysis{included} without "
            "them."
        )
        if summary.selects:
            text += f" That kept {value(summary, 'terms'):.3g} terms{' on average' if plan.folds else ''}."
        if plan.folds:
            text += " The intervals leave out the noise of the folds' fits, so they are a little narrow."
    return f"{text} Under delayed entry there is no Brier score or calibration." if "entry" in roles else text


def concordance_text(summary: "Summary") -> str:
    return (
        ABSENT if summary.fit.validation.empty else _with_interval(measures(summary, "concordance").iloc[0])
    )


def _with_interval(row: "pd.Series[float]") -> str:
    if math.isnan(row["value"]):
        return ABSENT
    return f"{row['value']:.3f}" + (
        "" if math.isnan(row["lower"]) else f" ({row['lower']:.3f} to {row['upper']:.3f})"
    )


def closing_sentences(summary: "Summary") -> Iterator[str]:
    plan = summary.spec.validation
    assert plan is not None
    way = "in an external data set" if plan.path else "on patients held out at random"
    way = f"by {plan.folds}-fold cross-validation" if plan.folds else way
    repeated = "" if plan.path else ", repeating the whole analysis without the held-out patients"
    scores = "Harrell's concordance" + (" and the Brier score" if len(measures(summary, "brier")) else "")
    yield f"Predictions were assessed {way}{repeated}, by {scores}."
    if failed := summary.fit.diagnostics.get("failed_folds"):
        yield f"The fit failed in {failed:.0f} of the folds, whose patients were not assessed."


def finding(summary: "Summary") -> Iterator[str]:
    if (text := concordance_text(summary)) != ABSENT:
        yield f"In patients that it had not seen, its concordance was {text}, where 0.5 is chance."


def paper_tables(summary: "Summary") -> Iterator[TextTable]:
    lines = [Line(name, [figure]) for name, figure, _ in accuracy_rows(summary)]
    meanings = dict.fromkeys(f"{name}: {meaning}." for name, _, meaning in accuracy_rows(summary))
    note = " ".join([how_validated(summary), *meanings])
    yield TextTable("Accuracy of the predictions", ["Measure", f"Value ({summary.level} CI)"], lines, note)


def accuracy_rows(summary: "Summary") -> Iterator[tuple[str, str, str]]:
    """Each measure's name, value and meaning."""
    meaning = "how often the earlier of two events has the higher risk; 0.5 is chance"
    if summary.spec.hazard:
        meaning = "how often an event has a higher risk than a later or a competing one; 0.5 is chance"
    if math.isnan(value(summary, "concordance")):
        meaning = "no held-out event can be compared with another row"
    yield "Concordance", concordance_text(summary), meaning
    scores, without = measures(summary, "brier"), measures(summary, "brier_without_covariates")
    unit = f" {unit}" if (unit := summary.labels.unit(summary.overview.roles)) else ""
    for (_, row), null in zip(scores.iterrows(), without["value"], strict=True):
        meaning = (
            f"the squared error of predicted {_predicted(summary)}; without covariates it is {number(null)}"
        )
        if math.isnan(row["value"]):
            meaning = (
                f"{'in some group, ' * bool(summary.spec.censoring_by)}no held-out row is followed that long"
            )
        yield f"Brier score at {row['time']:g}{unit}", _with_interval(row), meaning
    meaning, chance = "that the two risk groups survive alike", value(summary, "log_rank_p")
    if summary.spec.hazard:
        meaning = "that the two risk groups have the same cause-specific hazard"
    if math.isnan(chance):
        meaning = "there are no two risk groups to compare"
    elif summary.spec.validation is not None and (
        summary.spec.validation.folds or "cluster" in summary.overview.roles
    ):
        meaning += "; it takes the rows as independent, and so may be too small here"
    yield "Log-rank p", "below 0.0001" if chance < 1e-4 else number(chance), meaning


def _predicted(summary: "Summary") -> str:
    return "incidence" if summary.spec.hazard else "survival"


def draw_calibration(axes: Axes, table: pd.DataFrame, of: str) -> None:
    """At the first, the middle and the last time."""
    times = table["time"].unique()
    for time, colour in zip(np.unique(times[[0, len(times) // 2, -1]]), LINE_COLOURS, strict=False):
        groups = table[table["time"] == time]
        predicted = groups["predicted"]
        axes.vlines(predicted, groups["lower"], groups["upper"], color=colour, linewidth=0.9, alpha=0.6)
        axes.plot(predicted, groups["observed"], "o-", color=colour, markersize=4, label=f"at {time:g}")
    axes.axline((0, 0), slope=1, color=GUIDE, linewidth=0.7, zorder=0)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), xlabel=f"Predicted {of}", ylabel=f"Observed {of}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left")


def draw_risk_groups(axes: Axes, summary: "Summary") -> None:
    table, roles = summary.fit.risk_groups, summary.overview.roles
    start = 0 if "time" in roles else table["time"].min()
    for name, colour in zip(["low", "high"], LINE_COLOURS, strict=False):
        if len(curve := table[table["group"] == name]):
            curve = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, MOST_STEPS).round().astype(int))]
            survival = np.r_[1, curve["survival"]]
            steps = np.r_[start, curve["time"]], 1 - survival if summary.spec.hazard else survival
            axes.step(*steps, where="post", color=colour, label=f"{name.title()} risk")
    unit = label(summary.labels.time_axis(roles), 60)
    axes.set(ylim=(0, 1.02), xlabel=unit, ylabel=_predicted(summary).title())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left" if summary.spec.hazard else "upper right")


def figures(summary: "Summary") -> Iterator[Image]:
    curves = "Aalen-Johansen" if summary.spec.hazard else "Kaplan-Meier"
    caption = f"{curves} curves of the held-out rows, cut at the median risk score of the rows fitted."
    yield Image("risk_groups", "Risk groups", caption, partial(draw_risk_groups, summary=summary))
    if len(table := summary.fit.calibration):
        caption = "Held-out rows in groups of like predictions. The diagonal is perfect calibration."
        yield Image(
            "calibration",
            "Calibration",
            caption,
            partial(draw_calibration, table=table, of=_predicted(summary)),
        )


def compared(summaries: Sequence["Summary"]) -> list[tuple[str, list[str]]]:
    scores = [measures(summary, "brier").set_index("time")["value"].to_dict() for summary in summaries]
    return [
        ("Validated by", [_way(summary) for summary in summaries]),
        ("Concordance", list(map(concordance_text, summaries))),
        *(
            (f"Brier score at {time:g}", [number(own[time]) if time in own else ABSENT for own in scores])
            for time in sorted({time for own in scores for time in own})  # type: ignore[type-var]
        ),
    ]


def _way(summary: "Summary") -> str:
    if (plan := summary.spec.validation) is None:
        return ABSENT
    return plan.path or (f"{plan.folds} folds" if plan.folds else f"holdout {plan.holdout:g}")
