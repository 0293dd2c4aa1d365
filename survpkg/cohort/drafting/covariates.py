"""The draft's `covariates`: the columns that can be fitted together, and why each other one is left out."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survpkg.cohort.drafting.covariate_lines import FEW_ROWS, factor_lines, list_lines
from survpkg.cohort.drafting.lines import named_like, noted
from survpkg.cohort.drafting.outcome import DraftedOutcome
from survpkg.cohort.drafting.patients import DraftedPatients
from survpkg.cohort.drafting.redundant import copies, dependent
from survpkg.cohort.hints import IDENTIFIER
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.cells import FEW_LEVELS
from survpkg.reading.columns import plain_numbers
from survpkg.reading.table import ROW_NAMES, UNNAMED, repeated_names
from survpkg.terms.variables import Variable

# Covariates are taken, from the most complete, while this share of the patients has them all.
LEAST_COMPLETE = 0.6
MOST_LEVELS, SCREENED = 15, 50
BAND = re.compile(r"([<>≤≥]=? ?[\d.]+|[\d.]+ ?(\+|([-–]|to) ?[\d.]+))[^\d]*")
# The columns in which REDCap keeps its own books.
BOOKKEEPING = re.compile(
    r"redcap (event name|repeat \w+)|event name|repeat (instrument|instance)|(.* )?complete"
)


@dataclass(frozen=True)
class DraftedCovariates:
    """The covariates that the draft proposes, and the lines of the config that list them."""

    names: list[str]
    lines: list[str]
    analysis_lines: str  # the keys that the analysis needs in order to fit these covariates

    @classmethod
    def of(
        cls,
        whole: pd.DataFrame,
        firsts: pd.Series,
        outcome: DraftedOutcome,
        patients: DraftedPatients,
        ruled_out: Mapping[str, str],
    ) -> Self:
        """`firsts` maps each row of `whole` that will be fitted to the row that it counts as."""
        # Why each column is left out: None for a covariate, and "" for a column with another role.
        reasons: dict[str, str | None] = dict.fromkeys(whole.columns.tolist())
        reasons |= (
            _reasons_by_name(whole) | dict(ruled_out) | outcome.reasons | dict.fromkeys(patients.names, "")
        )
        frame, outcome = whole.loc[firsts.index, _undecided(reasons)], outcome.merged(firsts)
        if patients.repeats:
            differing = frame.columns[(frame.groupby(firsts).nunique() > 1).any()]
            reasons |= dict.fromkeys(differing, "it differs between a patient's rows")
            frame = frame.groupby(firsts).first()
        known = ~outcome.gaps.any(axis=1)
        frame, outcome = frame[known], outcome.merged(frame.index[known].to_series())
        learnt = _learnt(frame, reasons)
        reasons |= copies(learnt, outcome.kinds_of_event(), outcome.time())
        rows = _complete_rows(frame, reasons)
        if len(rows) < len(frame):
            learnt = _learnt(rows, reasons)
        reasons |= dependent({name: learnt[name] for name in _undecided(reasons)})
        covariates = [learnt[name] for name in _undecided(reasons)]
        variables = [variable for variable, _ in covariates]
        events = np.ones(len(rows), bool) if outcome.events is None else outcome.events[rows.index].to_numpy()
        lines = [*list_lines(rows, reasons, variables), *factor_lines(whole, variables)]
        return cls(_undecided(reasons), lines, _remedy(covariates, events))


def _undecided(reasons: dict[str, str | None]) -> list[str]:
    """The columns that have no reason to be left out so far."""
    return [name for name, reason in reasons.items() if reason is None]


def _reasons_by_name(frame: pd.DataFrame) -> dict[str, str]:
    names = frame.columns.tolist()
    reasons = dict.fromkeys(named_like(IDENTIFIER, names), "it looks like an identifier")
    reasons |= {name: "it has no name" for name in names if UNNAMED.fullmatch(name) or name == ROW_NAMES}
    if named_like(re.compile(r"record id|redcap .*|event name"), names[:3]):
        reasons |= dict.fromkeys(named_like(BOOKKEEPING, names), "it describes a form, and not the patient")
    repeats = (name for given in repeated_names(names).values() for name in given)
    return reasons | dict.fromkeys(repeats, "another column has its name")


def _complete_rows(frame: pd.DataFrame, reasons: dict[str, str | None]) -> pd.DataFrame:
    """The rows that will be fitted. Adds to `reasons` each column whose empty cells would cost too many."""
    names = _undecided(reasons)
    empty, complete = frame[names].isna().to_numpy(bool), np.ones(len(frame), bool)
    gaps = empty.sum(axis=0)
    for position in np.argsort(gaps, kind="stable")[(gaps == 0).sum() :]:
        if (fewer := complete & ~empty[:, position]).sum() < LEAST_COMPLETE * len(frame):
            reason = f"it is empty in {gaps[position]} of {len(frame)} rows, and too few would be complete"
            reasons[names[position]] = reason
        else:
            complete = fewer
    return frame[complete]


def _learnt(frame: pd.DataFrame, reasons: dict[str, str | None]) -> dict[str, tuple[Variable, Floats]]:
    """Each undecided column as a covariate, with its values. One that can't be a covariate gets a reason."""
    plain, learnt = plain_numbers(frame) if len(frame) else {}, {}
    for name in _undecided(reasons):
        try:
            if name in plain:
                variable, values = Variable(name, span=plain[name][1:]), plain[name][0]
            else:
                variable, values = _learn(frame[name])
        except InputError as error:
            reasons[name] = _as_reason(error, name)
            continue
        if len(variable.levels) > MOST_LEVELS:
            reasons[name] = f"it has {len(variable.levels)} levels. Merge some, or make it the strata"
        elif len(values) > FEW_LEVELS and not variable.levels and (np.diff(values) == 1).all():
            reasons[name] = "it looks like an identifier"
        else:
            learnt[name] = variable, values
    return learnt


def _learn(column: pd.Series) -> tuple[Variable, Floats]:
    """A column as a covariate. A few values such as 0, 1-3 and 10+ aren't all numbers, and so are levels."""
    try:
        return Variable.learn(column)
    except InputError:
        levels = [str(level) for level in column.dropna().unique()]
        if len(levels) <= FEW_LEVELS and any(map(BAND.fullmatch, levels)):
            with suppress(InputError):
                return Variable.learn(column, levels[0])
        raise


def _as_reason(error: InputError, name: str) -> str:
    """The first sentence of an error about a column, reworded as a reason to leave the column out."""
    return "it " + str(error).removeprefix(f"column {name!r} ").partition(". ")[0].removesuffix(".")


def _remedy(covariates: list[tuple[Variable, Floats]], events: Flags) -> str:
    """The analysis's lines for terms that are too many, or may separate the events."""
    terms = sum(len(variable.terms()) for variable, _ in covariates)
    if terms > max(int(events.sum()), 2 * SCREENED):
        keep = min(max(int(events.sum()) // 10, 1), SCREENED)
        line = noted(f"screen: {{keep: {keep}}}", f"of {len(covariates)} covariates")
        return f"    {line}\n    initial: ridge\n"
    encoded = [variable.encode({variable.name: values}) for variable, values in covariates]
    columns = [column for by_term in encoded for column in by_term.values()]
    groups = [values.astype(np.int64) for variable, values in covariates if variable.levels]
    groups += [column == column.max() for column in columns if len(np.unique(column)) == 2]
    is_sparse = any(np.bincount(codes, events).min() < FEW_ROWS for codes in groups)
    if is_sparse or 3 * terms > events.sum():
        return "    initial: ridge # as some terms have too few events without it\n"
    return ""
