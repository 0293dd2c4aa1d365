"""The draft's `covariates`: the columns that can be fitted together, and why each other one is left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.drafting.lines import named_like, noted
from survpkg.cohort.drafting.outcome import DraftedOutcome
from survpkg.cohort.drafting.patients import DraftedPatients
from survpkg.cohort.hints import IDENTIFIER
from survpkg.config.base import UNDECIDED
from survpkg.errors import InputError, listing
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import holds_numbers
from survpkg.reading.table import ROW_NAMES, UNNAMED
from survpkg.terms.variables import Variable

# With more columns than this, listing them would bury the rest.
MOST_LISTED = 500
# Covariates are taken, from the most complete, while this share of the patients has them all.
LEAST_COMPLETE = 0.6
MOST_LEVELS, FEW_ROWS, SCREENED = 15, 5, 50


@dataclass(frozen=True)
class DraftedCovariates:
    """The covariates that the draft proposes, and the lines of the config that list them."""

    names: list[str]
    lines: list[str]
    analysis_lines: str  # the keys that the analysis needs in order to fit these covariates

    @classmethod
    def of(cls, frame: pd.DataFrame, outcome: DraftedOutcome, patients: DraftedPatients) -> Self:
        # Why each column is left out: None for a covariate, and "" for a column with another role.
        reasons: dict[str, str | None] = dict.fromkeys(frame.columns) | outcome.reasons
        reasons |= dict.fromkeys(patients.names, "")
        for name in _undecided(reasons):
            reasons[name] = _reason_to_omit(frame[name])
            if reasons[name] is None and patients.differs_within_a_patient(frame, name):
                reasons[name] = "it differs between a patient's rows"
        rows = _complete_rows(frame.loc[~outcome.gaps.any(axis=1)], reasons, patients)
        covariates = {}
        for name in _undecided(reasons):
            try:
                covariates[name] = Variable.learn(rows[name])
            except InputError as error:
                reasons[name] = _as_reason(error, name)
        events = np.ones(len(rows), bool) if outcome.events is None else outcome.events[rows.index].to_numpy()
        remedy = _remedy([*covariates.values()], events)
        return cls([*covariates], [*_lines(rows, reasons, covariates)], remedy)


def _undecided(reasons: dict[str, str | None]) -> list[str]:
    """The columns that have no reason to be left out so far."""
    return [name for name, reason in reasons.items() if reason is None]


def _complete_rows(
    frame: pd.DataFrame, reasons: dict[str, str | None], patients: DraftedPatients
) -> pd.DataFrame:
    """The rows that will be fitted. Adds to `reasons` each column whose empty cells would cost too many."""

    def count(rows: pd.Series) -> int:
        return int(frame.loc[rows, patients.names[0]].nunique() if patients.repeats else rows.sum())

    complete, gaps = pd.Series(True, frame.index), frame[_undecided(reasons)].isna().sum()
    least = LEAST_COMPLETE * count(complete)
    for name in gaps[gaps > 0].sort_values(kind="stable").index:
        if count(fewer := complete & frame[name].notna()) < least:
            reasons[name] = f"it is empty in {gaps[name]} of {len(frame)} rows, and too few would be complete"
        else:
            complete = fewer
    return frame[complete].drop_duplicates(patients.names) if patients.repeats else frame[complete]


def _reason_to_omit(column: pd.Series) -> str | None:
    """Why a column can't be a covariate, judged by itself; None if it can."""
    name = str(column.name)
    if UNNAMED.fullmatch(name) or name == ROW_NAMES:
        return "it has no name"
    counts_rows = column.dtype.kind in "iu" and len(column) > FEW_LEVELS and (column.diff()[1:] == 1).all()
    if counts_rows or named_like(IDENTIFIER, [name]):
        return "it looks like an identifier"
    try:
        levels = len(Variable.learn(column)[0].levels)
    except InputError as error:
        return _as_reason(error, name)
    return f"it has {levels} levels. Merge some, or make it the strata" if levels > MOST_LEVELS else None


def _as_reason(error: InputError, name: str) -> str:
    """The first sentence of an error about a column, reworded as a reason to leave the column out."""
    return "it " + str(error).removeprefix(f"column {name!r} ").partition(". ")[0].removesuffix(".")


def _lines(
    rows: pd.DataFrame, reasons: dict[str, str | None], covariates: dict[str, tuple[Variable, Floats]]
) -> Iterator[str]:
    """The draft's lines for `covariates` and `categorical`, with the omitted columns as comments."""
    if len(reasons) > MOST_LISTED and not any(reasons.values()):
        yield "# Every other column is a covariate."
        return
    note = "remove the outcome's columns, and any that weren't known at the start of follow-up"
    undecided = noted(f"covariates: [{UNDECIDED}]", "each column has a fault")
    yield noted("covariates:", note) if covariates else undecided
    references = {}
    for name, (variable, _) in covariates.items():
        column = rows[name]
        note = variable.describe().rpartition(", with ")[0] or variable.describe()
        if variable.reference is not None:
            is_rare = variable.levels[variable.reference] < FEW_ROWS
            commonest = max(variable.levels, key=variable.levels.__getitem__)
            references[name] = commonest if is_rare else variable.reference
        elif holds_numbers(column) and 2 < column.nunique() <= FEW_LEVELS and not (column % 1).any():
            note += "; if they are codes for groups, list it under categorical"
        yield noted(f"  - {as_yaml(name)}", note if len(reasons) <= MOST_LISTED else "")
    empty = [name for name, reason in reasons.items() if reason == "it is empty"]
    for name, reason in reasons.items():
        if reason and name not in empty:
            yield "  " + noted("", f"- {as_yaml(name)} # left out: {reason}")
    if empty:
        yield "  " + noted("", f"Left out for being empty: {listing(empty)}")
    yield f"{'' if references else '# '}categorical: # column: the level that the others are compared with"
    yield from (f"  {as_yaml(name)}: {as_yaml(level)}" for name, level in references.items())


def _remedy(covariates: list[tuple[Variable, Floats]], events: Flags) -> str:
    """The analysis's lines for terms that are too many, are collinear, or may separate the events."""
    terms = sum(len(variable.terms()) for variable, _ in covariates)
    if terms > max(events.sum(), 2 * SCREENED):
        keep = min(max(events.sum() // 10, 1), SCREENED)
        line = noted(f"screen: {{keep: {keep}}}", f"of {len(covariates)} covariates")
        return f"    {line}\n    initial: ridge\n"
    encoded = [variable.encode({variable.name: values}) for variable, values in covariates]
    columns = [column for by_term in encoded for column in by_term.values()]
    groups = [values.astype(np.int64) for variable, values in covariates if variable.levels]
    groups += [column == column.max() for column in columns if len(np.unique(column)) == 2]
    is_sparse = any(np.bincount(codes, events).min() < FEW_ROWS for codes in groups)
    is_collinear = terms > 1 and np.linalg.eigvalsh(np.corrcoef(columns))[0] < 1e-6
    if is_sparse or is_collinear or 3 * terms > events.sum():
        return "    initial: ridge # as some terms are collinear, or have too few events without it\n"
    return ""
