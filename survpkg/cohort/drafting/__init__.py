"""Drafts a first config from a data file. Whatever the file doesn't settle is marked for the user."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from survpkg.basics.text import as_yaml, as_yaml_list
from survpkg.cohort.drafting.ages import DraftedAge
from survpkg.cohort.drafting.choosing import DraftedChoice
from survpkg.cohort.drafting.covariates import SCREENED, DraftedCovariates
from survpkg.cohort.drafting.lines import MOST_LISTED, named_like, noted
from survpkg.cohort.drafting.matrices import has_genes_in_rows, lines_to_join
from survpkg.cohort.drafting.outcome import EVENT_NAME, OUTCOME_NAME, TIME_LIKE, TIME_NAME, DraftedOutcome
from survpkg.cohort.drafting.patients import DraftedPatients
from survpkg.config.base import UNDECIDED
from survpkg.config.reader import FileSpec
from survpkg.errors import listing, located
from survpkg.reading.columns import further_header_rows, text_columns, with_clean_text
from survpkg.reading.files import read_file
from survpkg.reading.missing import known_codes_in, without_values

HEADING = f"""# A draft from the data's columns. Check each line, and replace any {UNDECIDED}.
# README.md here lists every key.

seed: 1 # for the resampling

datasets:
  data:
"""
TIES = "    ties: efron # the rule for tied event times; or breslow or grouped\n"
ANALYSIS = f"""\
    # For the paper's tables and figures, you can add group_by, labels, per and time_unit.

analyses:
  main:
    dataset: data
    error: ph # proportional hazards; or po, probit or {{odds_rate: 0.5}}
{TIES}\
    penalty: alasso # alasso, lasso, scad, hard, elastic_net, log or none
    criterion: bic # bic, gcv, aic, ebic, effective_bic, cv or plug_in
    resampling: {{replicates: 500}} # for intervals that allow for the selection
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
    codes_by_column = {name: known_codes_in(column) for name, column in text_columns(frame, True)}
    for name in filter(codes_by_column.get, codes_by_column):
        frame[name] = without_values(frame[name], codes_by_column[name])
    file_lines = [noted(f"path: {as_yaml(path.as_posix())}", f"read as {'; '.join(table.source)}")]
    file_lines += [f"{key}: {as_yaml(str(value))}" for key, value in file_keys.items() if key != "skip_rows"]
    skipped: dict[str, Sequence[int]] = {"you asked for": spec.skip_rows, "are further headers": headers}
    if has_genes_in_rows(frame):
        lines = lines_to_join(frame, [*file_lines, *_skipped_rows(skipped)])
        return _config(
            lines, f"    screen: {{keep: {SCREENED}}} # of {len(frame)} genes\n    initial: ridge\n"
        )

    diagnoses = DraftedChoice.of_diagnoses(frame)
    outcome = DraftedOutcome.of(_without_genes(frame.loc[diagnoses.options[0]]))
    lines = [*file_lines, *_skipped_rows(skipped | {"have a negative time": outcome.negative_rows})]
    if codes := sorted({code for codes in codes_by_column.values() for code in codes}):
        lines.append(noted(f"missing_values: {as_yaml_list(codes)}", "remove any that is a real level"))
    age = DraftedAge.of(frame)
    frame = frame.assign(**age.columns)
    rows = frame.loc[diagnoses.options[0]].drop(outcome.negative_rows)
    choice = diagnoses if diagnoses.lines else DraftedChoice.of_endpoints(rows, outcome)
    # The covariates are judged in the rows of the largest endpoint, and the empty cells in those of all.
    options = sorted((rows.index.intersection(option) for option in choice.options), key=len, reverse=True)
    patients = DraftedPatients.of(rows.loc[options[0]], outcome)
    firsts = [patients.first_rows(rows.loc[option]) for option in options]
    covariates = DraftedCovariates.of(
        frame, firsts[0], outcome, patients, age.reasons | choice.ruled_out(rows)
    )
    lines += [*age.lines, *choice.lines, *outcome.lines, *patients.lines, *covariates.lines]
    lines += _missing(rows[[*covariates.names, *patients.names]], outcome, pd.concat(firsts))
    text = _config(lines, covariates.analysis_lines)
    return text.replace(TIES, "") if outcome.has_two_ends else text


def _config(dataset_lines: list[str], analysis_lines: str) -> str:
    return HEADING + "".join(f"    {line}\n" for line in dataset_lines) + ANALYSIS + analysis_lines


def _without_genes(frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that may be about the outcome. In a wide table, later numbers need a name that says so."""
    later = frame.iloc[:, MOST_LISTED:].select_dtypes("number").columns.tolist()
    patterns = (TIME_NAME, TIME_LIKE, EVENT_NAME, OUTCOME_NAME)
    named = {name for pattern in patterns for name in named_like(pattern, later)}
    return frame.drop(columns=[name for name in later if name not in named])


def _skipped_rows(by_reason: Mapping[str, Sequence[int]]) -> list[str]:
    """The draft's `skip_rows` line, if any, with the reason for each row in its comment."""
    rows = sorted(row for skipped in by_reason.values() for row in skipped)
    notes = "; ".join(f"{listing(skipped)}, which {why}" for why, skipped in by_reason.items() if skipped)
    return [noted(f"skip_rows: {rows}", f"rows {notes}")] if rows else []


def _missing(others: pd.DataFrame, outcome: DraftedOutcome, firsts: pd.Series) -> list[str]:
    """The draft's `missing` line and a count of empty cells, if the outcome or the `others` have any."""
    gaps = others.loc[firsts.index].isna()
    gaps = gaps.sort_index() if firsts.is_unique else gaps.groupby(firsts).all()
    empty = pd.concat([outcome.merged(firsts).gaps, gaps], axis=1)
    if not (counts := [f"{name} {count}" for name, count in empty.sum().items() if count]):
        return []
    note = f"drop, to leave out {empty.any(axis=1).sum()} of the {len(empty)} rows; or else error"
    if gaps.any(axis=None):
        note = f"impute, to keep the rows that lack only covariates; {note}"
    counted = noted("", f"Empty cells by column: {listing(counts, limit=30)}.")
    return [counted, noted(f"missing: {UNDECIDED}", note)]
