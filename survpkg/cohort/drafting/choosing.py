"""The draft's `where`, for a file that holds several endpoints, or several diagnoses of a patient."""

import re
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.drafting.lines import in_expression, named_like, noted
from survpkg.cohort.drafting.outcome import DraftedOutcome
from survpkg.cohort.hints import patient_column
from survpkg.config.base import UNDECIDED
from survpkg.config.reader import level_name
from survpkg.reading.columns import holds_numbers

IS_PRIMARY = re.compile(r"diagnosis is primary disease")
# CDISC's names for the endpoint of a row, and for who assessed it.
PARAMETER, ASSESSOR = re.compile(r"paramcd|param"), re.compile(r"parqual|parcat\d|a?eval")
ENDPOINT = re.compile(r"etype|end ?point( (name|type|code))?|(event|outcome) type")
ENDPOINT_LEVEL = re.compile(r"os|[pdre]fs|dss|ttp|.*\b(survival|death|recurrence|relapse|progression)\b.*")
MOST_ENDPOINTS, MOST_COLUMNS = 30, 300


@dataclass(frozen=True)
class DraftedChoice:
    """The rows that the draft's `where` keeps, or those that each of its options would keep."""

    options: list[pd.Index]
    lines: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # those of the rule

    @classmethod
    def of_diagnoses(cls, frame: pd.DataFrame) -> Self:
        """The rows of each patient's primary disease, in a file from the Genomic Data Commons."""
        for name in named_like(IS_PRIMARY, frame.columns[:MOST_COLUMNS]):
            is_primary = frame[name].astype("str").str.lower() == "true"
            if is_primary.any() and not is_primary.all():
                patient = patient_column(frame)
                note = (
                    "a patient has rows for each diagnosis, and this keeps those of the disease under study"
                )
                if patient and (lost := frame[patient].nunique() - frame[patient][is_primary].nunique()):
                    note += f". It leaves out the patients who have no such row: {lost}"
                line = noted(f"where: {as_yaml(f'{in_expression(name)} == true')}", note)
                return cls([frame.index[is_primary]], [line], [name])
        return cls([frame.index])

    @classmethod
    def of_endpoints(cls, frame: pd.DataFrame, outcome: DraftedOutcome) -> Self:
        """The rows of each endpoint. The user must choose one, unless they seem to belong in one analysis."""
        patient = patient_column(frame)
        columns, is_sure = _separating(frame, outcome, patient)
        if not columns:
            return cls([frame.index])
        parts = {
            _rule(part, columns): part.index for _, part in frame[columns].groupby(columns, observed=True)
        }
        offers = [noted("", f"  where: {as_yaml(rule)} # {len(rows)} rows") for rule, rows in parts.items()]
        if not is_sure and _has_other_differences(frame, outcome, str(patient), columns):
            note = "If a patient's rows are different endpoints, replace cluster below by one of these:"
            return cls([frame.index], [noted("", note), *offers])
        note = "a patient has a row for each endpoint, and they can't be pooled. Keep one endpoint:"
        if not is_sure:
            note = (
                "a patient's rows differ in their outcome. If they belong in one analysis, as two eyes do, "
                "replace this line by a cluster that is the id. If they are different endpoints, keep one:"
            )
        return cls([*parts.values()], [noted(f"where: {UNDECIDED}", note), *offers], columns)

    def ruled_out(self, frame: pd.DataFrame) -> dict[str, str]:
        """Why to leave out the rule's columns, and any others that some choice would leave with one value."""
        constant: list[str] = []
        if len(self.options) > 1:
            fewest = pd.concat([frame.loc[rows].nunique() for rows in self.options], axis=1).min(axis=1)
            constant = frame.columns[(fewest < 2) & (frame.nunique() > 1)].tolist()
        reasons = dict.fromkeys(constant, "it has one value or none in the rows of an endpoint")
        return reasons | dict.fromkeys(self.columns, "where chooses the rows by it")


def _separating(frame: pd.DataFrame, outcome: DraftedOutcome, patient: str | None) -> tuple[list[str], bool]:
    """The columns that tell a patient's outcomes apart, and whether they are plainly about endpoints."""
    few = [
        name
        for name in frame.columns[:MOST_COLUMNS]
        if outcome.reasons.get(name) != "" and 1 < frame[name].nunique() <= MOST_ENDPOINTS
    ]
    if parameters := sorted(named_like(PARAMETER, few), key=len, reverse=True):
        keys = parameters[:1]
        for name in named_like(ASSESSOR, few) if patient else ():
            repeats = [frame.duplicated([str(patient), *some]).sum() for some in (keys, [*keys, name])]
            keys += [name] if repeats[1] < repeats[0] and not frame[name].hasnans else []
        return keys, True
    if patient is None or not outcome.differs_within(frame[patient]):
        return [], False
    rows = frame[frame[patient].notna()]
    # Nearly every patient has a row for each endpoint, while few have each of several recurrences.
    fits = [name for name in few if not rows.duplicated([patient, name]).any() and not rows[name].hasnans]
    named = named_like(ENDPOINT, fits) or [
        name for name in fits if len(named_like(ENDPOINT_LEVEL, map(str, frame[name].dropna().unique()))) > 1
    ]
    balanced = [name for name in fits if len(rows) > 0.9 * rows[patient].nunique() * rows[name].nunique()]
    return (named or balanced)[:1], bool(named)


def _has_other_differences(
    frame: pd.DataFrame, outcome: DraftedOutcome, patient: str, columns: list[str]
) -> bool:
    """Whether a patient's rows have covariates of their own, as two eyes do, and two endpoints don't."""
    others = [
        name for name in frame.columns[:MOST_COLUMNS] if name not in (*outcome.reasons, *columns, patient)
    ]
    pairs = frame.groupby([patient, *columns], observed=True).ngroups
    counts = frame[others].groupby(frame[patient], observed=True).nunique()
    # A column that differs in every patient may be no more than another name for the endpoint.
    return bool(((counts > 1).any() & (counts.sum() < pairs)).any())


def _rule(part: pd.DataFrame, columns: list[str]) -> str:
    def equals(column: pd.Series) -> str:
        text = level_name(column.iloc[:1].tolist()[0])
        value = text if holds_numbers(column) else f'"{text}"' if "'" in text else f"'{text}'"
        return f"{in_expression(str(column.name))} == {value}"

    return " and ".join(equals(part[name]) for name in columns)
