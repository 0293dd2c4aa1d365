"""The tables and the figures of the selection and its stability."""

from collections.abc import Iterator, Sequence
from functools import partial

from survpkg.document.blocks import Block, Figures, Line, Part, TextTable
from survpkg.document.drawing import Image
from survpkg.document.numbers import ABSENT, MOST_ROWS, number, percent
from survpkg.errors import listing
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.figures import height_for_terms
from survpkg.results.writing.hooks import WriteUp
from survpkg.results.writing.table import shown_terms
from survpkg.studies.stability.frequencies import Stability
from survpkg.studies.stability.plots import (
    chosen_branch,
    criterion_name,
    draw_criterion,
    draw_frequencies,
    draw_path,
)


def stability_tables(fitted: FittedAnalysis) -> Iterator[TextTable]:
    if (found := Stability.of(fitted)) is None:
        return
    term, heading = fitted.labels.term, f"Of {len(found.draws):,} replicates"
    lines = [
        Line(
            (listing(map(term, terms), 20) or "no term") + (" (the selected model)" if is_chosen else ""),
            [percent(share)],
        )
        for terms, share, is_chosen in found.models()
    ]
    note = (
        "If no model is frequent, other patients could well give another one, even where it predicts as well."
    )
    yield TextTable("The most frequent models", ["Terms kept", heading], lines, note)
    if pairs := found.stand_ins():
        lines = [
            Line(f"{term(first)} and {term(second)}", list(map(percent, shares)))
            for first, second, *shares in pairs
        ]
        note = "A replicate that keeps one tends to drop the other, so each frequency understates the pair."
        yield TextTable(
            "Terms that stand in for each other", ["Terms", "Kept together", "If independent"], lines, note
        )
    lines = [
        Line(term(name), [percent(share), number(mean), number(initial), _excess(mean, initial)])
        for name, share, mean, initial in found.when_kept()[:MOST_ROWS]
    ]
    note = (
        "Coefficients per unit. A term that is seldom kept is kept when chance has made it large, so the "
        "selected model then overstates it. A negative bias is the penalty's shrinkage."
    )
    if fitted.typical.moves_any:
        note += " A part of a product or a power is at the same values as in the table of effects."
    if lines:
        headings = ["Term", "Kept in", "Mean when kept", "Before selection", "Relative bias"]
        yield TextTable("The bias of a term when it is kept", headings, lines, note)


def _excess(mean: float, initial: float) -> str:
    if not abs(initial) > 0:
        return ABSENT
    excess = mean / initial - 1
    return "over tenfold" if abs(excess) > 10 else f"{excess:+.0%}".replace("-", "−")


def figures(fitted: FittedAnalysis) -> Iterator[Image]:
    spec, frequencies = fitted.spec, fitted.results.coefficients["selection_frequency"]
    if spec.penalty.name != "none" and len(shown_terms(fitted)) and frequencies.notna().any():
        caption = "The share of replicates that keep each term. Brown terms are in the selected model."
        draw = partial(draw_frequencies, fitted=fitted)
        yield Image("frequencies", "Selection frequencies", caption, draw, height_for_terms(fitted))
    if len(branch := chosen_branch(fitted)) > 1:
        caption = "Terms enter as the penalty λ weakens from left to right. Grey terms were dropped."
        if lambda2 := branch["lambda2"].iloc[0]:
            caption += f" λ₂ is at its chosen value, {lambda2:g}."
        yield Image("path", "Solution path", caption, partial(draw_path, fitted=fitted))
        caption = f"{criterion_name(spec)} weighs fit against the number of terms."
        if spec.criterion == "cv":
            caption = "The deviance of held-out rows, less that at the strongest penalty."
        caption += " The lowest point is chosen."
        yield Image("criterion", "Choice of λ", caption, partial(draw_criterion, fitted=fitted))


def page(fitted: FittedAnalysis, images: Sequence[Image]) -> Iterator[Block]:
    if (tables := list(stability_tables(fitted))) or images:
        title = "How the model was selected" + (", and how stable that is" if tables else "")
        yield Part(title, [*tables, Figures(images)], "selection")


WRITE_UP = WriteUp(figures=figures, supplementary_tables=stability_tables, page=page)
