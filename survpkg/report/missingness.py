"""The pattern of the missing values, and the logistic model of each of its steps, as text."""

from collections.abc import Iterator

from survpkg.data.design import Overview
from survpkg.report.table import number
from survpkg.results.summary import Summary


def pattern_rows(overview: Overview) -> Iterator[tuple[str, int]]:
    """The columns that each pattern lacks, and how many rows have it."""
    for position, step in enumerate(overview.steps):
        yield ", ".join(column for later in overview.steps[position:] for column in later.columns), step.rows
    yield "nothing", overview.rows - sum(step.rows for step in overview.steps)


def step_tables(summary: Summary) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """A heading for each step, and for each term its estimate and standard error at each step."""
    overview, table = summary.overview, summary.fit.missingness
    headings, reached = [], overview.rows
    for step in overview.steps:
        headings.append(f"{', '.join(step.columns)}: missing in {step.rows} of {reached}")
        reached -= step.rows
    # Each step has the terms of the one before, in the same order, and then its own.
    cells = [
        [
            f"{number(estimate)} ({number(se)})"
            for estimate, se in zip(part["estimate"], part["se"], strict=True)
        ]
        for _, part in table.groupby("step")
    ]
    terms = table["term"][table["step"] == len(headings)]
    return headings, [
        (term, [step[j] if j < len(step) else "" for step in cells]) for j, term in enumerate(terms)
    ]
