"""The words and the figures of a validation, and of the profile likelihood."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from survpkg.report.drawing import GUIDE, KEPT, LINE_COLOURS, label
from survpkg.report.table import ABSENT, number
from survpkg.results.summary import Summary

# A curve with more steps than this is thinned for drawing.
MOST_STEPS = 1000


def measures(summary: Summary, name: str) -> pd.DataFrame:
    return summary.fit.validation[summary.fit.validation["measure"] == name]


def value(summary: Summary, name: str) -> float:
    return float(measures(summary, name)["value"].iloc[0])


def how_validated(summary: Summary) -> str:
    plan, roles = summary.spec.validation, summary.overview.roles
    assert plan is not None
    rows = f"{value(summary, 'rows'):.0f} rows, with {value(summary, 'events'):.0f} events,"
    if plan.path is not None:
        left_out = value(summary, "rows_left_out")
        note = f" {left_out:.0f} more were left out, for a missing value or a weight of 0." * (left_out > 0)
        text = f"The selected model predicted the {rows} of {plan.path}.{note}"
    else:
        split = f"in {plan.folds} folds" if plan.folds else "at random"
        text = (
            f"{rows} were held out {split}, and predicted by repeating the whole analysis, selection "
            f"included, without them. That kept {value(summary, 'terms'):.3g} terms"
            f"{' on average' * bool(plan.folds)}."
        )
    return text + " Under delayed entry there is no Brier score or calibration." * ("entry" in roles)


def concordance_text(summary: Summary) -> str:
    if summary.fit.validation.empty or math.isnan(estimate := value(summary, "concordance")):
        return ABSENT
    return f"{estimate:.3f} (SE {measures(summary, 'concordance')['se'].iloc[0]:.3f})"


def accuracy_rows(summary: Summary) -> Iterator[tuple[str, str, str]]:
    """Each measure's name, value and meaning."""
    meaning = "how often the earlier of two events has the higher risk; 0.5 is chance"
    if math.isnan(value(summary, "concordance")):
        meaning = "no held-out event can be compared with another row"
    yield "Concordance", concordance_text(summary), meaning
    scores, without = measures(summary, "brier"), measures(summary, "brier_without_covariates")
    for time, score, null in zip(scores["time"], scores["value"], without["value"], strict=True):
        meaning = f"the squared error of predicted survival; without covariates it is {number(null)}"
        meaning = "no held-out row is followed that long" if math.isnan(score) else meaning
        yield f"Brier score at {time:g}", number(score), meaning
    meaning, chance = "that the two risk groups survive alike", value(summary, "log_rank_p")
    if math.isnan(chance):
        meaning = "there are no two risk groups to compare"
    elif summary.spec.validation is not None and (
        summary.spec.validation.folds or "cluster" in summary.overview.roles
    ):
        meaning += "; it takes the rows as independent, and so may be too small here"
    yield "Log-rank p", "below 0.0001" if chance < 1e-4 else number(chance), meaning


def draw_calibration(axes: Axes, table: pd.DataFrame) -> None:
    """At the first, the middle and the last time."""
    times = table["time"].unique()
    for time, colour in zip(np.unique(times[[0, len(times) // 2, -1]]), LINE_COLOURS, strict=False):
        groups = table[table["time"] == time]
        axes.vlines(
            groups["predicted"], groups["lower"], groups["upper"], color=colour, linewidth=0.9, alpha=0.6
        )
        axes.plot(
            groups["predicted"], groups["observed"], "o-", color=colour, markersize=4, label=f"at {time:g}"
        )
    axes.axline((0, 0), slope=1, color=GUIDE, linewidth=0.7, zorder=0)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), xlabel="Predicted survival", ylabel="Observed survival")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left")


def draw_risk_groups(axes: Axes, summary: Summary) -> None:
    table, roles = summary.fit.risk_groups, summary.overview.roles
    start = 0 if "time" in roles else table["time"].min()
    for name, colour in zip(["low", "high"], LINE_COLOURS, strict=False):
        if len(curve := table[table["group"] == name]):
            curve = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, MOST_STEPS).round().astype(int))]
            steps = np.r_[start, curve["time"]], np.r_[1, curve["survival"]]
            axes.step(*steps, where="post", color=colour, label=f"{name.title()} risk")
    unit = "Days" if "start" in roles else label(roles.get("time") or roles["response"])
    axes.set(ylim=(0, 1.02), xlabel=unit, ylabel="Survival")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper right")


def odds_rate_caption(summary: Summary, level: str) -> str:
    figures = summary.fit.diagnostics
    lower, upper = figures["odds_rate_lower"], figures.get("odds_rate_upper", math.inf)
    end = f"{upper:.3g}" if upper < math.inf else f"over {summary.fit.odds_rate['odds_rate'].max():g}"
    verdicts = [
        f"{'allow' if lower <= rate <= upper else 'speak against'} proportional {name} ({rate})"
        for rate, name in enumerate(["hazards", "odds"])
    ]
    return (
        f"With every term and no penalty, the likeliest odds rate is {figures['odds_rate']:.3g} ({level} "
        f"interval {lower:.3g} to {end}, shaded). The data {verdicts[0]}, and {verdicts[1]}."
    )


def draw_odds_rate(axes: Axes, summary: Summary) -> None:
    table, figures = summary.fit.odds_rate, summary.fit.diagnostics
    upper = figures.get("odds_rate_upper", table["odds_rate"].max())
    shown = table[table["odds_rate"] <= max(2 * upper, 2)]
    axes.plot(shown["odds_rate"], shown["log_likelihood"], ".-", color=KEPT)
    axes.axvspan(figures["odds_rate_lower"], upper, color=KEPT, alpha=0.12, linewidth=0)
    axes.set(xlabel="Odds rate (0: proportional hazards, 1: proportional odds)", ylabel="Log likelihood")
