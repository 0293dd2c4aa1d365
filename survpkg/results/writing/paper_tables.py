"""An analysis's effects, laid out as a journal prints them."""

from collections.abc import Iterator

from survpkg.document.blocks import Line, TextTable
from survpkg.document.numbers import ABSENT, MOST_ROWS
from survpkg.results.fitted import FittedAnalysis
from survpkg.results.writing.cohort import events_by_level
from survpkg.results.writing.methods import model_words, shows_model
from survpkg.results.writing.table import Row, rows

AT_VALUES = (
    "Where a row states values, its effect is that of the patients who have them, and differs for others. "
    "Any "
    "univariable effect is of all the patients."
)


def effects_table(fitted: FittedAnalysis) -> TextTable:
    words, spec = model_words(fitted), fitted.spec
    shown, events = list(rows(fitted, words.ratio is not None)), events_by_level(fitted)
    measure = f"{words.ratio or 'Coefficient'} ({fitted.level} CI)"
    model, others = fitted.model_name.capitalize(), "candidates" if fitted.selects else "terms"
    columns = {
        "Univariable": [row.univariable for row in shown],
        "Adjusted": [row.adjusted for row in shown],
        "p": [row.details[2] for row in shown],
        "q": [row.q_value for row in shown],
        model: [row.chosen if shows_model(fitted) else ABSENT for row in shown],
        "Kept in": [
            row.frequency if spec.penalty.name != "none" and spec.resampling.replicates else ABSENT
            for row in shown
        ],
    }
    columns = {heading: cells for heading, cells in columns.items() if set(cells) - {ABSENT}}
    cells = [[own[position] for own in columns.values()] for position in range(len(shown))]
    lines = list(_lines(fitted, shown, cells, events))
    is_penalized = spec.penalty.name != "none"
    unshrunk = ", and are not shrunk" if is_penalized and spec.initial != "firth" else ""
    notes = {
        "Univariable": "Univariable effects have no other covariate in the model.",
        "Adjusted": f"Adjusted effects allow for all the other {others}{unshrunk}.",
        "q": "q is the p-value corrected for the false discovery rate.",
        "Selected model": "The selected model's effects are shrunk by the penalty." * is_penalized,
        "Kept in": "Kept in is the share of the replicates that keep the term.",
    }
    note = [words.reading, *(text for heading, text in notes.items() if heading in columns)]
    if any(row.term in fitted.typical.conditions for row in shown):
        note.append(AT_VALUES)
    if _is_in_order(fitted) and any(
        row.level is not None and (row.covariate, row.level) in events for row in shown
    ):
        note.append(
            "Beside a category are all its events over all its "
            f"{fitted.census.noun}{', before any imputation' * bool(fitted.overview.gaps)}."
        )
    if hidden := len(fitted.results.coefficients) - len(shown):
        note.append(f"{hidden:,} other terms, which the model doesn't have, are not shown.")
    return TextTable(
        f"{measure} of each term in the {words.model}",
        ["Term", *columns],
        lines,
        " ".join(filter(None, note)),
    )


def _lines(
    fitted: FittedAnalysis, shown: list[Row], cells: list[list[str]], events: dict[tuple[str, str], str]
) -> Iterator[Line]:
    labels, headed = fitted.labels, set()

    def level_name(covariate: str, level: str) -> str:
        seen = events.get((covariate, level))
        return labels.level(covariate, level) + (f" ({seen})" if seen else "")

    for row, own in zip(shown, cells, strict=True):
        if row.level is None or row.reference is None or not _is_in_order(fitted):
            yield Line(f"{row.label}, {row.meaning}", own)
            continue
        if row.covariate not in headed:
            headed.add(row.covariate)
            yield Line(labels.column(row.covariate))
            yield Line(
                level_name(row.covariate, row.reference),
                ["reference", *[""] * (len(own) - 1)],
                is_indented=True,
            )
        name = level_name(row.covariate, row.level)
        yield Line(f"{name}, effect {row.where}" if row.where else name, own, is_indented=True)


def _is_in_order(fitted: FittedAnalysis) -> bool:
    """A wide table is sorted by p-value, which parts a factor's levels."""
    return len(fitted.results.coefficients) <= MOST_ROWS
