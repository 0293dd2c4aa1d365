"""The pattern of the missing values, and the logistic model of each of its steps, as text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from survpkg.data.overview import Overview
from survpkg.display.numbers import number

if TYPE_CHECKING:
    from survpkg.results.summary import Summary

TEMPLATE = "estimators/aipw/section.html"


def sentences(summary: "Summary") -> Iterator[str]:
    if summary.overview.steps:
        yield (
            "Values are taken to be missing at random. The fit then holds if either the logistic models of "
            "missingness or the linear models of the missing covariates are right."
        )
    if summary.spec.max_weight is not None:
        yield f"Weights were truncated at {summary.spec.max_weight:g}."


def pattern_rows(overview: Overview) -> Iterator[tuple[str, int]]:
    """The columns that each pattern lacks, and how many rows have it."""
    for position, step in enumerate(overview.steps):
        yield ", ".join(column for later in overview.steps[position:] for column in later.columns), step.rows
    yield "nothing", overview.rows - sum(step.rows for step in overview.steps)


def step_tables(summary: "Summary") -> tuple[list[str], list[tuple[str, list[str]]]]:
    """A heading for each step, and for each term its estimate and standard error at each step."""
    overview, table = summary.overview, summary.fit.missingness
    headings, reached = [], overview.rows
    for step in overview.steps:
        headings.append(f"{', '.join(step.columns)}: missing in {step.rows} of {reached}")
        reached -= step.rows
    # Each step has the terms of the one before, in the same order, and then its own.
    texts = table["estimate"].map(number) + " (" + table["se"].map(number) + ")"
    cells = [part.tolist() for _, part in texts.groupby(table["step"])]
    terms = table["term"][table["step"] == len(headings)]
    rows = [(term, [step[j] if j < len(step) else "" for step in cells]) for j, term in enumerate(terms)]
    return headings, rows
