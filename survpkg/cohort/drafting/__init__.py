"""Drafts a first config from a data file. Whatever the file doesn't settle is marked for the user."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list
from survpkg.cohort.drafting.covariates import DraftedCovariates
from survpkg.cohort.drafting.lines import noted
from survpkg.cohort.drafting.outcome import DraftedOutcome
from survpkg.cohort.drafting.patients import DraftedPatients
from survpkg.config.base import UNDECIDED
from survpkg.config.reader import FileSpec
from survpkg.errors import listing, located
from survpkg.reading.columns import further_header_rows, text_columns, with_clean_text
from survpkg.reading.files import read_file
from survpkg.reading.missing import known_codes_in, without_codes

HEADING = f"""# A draft from the data's columns. Check each line, and replace any {UNDECIDED}.
# README.md here lists every key.

seed: 1 # for the resampling

datasets:
  data:
"""
ANALYSIS = """\
    # For the paper's tables and figures, you can add group_by, labels, per and time_unit.

analyses:
  main:
    dataset: data
    error: ph # proportional hazards; or po, probit or {odds_rate: 0.5}
    ties: efron # the rule for tied event times; or breslow
    penalty: alasso # alasso, lasso, scad, hard, elastic_net, log or none
    criterion: bic # bic, gcv, aic, ebic, effective_bic, cv or plug_in
    resampling: {replicates: 500} # for intervals that allow for the selection
"""


def draft_config(data: Path, directory: Path, file_keys: Mapping[str, object]) -> str:
    """The text of a config in `directory` for the file `data`. `file_keys` say how to read the file."""
    with located(str(data)):
        spec = FileSpec.parse(file_keys)
        table = read_file(data, spec)
        if headers := further_header_rows(with_clean_text(table.frame)):
            table = read_file(data, FileSpec.parse({**file_keys, "skip_rows": [*spec.skip_rows, *headers]}))
    frame, path = with_clean_text(table.frame), data.resolve()
    if path.is_relative_to(directory.resolve()):
        path = path.relative_to(directory.resolve())
    codes = sorted({code for _, column in text_columns(frame, True) for code in known_codes_in(column)})
    frame = without_codes(frame, codes)
    outcome = DraftedOutcome.of(frame)
    frame = frame.drop(outcome.negative_rows)
    patients = DraftedPatients.of(frame, outcome)
    covariates = DraftedCovariates.of(frame, outcome, patients)

    lines = [noted(f"path: {as_yaml(path.as_posix())}", f"read as {'; '.join(table.source)}")]
    lines += [f"{key}: {as_yaml(str(value))}" for key, value in file_keys.items() if key != "skip_rows"]
    reasons = {"you asked for": spec.skip_rows, "are further headers": headers}
    lines += _skipped_rows(reasons | {"have a negative time": outcome.negative_rows})
    if codes:
        lines.append(noted(f"missing_values: {as_yaml_list(codes)}", "remove any that is a real level"))
    lines += [*outcome.lines, *patients.lines, *covariates.lines]
    lines += _missing(frame, outcome, [*covariates.names, *patients.names])
    return HEADING + "".join(f"    {line}\n" for line in lines) + ANALYSIS + covariates.analysis_lines


def _skipped_rows(by_reason: Mapping[str, Sequence[int]]) -> list[str]:
    """The draft's `skip_rows` line, if any, with the reason for each row in its comment."""
    rows = sorted(row for skipped in by_reason.values() for row in skipped)
    notes = "; ".join(f"{listing(skipped)}, which {why}" for why, skipped in by_reason.items() if skipped)
    return [noted(f"skip_rows: {rows}", f"rows {notes}")] if rows else []


def _missing(frame: pd.DataFrame, outcome: DraftedOutcome, others: list[str]) -> list[str]:
    """The draft's `missing` line and a count of empty cells, if the outcome or the `others` have any."""
    empty = pd.concat([outcome.gaps, frame[others].isna()], axis=1)
    if not (counts := [f"{name} {count}" for name, count in empty.sum().items() if count]):
        return []
    note = f"drop, to leave out {empty.any(axis=1).sum()} of the {len(frame)} rows; or else error"
    if frame[others].isna().any(axis=None):
        note = f"impute, to keep the rows that lack only covariates; {note}"
    counted = noted("", f"Empty cells by column: {listing(counts, limit=30)}.")
    return [counted, noted(f"missing: {UNDECIDED}", note)]
