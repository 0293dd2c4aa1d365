"""An analysis's coefficients as text, alone and beside those of the data set's other analyses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from survpkg.display.numbers import ABSENT, number, percent
from survpkg.inference.intervals import around
from survpkg.numerics.arrays import Flags, Floats
from survpkg.results.summary import Summary
from survpkg.terms.term import Term


def term_lines(summaries: Sequence[Summary]) -> list[tuple[str, list[str]]]:
    """Each term that any of them keeps: its estimate and standard error."""
    tables = [summary.fit.coefficients.set_index("term") for summary in summaries]
    kept = {term for table in tables for term in table.index[table["selected"]]}
    terms = [term for term in dict.fromkeys(term for table in tables for term in table.index) if term in kept]

    def cells(term: str) -> Iterator[str]:
        for table in tables:
            if term not in table.index:
                yield "curve"
            else:
                estimate, se = table["estimate"][term], table["se"][term]
                yield f"{number(estimate)} ({number(se)})" if estimate else "dropped"

    return [(term, list(cells(term))) for term in terms[:MOST_ROWS]]


# Outside this range of standard deviations, a ratio per single unit is unreadably near 1 or far from it.
READABLE_SCALES = (0.01, 50)
# With more terms than this, those that were dropped are left to coefficients.csv.
MOST_ROWS = 60


@dataclass(frozen=True)
class Row:
    term: str
    contrast: str  # what a ratio compares
    selected: bool
    ratio: str
    coefficient: str
    se: str
    frequency: str
    full_model: str  # a ratio where the model has them, and otherwise a coefficient


def rows(summary: Summary, with_ratios: bool) -> list[Row]:
    table = summary.fit.coefficients
    chosen = table[["estimate", "lower", "upper"]].to_numpy()
    full, shown = full_model(summary), shown_terms(summary)

    def forced(term: Term) -> bool:
        """Whether the term is in by decree, where "100%" would read as a finding."""
        return summary.spec.penalty.name == "none" or term.covariate in summary.spec.unpenalized

    return [
        Row(
            term=term.name,
            contrast=_contrast(term, _step(term) if with_ratios else 1),
            selected=selected,
            ratio=_ratios(*chosen[j] * _step(term)) if selected else "dropped",
            coefficient=_coefficients(*chosen[j]) if selected else "0" if with_ratios else "dropped",
            se=number(table["se"][j]) if selected else ABSENT,
            frequency="always" if forced(term) else percent(table["selection_frequency"][j]),
            full_model=_ratios(*full[j] * _step(term)) if with_ratios else _coefficients(*full[j]),
        )
        for j, (term, selected) in enumerate(
            zip(summary.encoder.linear_terms, table["selected"], strict=True)
        )
        if shown[j]
    ]


def shown_terms(summary: Summary) -> Flags:
    selected = summary.fit.coefficients["selected"].to_numpy(dtype=bool)
    return selected | (len(selected) <= MOST_ROWS)


def full_model(summary: Summary) -> Floats:
    """The estimate, lower end and upper end of each term in the initial fit."""
    initial, se = summary.fit.coefficients[["initial", "initial_se"]].to_numpy().T
    return np.column_stack([initial, *around(initial, se, summary.spec.resampling.level)])


def _step(term: Term) -> float:
    """The change in a term that its ratio refers to."""
    if term.gap is not None:
        return term.gap
    low, high = READABLE_SCALES
    return 1.0 if low <= term.scale <= high else 10.0 ** round(math.log10(term.scale))


def _contrast(term: Term, step: float) -> str:
    if term.reference is not None:
        return f"vs {term.reference}"
    return "per unit" if step == 1 else f"per {step:,g} units"


def _coefficients(*values: float) -> str:
    return _with_interval(*map(number, values))


def _ratios(estimate: float, lower: float, upper: float) -> str:
    decimals = 3 if upper - lower < 0.2 else 2
    with np.errstate(over="ignore"):
        ratios = np.exp([estimate, lower, upper])
    return _with_interval(
        *(ABSENT if math.isnan(x) else f"{x:.{decimals}f}" if 0.05 < x < 1000 else f"{x:.2g}" for x in ratios)
    )


def _with_interval(estimate: str, lower: str, upper: str) -> str:
    return estimate if lower == ABSENT else f"{estimate} ({lower} to {upper})"
