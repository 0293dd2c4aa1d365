"""A first config for a data file. Where the file doesn't settle something, the user gets a marked choice."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pandas as pd
import yaml

from survpkg.config.base import UNDECIDED
from survpkg.config.dataset import FileSpec
from survpkg.data.columns import holds_numbers, with_clean_text
from survpkg.data.covariates import DATE_LIKE, FEW_LEVELS, Covariate
from survpkg.data.factors import as_factor
from survpkg.data.outcome import plain_event_codes
from survpkg.errors import InputError, listing, located, quoted
from survpkg.reading.files import read_file
from survpkg.reading.table import UNNAMED

TIME_NAME = re.compile(
    r"(os|pfs|dfs|surv|survival|fu|follow ?up)? ?(time|days|months|years)( (days|months|years))?"
)
EVENT_NAME = re.compile(r"(os|pfs|dfs|vital|fu)? ?(event|status|stat|death|died|dead)")
ID_NAME = re.compile(r"(.* )?id|(patient|subject|record|case|row)( ?(id|no|nr|number))?|mrn")
MOST_EVENT_CODES = 5
# With more columns than this, listing them would bury the rest.
MOST_LISTED = 500

ANALYSIS = """
analyses:
  main:
    dataset: data
    error: ph # proportional hazards; or po, probit or {odds_rate: 0.5}
    penalty: alasso # alasso, lasso, scad, hard, elastic_net or none
    criterion: bic # bic, gcv, aic, ebic, cv or plug_in
    resampling: {replicates: 500} # for intervals that allow for the selection
"""


def draft_config(data: Path, directory: Path, file_keys: Mapping[str, str | None]) -> str:
    with located(str(data)):
        table = read_file(data, FileSpec.parse(file_keys))
    frame, path = with_clean_text(table.frame), data.resolve()
    if path.is_relative_to(directory.resolve()):
        path = path.relative_to(directory.resolve())
    lines = [_noted(f"path: {_scalar(path.as_posix())}", f"read as {'; '.join(table.source)}")]
    lines += [f"{key}: {_scalar(value)}" for key, value in file_keys.items() if value is not None]
    time_line, times = _time(frame)
    event_lines, events = _event(frame.drop(columns=times if len(times) == 1 else []))
    reasons = {name: _reason_to_omit(frame[name]) for name in frame.columns}
    for role, names in {"time": times, "event": events}.items():
        reasons |= dict.fromkeys(names, f"it may be the {role}" if len(names) > 1 else "")
    kept = [name for name, reason in reasons.items() if reason is None]
    lines += [time_line, *event_lines, *_covariates(frame, reasons), *_missing(frame, kept + times + events)]
    heading = f"# A draft from the data's columns. Check each line, and replace any {UNDECIDED}.\n"
    heading += "# README.md here lists every key.\n\nseed: 1 # for the resampling\n\ndatasets:\n  data:\n"
    return heading + "".join(f"    {line}\n" for line in lines) + ANALYSIS


def _time(frame: pd.DataFrame) -> tuple[str, list[str]]:
    """The line, and the columns whose names say that they are times."""
    possible = [name for name in frame.columns if holds_numbers(frame[name]) and not (frame[name] < 0).any()]
    possible = [name for name in possible if frame[name].nunique() > 2]
    named = _named_like(TIME_NAME, possible)
    if len(named) == 1:
        return _noted(f"time: {_scalar(named[0])}", "to the event or to censoring; taken by its name"), named
    note = f"the column of times to the event or to censoring: one of {quoted(named or possible, limit=20)}"
    if len(dates := [name for name in frame.columns if _holds_dates(frame[name])]) > 1:
        note += f"; or {{start: COLUMN, end: COLUMN}} from the dates {quoted(dates)}"
    return _noted(f"time: {UNDECIDED}", note), named


def _event(frame: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The lines, and the columns whose names say that they are events."""
    few = [name for name in frame.columns if 0 < frame[name].nunique() <= MOST_EVENT_CODES]
    named = _named_like(EVENT_NAME, few)
    factors = {name: as_factor(frame[name].dropna()) for name in (named or few)[:20]}
    if len(named) != 1:
        options = [_noted("", f"  {name!r} holds {factor.describe()}") for name, factor in factors.items()]
        line = f"event: {{column: {UNDECIDED}, values: [{UNDECIDED}]}}"
        return [_noted(line, "the column of the outcome, and its codes that mean an event:"), *options], named
    name, factor = _scalar(named[0]), factors[named[0]]
    if codes := plain_event_codes(factor.levels):
        return [_noted(f"event: {name}", f"holds {factor.describe()}; {codes[0]!r} is the event")], named
    line = f"event: {{column: {name}, values: [{UNDECIDED}]}}"
    return [_noted(line, f"the codes that mean an event, among {factor.describe()}")], named


