"""The patients: from the rows read to those analysed, their follow-up, and Table 1."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from survpkg.display.numbers import ABSENT, count, in_words, measurement, percent
from survpkg.display.tables import Line, TextTable
from survpkg.errors import listing
from survpkg.report.wording import term_word
from survpkg.results.description import OUTCOME
from survpkg.results.summary import Summary

QUARTILES = ("median", "lower_quartile", "upper_quartile")
Cells = dict[tuple[Any, ...], float]


def flow(summary: Summary) -> TextTable:
    data, labels = summary.overview, summary.labels
    left_out = {
        "repeat an earlier row of the same patient": data.copied_rows,
        "have an empty cell that could not be filled": data.incomplete_rows,
        "have a case weight of 0": data.zero_weight_rows,
    }
    census = summary.census
    steps: list[tuple[str, float, bool]] = [("Rows read", data.rows_read, False)]
    steps += [(f"left out, as they {why}", number, True) for why, number in left_out.items() if number]
    if census.size != data.rows:
        steps.append(("Rows analysed", data.rows, False))
    steps.append((f"{census.noun.capitalize()} analysed", census.size, False))
    if census.imputed:
        steps.append(("with at least one imputed value", census.imputed, True))
    if "event" in data.roles:
        first = " first" if census.has_recurrences and census.with_competing else ""
        steps += [(f"with the event ({event_name(summary)}){first}", census.with_event, True)]
        steps += [
            (f"with a competing event ({_code(summary, code)}){first}", number, True)
            for code, number in census.with_competing.items()
        ]
        steps += [("censored", census.censored, True)]
    empty = listing((f"{labels.column(name)} {number}" for name, number in data.missing.items()), limit=30)
    lines = [Line(name, [_count(number)], is_indented) for name, number, is_indented in steps]
    note = f"Empty cells in the rows that were left out: {empty}." if empty else ""
    return TextTable("From the rows read to the patients analysed", ["", "Number"], lines, note)


def event_name(summary: Summary) -> str:
    return " or ".join(_code(summary, code) for code in summary.overview.event_codes)


def _code(summary: Summary, code: str) -> str:
    """An event's label, or else its code."""
    column = summary.overview.roles["event"]
    name = summary.labels.level(column, code)
    return name if name != code or not code.replace(".", "").isdigit() else f"{column} = {code}"


def cause_name(summary: Summary, code: object) -> str:
    return _code(summary, code) if isinstance(code, str) else event_name(summary)


def cohort_sentences(*summaries: Summary) -> str:
    """Of the analyses of one cohort."""
    summary = summaries[0]
    data, census = summary.overview, summary.census
    text = [f"Of {count(data.rows_read, 'row')} read, {data.rows:,} were analysed."]
    if census.weights == "counts":
        text.append(f"With their weights, they stand for {_count(census.size)} {census.noun}.")
    elif census.size != data.rows or census.patients:
        text.append(f"They describe {count(census.patients or census.size, 'patient')}.")
    if summary.is_described and "time" in data.roles and "event" in data.roles:
        median, lower, upper = (
            _cells(summary).get((None, OUTCOME, None, f"follow_up_{name}")) for name in QUARTILES
        )
        if median is not None and lower is not None and upper is not None:
            unit = f" {unit}" if (unit := summary.labels.unit(data.roles)) else ""
            quartiles = f"(quartiles {_reached(lower)} and {_reached(upper)})"
            found = "not reached" if math.isnan(median) else f"{measurement(median)}{unit} {quartiles}"
            since = " from entry" if "entry" in data.roles else ""
            text.append(f"The median follow-up{since}, by the reverse Kaplan-Meier method, was {found}.")
    if "event" in data.roles:
        events = count(census.events, "event")
        if census.has_recurrences and not census.with_competing:
            events += f" in {count(census.with_event, 'patient')}"
        if (terms := len(summary.encoder.terms)) > 1 and len({_terms_in(each) for each in summaries}) == 1:
            events += f", or {measurement(census.events / terms)} for each of the {_terms_in(summary)}"
        text.append(f"There were {events}.")
    return " ".join(text)


def _terms_in(summary: Summary) -> str:
    encoder = summary.encoder
    terms = count(len(encoder.linear_terms), term_word(summary))
    if not encoder.curves:
        return terms
    both = [*([terms] if encoder.linear_terms else []), count(len(encoder.curves), "curve")]
    return f"{count(len(encoder.terms), 'coefficient')} of {in_words(both)}"


def _reached(time: float) -> str:
    return "not reached" if math.isnan(time) else measurement(time)


