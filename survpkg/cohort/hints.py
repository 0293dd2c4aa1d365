"""Guesses at what a column holds, from its name and its empty cells. They shape advice, and never a fit."""

import re

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list, words_of
from survpkg.cohort.roles import UsedColumns
from survpkg.config.dataset import DesignSpec
from survpkg.config.reader import BetweenDates, level_name
from survpkg.numerics.arrays import Flags
from survpkg.reading.columns import holds_dates, is_numeric, with_clean_text
from survpkg.reading.missing import known_codes_in, without_values

# These match a name as `words_of` gives it.
IDENTIFIER = re.compile(
    r"(.* )?(id|uuid|barcode|identifier|mrn|u?subjid|p(a?t)?id|patno|accession|siteid)"
    r"|(patient|subject|participant|record|case|row|sample)( ?(id|no|nr|num|number|code))?"
)
OF_PATIENT = re.compile(
    r"patient|\bcases?\b|subj|participant|person|donor|\bmrn\b|^(p(a?t)?)?id$|^patno$|^record id$"
)
# A name that OF_PATIENT matches has these letters, which is far quicker to see among thousands of genes.
_PATIENT_LETTERS = re.compile("pat|case|subj|participant|person|donor|mrn|id", re.IGNORECASE)
REDCAP_ROWS = ("redcap_event_name", "redcap_repeat_instrument", "Event Name", "Repeat Instrument")
CENSORING = re.compile(r"\b(cnsr|cens\w*|\w*censor\w*|(is)?alive|living|surviv(ed|or|ing)|event ?free)\b")
FOLLOW_UP = re.compile(r"follow|contact|\bseen\b|\bvisit\b|\balive\b|censor|\bl?fup?\b")
DEATH = re.compile(r"death|\bdied\b|\bdod\b")
# With more columns than this, only those with a telling name are looked at.
MOST_COLUMNS = 300


def without_known_codes(column: pd.Series) -> pd.Series:
    """The column with the well-known codes for a missing value, such as `Unknown`, as empty cells."""
    return column if column.dtype.kind in "biufmM" else without_values(column, known_codes_in(column))


def patient_columns(table: pd.DataFrame) -> list[str]:
    """The columns that are named as a patient's identifier, and have enough values to be one."""
    likely = (str(name) for name in table.columns.tolist())
    words = {name: words_of(name) for name in likely if not name.isascii() or _PATIENT_LETTERS.search(name)}
    named = [name for name, text in words.items() if IDENTIFIER.fullmatch(text) and OF_PATIENT.search(text)]
    if {*REDCAP_ROWS} & {*table.columns[1:4]}:  # REDCap starts with its identifier, under any name
        named = [*dict.fromkeys([str(table.columns[0]), *named])]
    return [name for name in named if table[name].nunique() > max(len(table) / 50, 5)]


def patient_column(table: pd.DataFrame) -> str | None:
    """The likeliest of the `patient_columns`: the fullest, and then the one with the fewest values."""
    names = patient_columns(table)
    return min(names, key=lambda name: (table[name].isna().sum(), table[name].nunique()), default=None)


def column_that_fills(gaps: Flags, like: pd.Series, others: pd.DataFrame) -> str | None:
    """The column among `others` that most likely holds the times that `like` lacks in the rows `gaps`.

    It must be named as a time of follow-up or death, or be mostly empty in the other rows.
    """
    words = {str(name): words_of(str(name)) for name in others.columns}
    is_named = {name: bool(FOLLOW_UP.search(text) or DEATH.search(text)) for name, text in words.items()}
    merits = {}
    for name in (name for name, named in is_named.items() if named or len(is_named) <= MOST_COLUMNS):
        column = without_known_codes(with_clean_text(others[[name]])[name])
        filled = column.notna().to_numpy()
        is_alike = holds_dates(column) == holds_dates(like) and (holds_dates(column) or is_numeric(column))
        complements = filled[~gaps].mean() < 0.1
        fills_gaps = column.nunique() > 2 and filled[gaps].mean() > 0.5
        if is_alike and fills_gaps and (is_named[name] or complements):
            shared = len({*words_of(name).split()} & {*words_of(str(like.name)).split()})
            merits[name] = (is_named[name], shared, filled[gaps].sum(), complements)
    return max(merits, key=merits.__getitem__, default=None)


def advice_to_join(columns: UsedColumns, spec: DesignSpec) -> str | None:
    """Advice to take the time from a second column too, if it is empty for one code of the event."""
    names, table = spec.columns.get("time", ()), columns.frame
    if spec.event is None or not names or not {*names, spec.event.column} <= {*table.columns}:
        return None
    gaps = table[list(names)].isna().all(axis=1).to_numpy()
    shares = pd.Series(gaps).groupby(table[spec.event.column].reset_index(drop=True)).agg(["mean", "sum"])
    lacking = shares[(shares["mean"] > 0.8) & (shares["sum"] > 1)]
    if lacking.empty or gaps.all() or (shares["mean"] > 0.8).all():
        return None
    others = pd.concat([columns.others, table[columns.covariates]], axis=1)
    other = column_that_fills(gaps, table[names[0]], others)
    # Where a patient has both, the time of death is the one that counts.
    joined = sorted([*names, other or "COLUMN"], key=lambda name: not DEATH.search(words_of(name)))
    line = as_yaml_list(joined)
    if isinstance(spec.time, BetweenDates):
        line = f"{{start: {as_yaml(spec.time.start)}, end: {line}}}"
    where = f"Their times seem to be in {other!r}." if other else "Their times must be in another column."
    codes = " or ".join(repr(level_name(code)) for code in lacking.index.tolist())
    return (
        f"Column {spec.roles['time']!r} is empty in {np.sum(lacking['sum'])} rows where "
        f"{spec.event.column!r} is {codes}. {where} Join the columns with time: {line}."
    )
