"""The stability of the selection, as tables."""

from collections.abc import Iterator

from survpkg.display.numbers import ABSENT, MOST_ROWS, number, percent
from survpkg.display.tables import Line, TextTable
from survpkg.errors import listing
from survpkg.results.stability import Stability
from survpkg.results.summary import Summary


def stability_tables(summary: Summary) -> Iterator[TextTable]:
    if (found := Stability.of(summary)) is None:
        return
    term, heading = summary.labels.term, f"Of {len(found.draws):,} replicates"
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
    if summary.typical.moves_any:
        note += " A part of a product or a power is at the same values as in the table of effects."
    if lines:
        headings = ["Term", "Kept in", "Mean when kept", "Before selection", "Relative bias"]
        yield TextTable("The bias of a term when it is kept", headings, lines, note)


def _excess(mean: float, initial: float) -> str:
    if not abs(initial) > 0:
        return ABSENT
    excess = mean / initial - 1
    return "over tenfold" if abs(excess) > 10 else f"{excess:+.0%}".replace("-", "−")
