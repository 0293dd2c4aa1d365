"""Which figures an analysis gets, and their captions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from survpkg.report.curve_captions import curve_caption
from survpkg.report.drawing import svg
from survpkg.report.effect_plots import draw_curve, draw_frequencies, draw_intervals
from survpkg.report.table import shown_terms
from survpkg.report.tuning_plots import chosen_branch, draw_criterion, draw_path
from survpkg.report.validation import draw_calibration, draw_odds_rate, draw_risk_groups, odds_rate_caption
from survpkg.report.wording import ModelWords
from survpkg.results.summary import Summary

MARGIN, ROW_HEIGHT = 1.2, 0.27  # inches


@dataclass(frozen=True)
class Image:
    title: str
    caption: str
    source: str


def figures(summary: Summary, words: ModelWords) -> Iterator[Image]:
    """The figures that mean something for this analysis."""
    spec, level = summary.spec, f"{100 * summary.spec.resampling.level:g}%"
    if rows := shown_terms(summary).sum():
        height = MARGIN + ROW_HEIGHT * rows
        caption = (
            f"Estimates with {level} intervals. So that they can be compared, a term with two values is "
            "shown as one against the other, and any other term per standard deviation."
        )
        yield Image("Effects", caption, svg(lambda axes: draw_intervals(axes, summary, words), height))
        if spec.penalty.name != "none" and summary.fit.coefficients["selection_frequency"].notna().any():
            caption = "The share of replicates that keep each term. Blue terms are in the selected model."
            yield Image(
                "Selection frequencies", caption, svg(partial(draw_frequencies, summary=summary), height)
            )
    if len(branch := chosen_branch(summary)) > 1:
        caption = "Terms enter as the penalty λ weakens from left to right. Grey terms were dropped."
        if lambda2 := branch["lambda2"].iloc[0]:
            caption += f" λ₂ is at its chosen value, {lambda2:g}."
        yield Image("Solution path", caption, svg(partial(draw_path, summary=summary)))
        caption = f"{spec.criterion.upper()} weighs fit against the number of terms."
        if spec.criterion == "cv":
            caption = "The deviance of held-out rows, less that at the strongest penalty."
        caption += " The lowest point is chosen."
        yield Image("Choice of λ", caption, svg(partial(draw_criterion, summary=summary)))
    for curve in summary.overview.all_curves:
        table = summary.fit.curves[summary.fit.curves["term"] == curve.name]
        source = svg(partial(draw_curve, table=table, curve=curve, words=words))
        yield Image(f"Curve for {curve.name}", curve_caption(curve, table, level), source)
    if spec.profile_odds_rate:
        source = svg(partial(draw_odds_rate, summary=summary))
        yield Image("Which error family fits", odds_rate_caption(summary, level), source)


def validation_figures(summary: Summary) -> Iterator[Image]:
    caption = "Kaplan-Meier curves of the held-out rows, cut at the median risk score of the rows fitted."
    yield Image("Risk groups", caption, svg(partial(draw_risk_groups, summary=summary)))
    if len(table := summary.fit.calibration):
        caption = (
            "Held-out rows in groups of like predictions. Those of a calibrated model lie on the diagonal."
        )
        yield Image("Calibration", caption, svg(partial(draw_calibration, table=table)))
