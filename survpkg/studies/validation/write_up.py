"""The words and the figures of a validation."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.document.blocks import Block, Faint, Figures, Line, Paragraph, Part, TextTable
from survpkg.document.drawing import GUIDE, LINE_COLOURS, Image
from survpkg.document.numbers import ABSENT, number
from survpkg.numerics.arrays import Floats
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.figures import time_axis
from survpkg.results.writing.hooks import WriteUp

# A curve with more steps than this is thinned for drawing.
MOST_STEPS = 1000
RISK_GROUPS = ("low", "high")


def measures(fitted: FittedAnalysis, name: str) -> pd.DataFrame:
    """The rows of the table `validation` for one measure."""
    return fitted.results.validation[fitted.results.validation["measure"] == name]


def value(fitted: FittedAnalysis, name: str) -> float:
    return float(measures(fitted, name)["value"].iloc[0])


def how_validated(fitted: FittedAnalysis) -> str:
    plan, roles = fitted.spec.validation, fitted.overview.roles
    assert plan is not None
    weighted = " and their weights" if fitted.census.weights == "counts" else ""
    rows = f"{value(fitted, 'rows'):.0f} rows{weighted}, with {value(fitted, 'events'):.0f} events,"
    if plan.path is not None:
        left_out = value(fitted, "rows_left_out")
        note = f" {left_out:.0f} more had a missing value or a weight of 0." if left_out else ""
        if not measures(fitted, "rows_excluded").empty:
            note += f" The cohort's criteria had excluded {value(fitted, 'rows_excluded'):.0f} of that file."
        text = f"The {fitted.model_name} predicted the {rows} of {plan.path}.{note}"
    else:
        split = f"in {plan.folds} folds" if plan.folds else "at random"
        included = ", selection included," if fitted.selects else ""
        how = f"repeating the whole analysis{included} without them"
        text = f"{rows} were held out {split}, and predicted by {how}."
        if fitted.selects:
            text += f" That kept {value(fitted, 'terms'):.3g} terms{' on average' if plan.folds else ''}."
        if plan.folds:
            text += " The intervals leave out the noise of the folds' fits, so they are a little narrow."
    if "time_varying" in roles:
        return (
            f"{text} The concordance compares patients by their covariates' values at each event time. With "
            "changing covariates there is no Brier score or calibration."
        )
    return f"{text} Under delayed entry there is no Brier score or calibration." if "entry" in roles else text


def concordance_text(fitted: FittedAnalysis) -> str:
    rows = measures(fitted, "concordance")
    return ABSENT if rows.empty else _with_interval(rows.iloc[0])


def _with_interval(row: "pd.Series[float]") -> str:
    if math.isnan(row["value"]):
        return ABSENT
    interval = "" if math.isnan(row["lower"]) else f" ({row['lower']:.3f} to {row['upper']:.3f})"
    return f"{row['value']:.3f}{interval}"


def closing_methods(fitted: FittedAnalysis) -> Iterator[str]:
    plan = fitted.spec.validation
    assert plan is not None
    way = "in an external data set" if plan.path else "on patients held out at random"
    way = f"by {plan.folds}-fold cross-validation" if plan.folds else way
    repeated = "" if plan.path else ", repeating the whole analysis without the held-out patients"
    scores = "Harrell's concordance" + (" and the Brier score" if len(measures(fitted, "brier")) else "")
    yield f"Predictions were assessed {way}{repeated}, by {scores}."
    if failed := fitted.results.diagnostics.get("failed_folds"):
        yield f"The fit failed in {failed:.0f} of the folds, whose patients were not assessed."


def finding(fitted: FittedAnalysis) -> Iterator[str]:
    if (text := concordance_text(fitted)) != ABSENT:
        yield f"In patients that it had not seen, its concordance was {text}, where 0.5 is chance."


def tables(fitted: FittedAnalysis) -> Iterator[TextTable]:
    lines = [Line(name, [figure]) for name, figure, _ in accuracy_rows(fitted)]
    meanings = dict.fromkeys(f"{name}: {meaning}." for name, _, meaning in accuracy_rows(fitted))
    note = " ".join([how_validated(fitted), *meanings])
    yield TextTable("Accuracy of the predictions", ["Measure", f"Value ({fitted.level} CI)"], lines, note)


def accuracy_rows(fitted: FittedAnalysis) -> Iterator[tuple[str, str, str]]:
    """Each measure's name, value and meaning."""
    words = fitted.overview.outcome.words
    meaning = f"{words.concordance}; 0.5 is chance"
    if math.isnan(value(fitted, "concordance")):
        meaning = "no held-out event can be compared with another row"
    yield "Concordance", concordance_text(fitted), meaning
    scores, without = measures(fitted, "brier"), measures(fitted, "brier_without_covariates")
    unit = f" {unit}" if (unit := fitted.labels.unit(fitted.overview.roles)) else ""
    for (_, row), null in zip(scores.iterrows(), without["value"], strict=True):
        meaning = f"the squared error of predicted {words.predicted}; without covariates it is {number(null)}"
        if math.isnan(row["value"]):
            where = "in some group, " if fitted.spec.censoring_by else ""
            meaning = f"{where}no held-out row is followed that long"
        yield f"Brier score at {row['time']:g}{unit}{fitted.from_landmark}", _with_interval(row), meaning
    meaning, p_value = f"that {words.null_hypothesis}", value(fitted, "log_rank_p")
    if math.isnan(p_value):
        meaning = "there are no two risk groups to compare"
    elif (plan := fitted.spec.validation) and (plan.folds or "cluster" in fitted.overview.roles):
        meaning += "; it takes the rows as independent, and so may be too small here"
    yield "Log-rank p", "below 0.0001" if p_value < 1e-4 else number(p_value), meaning