def _covariates(frame: pd.DataFrame, reasons: Mapping[str, str | None]) -> Iterator[str]:
    """`reasons` has None for a covariate, and is empty for a column with another role."""
    if len(reasons) > MOST_LISTED and not any(reasons.values()):
        yield "# Every other column is a covariate."
        return
    yield "covariates: # remove the outcome's columns, and any that weren't known at the start of follow-up"
    references = {}
    for name, reason in reasons.items():
        if reason:
            yield "  " + _noted("", f"- {_scalar(name)} # left out: {reason}")
        elif reason is None:
            variable, column = Covariate.read(frame[name], None).described(), frame[name].dropna()
            note = variable.describe().rpartition(", with ")[0] or variable.describe()
            if variable.reference is not None:
                references[name] = variable.reference
            elif holds_numbers(column) and 2 < column.nunique() <= FEW_LEVELS and not (column % 1).any():
                note += "; if they are codes for groups, list it under categorical"
            yield _noted(f"  - {_scalar(name)}", note if len(reasons) <= MOST_LISTED else "")
    yield f"{'' if references else '# '}categorical: # column: the level that the others are compared with"
    yield from (f"  {_scalar(name)}: {_scalar(level)}" for name, level in references.items())


def _missing(frame: pd.DataFrame, used: list[str]) -> Iterator[str]:
    empty = frame[used].isna()
    if counts := [f"{name} {count}" for name, count in empty.sum().items() if count]:
        yield _noted("", f"Empty cells by column: {listing(counts, limit=30)}.")
        note = f"drop, to leave out {empty.any(axis=1).sum()} of the {len(frame)} rows; or else error"
        yield _noted(f"missing: {UNDECIDED}", note)


def _reason_to_omit(column: pd.Series) -> str | None:
    name = str(column.name)
    if UNNAMED.fullmatch(name):
        return "it has no name"
    counts_rows = column.dtype.kind in "iu" and len(column) > FEW_LEVELS and (column.diff()[1:] == 1).all()
    if counts_rows or _named_like(ID_NAME, [name]):
        return "it looks like an identifier. If a patient has several rows, make it the cluster"
    try:
        Covariate.read(column, None)
    except InputError as error:
        return str(error).removeprefix(f"column {name!r} ").removesuffix(" Leave it out of covariates.")
    return None


def _holds_dates(column: pd.Series) -> bool:
    if holds_numbers(column):
        return False
    return column.dtype.kind == "M" or column.dropna().astype(str).str.fullmatch(DATE_LIKE).mean() > 0.5


def _named_like(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    return [name for name in names if pattern.fullmatch(re.sub(r"[\W_]+", " ", name.casefold()).strip())]


def _scalar(text: str) -> str:
    """A name as YAML reads it back."""
    if re.fullmatch(r"\w[\w./-]*", text) and text.lower() != "null":
        return text
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=float("inf")).strip()


def _noted(line: str, note: str) -> str:
    """A line with a comment, which no name in it can break out of."""
    comment = "".join(character if character.isprintable() else " " for character in note)
    return " ".join(filter(None, [line, comment and f"# {comment}"]))
