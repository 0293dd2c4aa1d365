"""Which figures an analysis gets, and their captions."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from survpkg.display.drawing import Image
from survpkg.display.labels import Labels
from survpkg.display.models import ModelWords
from survpkg.display.numbers import number
from survpkg.report.curves import verdict, where_it_holds
from survpkg.report.effect_plots import draw_curve, draw_frequencies, draw_intervals, draw_subgroups
from survpkg.report.features import added
from survpkg.report.table import shown_terms
from survpkg.report.tuning_plots import chosen_branch, criterion_name, draw_criterion, draw_path
from survpkg.results.summary import Summary
from survpkg.terms.kernels import KernelCurve
from survpkg.terms.splines import Curve


def curve_caption(summary: Summary, curve: Curve | KernelCurve, table: pd.DataFrame) -> str:
    """`table` holds this curve's rows of `Fit.curves`."""
    level, where = summary.level, where_it_holds(summary, curve)
    subject = _subject(curve, summary.labels) + (f" It holds {where}." if where else "")
    bands = (
        f"The inner band is a {level} interval at each point, and the outer one for the whole curve at once. "
        "The marks below show where there are patients."
    )
    bandwidths = _bandwidths(curve, table) if isinstance(curve, KernelCurve) else ()
    return " ".join([subject, bands, *verdict(summary, curve), *bandwidths])


MARGIN, ROW_HEIGHT = 1.5, 0.27  # inches


def figures(summary: Summary, words: ModelWords) -> Iterator[Image]:
    """The figures that mean something for this analysis."""
    spec, level, labels = summary.spec, summary.level, summary.labels
    if rows := len(shown_terms(summary)):
        height = MARGIN + ROW_HEIGHT * rows
        caption = (
            f"Estimates with {level} intervals. So that they can be compared, a term with two values is "
            "shown as one against the other, and any other term per standard deviation (SD)"
            f"{', or as it is marked' if labels.per else ''}."
        )
        if summary.typical.conditions:
            caption += (
                " An effect that depends on another value is shown at the one that is stated, and a product "
                "or a power in the steps of its parts."
            )
        height += ROW_HEIGHT * rows / 4 if summary.typical.conditions else 0
        yield Image(
            "effects", "Effects", caption, partial(draw_intervals, summary=summary, words=words), height
        )
        if spec.penalty.name != "none" and summary.fit.coefficients["selection_frequency"].notna().any():
            caption = "The share of replicates that keep each term. Brown terms are in the selected model."
            yield Image(
                "frequencies",
                "Selection frequencies",
                caption,
                partial(draw_frequencies, summary=summary),
                height,
            )
    for treatment, table in summary.fit.subgroups.groupby("treatment", sort=False):
        caption = f"From the fit of all the terms, with {level} intervals."
        caption += " The product's own row in the table tests whether they differ."
        draw = partial(draw_subgroups, table=table, words=words, labels=labels)
        yield Image(
            "subgroups",
            f"{treatment}, by subgroup",
            caption,
            draw,
            MARGIN + ROW_HEIGHT * len(table),
            str(treatment),
        )
    if len(branch := chosen_branch(summary)) > 1:
        caption = "Terms enter as the penalty λ weakens from left to right. Grey terms were dropped."
        if lambda2 := branch["lambda2"].iloc[0]:
            caption += f" λ₂ is at its chosen value, {lambda2:g}."
        yield Image("path", "Solution path", caption, partial(draw_path, summary=summary))
        caption = f"{criterion_name(spec)} weighs fit against the number of terms."
        if spec.criterion == "cv":
            caption = "The deviance of held-out rows, less that at the strongest penalty."
        caption += " The lowest point is chosen."
        yield Image("criterion", "Choice of λ", caption, partial(draw_criterion, summary=summary))
    for curve in summary.encoder.all_curves:
        table = summary.fit.curves[summary.fit.curves["term"] == curve.name]
        draw, caption = (
            partial(draw_curve, table=table, curve=curve, words=words, labels=labels),
            curve_caption(summary, curve, table),
        )
        yield Image("curve", f"Curve for {labels.term(curve.name)}", caption, draw, term=curve.name)
    yield from added("figures", summary)


def _subject(curve: Curve | KernelCurve, labels: Labels) -> str:
    of = labels.column(curve.of)
    if isinstance(curve, KernelCurve) or curve.by is None:
        return f"The effect of {of}, relative to its average over the patients."
    relative = "" if curve.means is None else ", relative to its average, which another curve holds"
    by = labels.column(curve.by)
    return f"The effect of {by} (per unit, or against the reference) at each {of}{relative}."


def _bandwidths(curve: KernelCurve, table: pd.DataFrame) -> Iterator[str]:
    least, most = table["curve_bandwidth"].min(), table["curve_bandwidth"].max()
    widened = f" (up to {number(most)} where events are few)" if number(most) != number(least) else ""
    yield (
        f"In units of {curve.of}, the bandwidth is {number(least)} for this curve{widened}, and at least "
        f"{number(table['bandwidth'].min())} for the coefficients."
    )