def draw_calibration(axes: Axes, table: pd.DataFrame, of: str) -> None:
    """Observed against predicted values, at the first, the middle and the last of the scored times."""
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


def draw_risk_groups(
    axes: Axes, curves: dict[str, tuple[Floats, Floats]], x: str, y: str, rises: bool
) -> None:
    """The observed curve of each risk group. `curves` is the result of `_risk_curves`."""
    for name, colour in zip(RISK_GROUPS, LINE_COLOURS, strict=False):
        if name in curves:
            axes.step(*curves[name], where="post", color=colour, label=f"{name.title()} risk")
    axes.set(ylim=(0, 1.02), xlabel=x, ylabel=y)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left" if rises else "upper right")


def _risk_curves(fitted: FittedAnalysis) -> dict[str, tuple[Floats, Floats]]:
    """The times and the heights of the steps of each risk group that has any rows."""
    table, curves = fitted.results.risk_groups, {}
    start = 0 if "time" in fitted.overview.roles else table["time"].min()
    for name in RISK_GROUPS:
        if len(curve := table[table["group"] == name]):
            curve = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, MOST_STEPS).round().astype(int))]
            survival = np.r_[1, curve["survival"]]
            curves[name] = np.r_[start, curve["time"]], fitted.overview.outcome.reported(survival)
    return curves


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    words = fitted.overview.outcome.words
    caption = f"{words.method} curves of the held-out rows, cut at the median risk score of the rows fitted."
    if fitted.overview.changing:
        caption += " A patient moves to the other curve when a change in a covariate takes the score past it."
    x, y = time_axis(fitted), words.predicted.title()
    draw = partial(draw_risk_groups, curves=_risk_curves(fitted), x=x, y=y, rises=words.rises)
    yield Image("risk_groups", "Risk groups", caption, draw)
    if len(table := fitted.results.calibration):
        caption = "Held-out rows in groups of like predictions. The diagonal is perfect calibration."
        caption += " Times are counted from the landmark." if fitted.from_landmark else ""
        points = table[["time", "predicted", "observed", "lower", "upper"]]
        draw = partial(draw_calibration, table=points, of=words.predicted)
        yield Image("calibration", "Calibration", caption, draw)


def compared(analyses: Sequence[FittedAnalysis]) -> Iterator[Line]:
    yield Line("Validated by", list(map(_way, analyses)))
    yield Line("Concordance", list(map(concordance_text, analyses)))
    scores = [measures(fitted, "brier").set_index("time")["value"] for fitted in analyses]
    for time in sorted({time for by_time in scores for time in by_time.index}):
        name = f"Brier score at {time:g}{analyses[0].from_landmark}"
        yield Line(name, [number(by_time.get(time, math.nan)) for by_time in scores])


def _way(fitted: FittedAnalysis) -> str:
    if (plan := fitted.spec.validation) is None:
        return ABSENT
    return plan.path or (f"{plan.folds} folds" if plan.folds else f"holdout {plan.holdout:g}")


def page(fitted: FittedAnalysis, images: Sequence[Image]) -> Iterator[Block]:
    brackets = f"In brackets are {fitted.level} intervals, for the luck of which patients were predicted."
    lines = [Line(name, [figure, Faint(meaning)]) for name, figure, meaning in accuracy_rows(fitted)]
    text, table = Paragraph(f"{how_validated(fitted)} {brackets}"), TextTable("", [], lines, style="")
    yield Part("How well it predicts", [text, table, Figures(images)], "validation")


WRITE_UP = WriteUp(
    is_shown=lambda fitted: not fitted.results.validation.empty,
    closing_methods=closing_methods,
    finding=finding,
    figures=figures,
    tables=tables,
    page=page,
    compared=compared,
)
