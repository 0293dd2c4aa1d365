"""Table 1 as text."""

from collections.abc import Iterator
from typing import Any

from survpkg.document.blocks import Line, TextTable
from survpkg.document.numbers import ABSENT, measurement, percent, reached, whole
from survpkg.results.fitted import OUTCOME, FittedAnalysis
from survpkg.results.writing.cohort import QUARTILES, cause_name

Cells = dict[tuple[Any, ...], float]


def table_one(fitted: FittedAnalysis) -> TextTable:
    cells, labels, roles = fitted.characteristics, fitted.labels, fitted.overview.roles
    groups = list(dict.fromkeys(key[0] for key in cells))
    names = ["All" if group is None else labels.level(str(fitted.group_by), group) for group in groups]
    headings = [
        f"{name} (n = {whole(cells[group, OUTCOME, None, 'count'])})"
        for name, group in zip(names, groups, strict=True)
    ]
    variables: dict[str, dict[str | None, None]] = {}
    for _, variable, level, _ in cells:
        variables.setdefault(variable, {})[level] = None
    lines = [
        line
        for name, own in variables.items()
        if name != OUTCOME
        for line in _lines(fitted, cells, groups, name, [*own][1:])
    ]
    lines += _outcome_lines(fitted, cells, groups)
    notes = [
        "Numbers are shown as the median (lower to upper quartile), and categories as the count (percent "
        "of those with a value)."
    ]
    if fitted.overview.gaps:
        notes.append("Imputed values are not counted.")
    if fitted.census.weights == "counts":
        notes.append("Each row counts as many times as its weight.")
    elif "case_weights" in roles:
        notes.append("Percents and quartiles are weighted, and counts are not.")
    if fitted.census.weights != "counts" and fitted.census.size < fitted.overview.rows:
        notes.append("A patient with several rows is described as at the first.")
    if ungrouped := len(groups) > 1 and cells[None, OUTCOME, None, "count"] - sum(
        cells[group, OUTCOME, None, "count"] for group in groups[1:]
    ):
        notes.append(
            f"{whole(ungrouped)} with no value of {labels.column(str(fitted.group_by))} are in the first "
            "column alone."
        )
    if len(variables) - 1 < len(fitted.encoder.covariates):
        notes.append("Of the many covariates, it has those that stand out in the analysis.")
    by = f", by {labels.column(str(fitted.group_by))}" if len(groups) > 1 else ""
    return TextTable(
        f"Characteristics of the {fitted.census.noun}{by}",
        ["Characteristic", *headings],
        lines,
        " ".join(notes),
    )


def _lines(
    fitted: FittedAnalysis, cells: Cells, groups: list[Any], name: str, levels: list[Any]
) -> Iterator[Line]:
    labels = fitted.labels
    if name == fitted.group_by and len(groups) > 1:
        return
    yield Line(labels.column(name), [] if levels else [_quartiles(cells, group, name) for group in groups])
    for level in levels:
        own = [
            f"{whole(cells[group, name, level, 'count'])} ({percent(cells[group, name, level, 'share'])})"
            for group in groups
        ]
        yield Line(labels.level(name, level), own, is_indented=True)
    if cells[None, name, None, "missing"]:
        yield Line(
            "Missing", [whole(cells[group, name, None, "missing"]) for group in groups], is_indented=True
        )


def _outcome_lines(fitted: FittedAnalysis, cells: Cells, groups: list[Any]) -> Iterator[Line]:
    data, labels = fitted.overview, fitted.labels
    if fitted.census.noun != "patients" and (None, OUTCOME, None, "patients") in cells:
        yield Line(
            "Patients",
            [
                whole(cells.get((group, OUTCOME, None, "patients"), cells[group, OUTCOME, None, "count"]))
                for group in groups
            ],
        )
    if "event" not in data.roles:
        yield Line(
            labels.column(data.roles["response"]), [_quartiles(cells, group, OUTCOME) for group in groups]
        )
        return
    for code in data.causes:
        noun = "event" if code is None else data.outcome.words.other_event
        name = f"{noun.capitalize()}s ({cause_name(fitted, code)})"
        yield Line(name, [whole(cells[group, OUTCOME, code, "events"]) for group in groups])
    if (None, OUTCOME, None, "follow_up_median") in cells:
        unit = f" ({unit})" if (unit := labels.unit(data.roles)) else ""
        yield Line(
            f"Median follow-up{unit}",
            [reached(cells[group, OUTCOME, None, "follow_up_median"]) for group in groups],
        )


def _quartiles(cells: Cells, group: str | None, name: str) -> str:
    median, lower, upper = (measurement(cells[group, name, None, statistic]) for statistic in QUARTILES)
    return median if median == ABSENT else f"{median} ({lower} to {upper})"
