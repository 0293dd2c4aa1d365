"""An analysis's coefficients as text, alone and beside those of the data set's other analyses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.display.numbers import ABSENT, MOST_ROWS, number, percent, probability
from survpkg.results.summary import Summary
from survpkg.terms.term import Term

ADJUSTED, CHOSEN = ["effect", "effect_lower", "effect_upper"], ["estimate", "lower", "upper"]


def term_lines(summaries: Sequence[Summary]) -> list[tuple[str, list[str]]]:
    """Each term that any of them keeps: its estimate and standard error."""
    tables = [summary.fit.coefficients.set_index("term") for summary in summaries]
    kept = {term for table in tables for term in table.index[table["selected"]]}
    terms = [term for term in dict.fromkeys(term for table in tables for term in table.index) if term in kept]

    def cells(term: str) -> Iterator[str]:
        for summary, table in zip(summaries, tables, strict=True):
            if term not in table.index:
                yield "curve"
            elif estimate := table["estimate"][term]:
                yield number(estimate) + ("" if summary.ignores_screen else f" ({number(table['se'][term])})")
            else:
                yield "dropped"

    return [(term, list(cells(term))) for term in terms[:MOST_ROWS]]


# Outside this range of standard deviations, a ratio per single unit is unreadably near 1 or far from it.
READABLE_SCALES = (0.01, 50)
# Of a wide table, at least this many terms with the least p-values are shown.
TOP_ROWS = 10


@dataclass(frozen=True)
class Row:
    """`adjusted` and `chosen` are ratios where the model has them, and otherwise coefficients."""

    term: str
    contrast: str  # what a ratio compares
    discovery: bool
    selected: bool
    adjusted: str
    q_value: str
    chosen: str
    frequency: str
    details: list[
        str
    ]  # per unit: the effect, its SE and its p-value, and the selected coefficient and its SE


def rows(summary: Summary, with_ratios: bool) -> Iterator[Row]:
    spec, terms, table = summary.spec, summary.encoder.linear_terms, shown_terms(summary)
    for position, row in zip(table.index, table.to_dict("records"), strict=True):
        term, selected = terms[position], row["selected"]
        step, text = (_step(term), _ratios) if with_ratios else (1, _coefficients)
        adjusted, chosen = (np.array([row[name] for name in names]) for names in (ADJUSTED, CHOSEN))
        # Where a term is in by decree, "100%" would read as a finding.
        unpenalized = spec.penalty.name == "none" or term.covariate in spec.unpenalized
        forced = unpenalized and (spec.screen is None or term.covariate in spec.screen.besides)
        details = [_coefficients(*adjusted), number(row["effect_se"]), probability(row["p_value"])]
        details += [_coefficients(*chosen), number(row["se"])] if selected else ["dropped", ABSENT]
        yield Row(
            term=term.name,
            contrast=_contrast(term, step),
            discovery=row["discovery"],
            selected=selected,
            adjusted=text(*adjusted * step),
            q_value=probability(row["q_value"]),
            chosen=text(*chosen * step) if selected else "dropped",
            frequency="always" if forced else percent(row["selection_frequency"]),
            details=details,
        )


def shown_terms(summary: Summary) -> pd.DataFrame:
    """The rows of `coefficients` that the report shows, less any number that ignores a screen."""
    table = summary.fit.coefficients
    if summary.ignores_screen:
        table = table.assign(se=np.nan, lower=np.nan, upper=np.nan)
    if len(table) <= MOST_ROWS:
        return table
    table = table.sort_values("p_value", kind="stable")
    top = np.arange(len(table)) < np.clip(table["discovery"].sum(), TOP_ROWS, MOST_ROWS)
    return table[table["selected"] | (top & table["p_value"].notna())]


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