def table_one(summary: Summary) -> TextTable:
    cells, labels, roles = _cells(summary), summary.labels, summary.overview.roles
    groups = list(dict.fromkeys(key[0] for key in cells))
    names = ["All" if group is None else labels.level(str(summary.group_by), group) for group in groups]
    headings = [
        f"{name} (n = {_count(cells[group, OUTCOME, None, 'count'])})"
        for name, group in zip(names, groups, strict=True)
    ]
    variables: dict[str, dict[str | None, None]] = {}
    for _, variable, level, _ in cells:
        variables.setdefault(variable, {})[level] = None
    lines = [
        line
        for name, own in variables.items()
        if name != OUTCOME
        for line in _lines(summary, cells, groups, name, [*own][1:])
    ]
    lines += _outcome_lines(summary, cells, groups)
    notes = [
        "Numbers are shown as the median (lower to upper quartile), and categories as the count (percent "
        "of those with a value)."
    ]
    if summary.overview.gaps:
        notes.append("Imputed values are not counted.")
    if summary.census.weights == "counts":
        notes.append("Each row counts as many times as its weight.")
    elif "case_weights" in roles:
        notes.append("Percents and quartiles are weighted, and counts are not.")
    if summary.census.weights != "counts" and summary.census.size < summary.overview.rows:
        notes.append("A patient with several rows is described as at the first.")
    if ungrouped := len(groups) > 1 and cells[None, OUTCOME, None, "count"] - sum(
        cells[group, OUTCOME, None, "count"] for group in groups[1:]
    ):
        notes.append(
            f"{_count(ungrouped)} with no value of {labels.column(str(summary.group_by))} are in the first "
            "column alone."
        )
    if len(variables) - 1 < len(summary.encoder.covariates):
        notes.append("Of the many covariates, it has those that stand out in the analysis.")
    by = f", by {labels.column(str(summary.group_by))}" if len(groups) > 1 else ""
    return TextTable(
        f"Characteristics of the {summary.census.noun}{by}",
        ["Characteristic", *headings],
        lines,
        " ".join(notes),
    )


def _lines(summary: Summary, cells: Cells, groups: list[Any], name: str, levels: list[Any]) -> Iterator[Line]:
    labels = summary.labels
    if name == summary.group_by and len(groups) > 1:
        return
    yield Line(labels.column(name), [] if levels else [_quartiles(cells, group, name) for group in groups])
    for level in levels:
        own = [
            f"{_count(cells[group, name, level, 'count'])} ({percent(cells[group, name, level, 'share'])})"
            for group in groups
        ]
        yield Line(labels.level(name, level), own, is_indented=True)
    if cells[None, name, None, "missing"]:
        yield Line(
            "Missing", [_count(cells[group, name, None, "missing"]) for group in groups], is_indented=True
        )


def _outcome_lines(summary: Summary, cells: Cells, groups: list[Any]) -> Iterator[Line]:
    data, labels = summary.overview, summary.labels
    if summary.census.noun != "patients" and (None, OUTCOME, None, "patients") in cells:
        yield Line(
            "Patients",
            [
                _count(cells.get((group, OUTCOME, None, "patients"), cells[group, OUTCOME, None, "count"]))
                for group in groups
            ],
        )
    if "event" not in data.roles:
        yield Line(
            labels.column(data.roles["response"]), [_quartiles(cells, group, OUTCOME) for group in groups]
        )
        return
    for code in (None, *data.competing_codes):
        name = f"{'Events' if code is None else 'Competing events'} ({cause_name(summary, code)})"
        yield Line(name, [_count(cells[group, OUTCOME, code, "events"]) for group in groups])
    if (None, OUTCOME, None, "follow_up_median") in cells:
        unit = f" ({unit})" if (unit := labels.unit(data.roles)) else ""
        yield Line(
            f"Median follow-up{unit}",
            [_reached(cells[group, OUTCOME, None, "follow_up_median"]) for group in groups],
        )


def events_by_level(summary: Summary) -> dict[tuple[str, str], str]:
    """Of each level of a categorical covariate, among those with a value: its events over its count."""
    cells = _cells(summary) if summary.is_described else {}
    return {
        (name, level): f"{_count(value)}/{_count(cells[None, name, level, 'count'])}"
        for (group, name, level, statistic), value in cells.items()
        if group is None and name != OUTCOME and statistic == "events"
    }


def _cells(summary: Summary) -> Cells:
    table = summary.fit.characteristics
    return {
        tuple(None if pd.isna(key) else key for key in keys): value
        for *keys, value in table.itertuples(index=False)
    }


def _quartiles(cells: Cells, group: str | None, name: str) -> str:
    median, lower, upper = (measurement(cells[group, name, None, statistic]) for statistic in QUARTILES)
    return median if median == ABSENT else f"{median} ({lower} to {upper})"


def _count(value: float) -> str:
    return f"{value:,.0f}"
