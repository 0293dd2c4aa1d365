"""Warnings that several rows may belong to one patient, although the analysis treats them as independent."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml
from survpkg.cohort.checking import Checked
from survpkg.cohort.hints import patient_columns, without_known_codes
from survpkg.outcomes.delayed_entry import continued_rows, entry_and_exit, overlapping_rows
from survpkg.reading.columns import name_rows, with_clean_text

# Rows are compared in this many covariates at most, which is plenty to tell patients apart.
COMPARED = 30
# Pairs of equal rows are copies if there are this many times what chance gives, and this many SDs more.
TIMES_CHANCE, CHANCE_DEVIATIONS = 4, 20


def repeated_patients(checked: Checked) -> Iterator[str]:
    """Warn of repeated identifiers, start-stop rows or copied rows, unless `id` or `cluster` is set."""
    spec, rows = checked.spec, checked.rows.frame
    if spec.id is not None or spec.cluster is not None:
        return
    entry = checked.roles.get("entry")
    effect = "Each row counts as a patient, so the standard errors are too small and BIC counts rows."
    for table in (checked.columns.others, checked.columns.frame):
        for name in patient_columns(table):
            column = without_known_codes(with_clean_text(table[[name]])[name])[checked.rows.kept].dropna()
            if (repeats := column.duplicated().to_numpy()).any():
                remedy = f"Add id: {as_yaml(name)} to count a patient's equal rows once, and also"
                yield (
                    f"Column {name!r} has {column.nunique()} patients in {len(column)} rows, with repeats in "
                    f"{name_rows(column, repeats)}. {effect} {remedy if spec.entry is None else 'Add'} "
                    f"cluster: {as_yaml(name)} if a patient has several times or periods."
                )
                return
    if spec.entry is not None and (continued := continued_rows(*entry_and_exit(checked.outcome))):
        yield (
            f"In {continued} rows, {entry!r} is the time at which another row was censored, as in "
            f"start-stop rows. {effect} Name the patient's column with cluster: COLUMN, or with id: COLUMN "
            "if each row is a patient."
        )
    elif (copies := _copies(checked)) is not None:
        outcome = checked.roles.get("time", spec.response)
        yield (
            f"{copies.sum()} of the {len(rows)} rows are copies of an earlier row in the column {outcome!r} "
            f"and every other column used ({name_rows(copies, copies.to_numpy())}), far more than chance "
            f"gives. {effect} Name the patient's column with id: COLUMN, and each patient counts once."
        )


def overlapping_periods(checked: Checked) -> Iterator[str]:
    """Warn if a patient's start-stop rows overlap in time within a stratum."""
    spec, rows = checked.spec, checked.rows.frame
    if checked.outcome.entry is None or spec.cluster is None or spec.cuts_rows:
        return
    patient, entry = spec.id or spec.cluster, checked.roles["entry"]
    groups = rows.groupby(list(dict.fromkeys([patient, *(spec.strata or ())]))).ngroup()
    overlaps = overlapping_rows(checked.outcome, groups.to_numpy().astype(np.int64))
    if overlaps.any():
        other = f" If {patient!r} groups several patients, name the patient's column with id: COLUMN."
        yield (
            f"Rows with the same {patient!r} overlap in time: {entry!r} is before the end of an earlier "
            f"row in {name_rows(rows[patient], overlaps)}, {overlaps.sum()} in all. A patient is then at "
            f"risk twice at once. Start each period where the last one ends.{'' if spec.id else other}"
        )


def _copies(checked: Checked) -> pd.Series | None:
    """Which rows repeat an earlier row. None unless there are far more than with the outcomes shuffled."""
    rows = checked.rows.frame
    columns = (column.to_numpy() for _, column in islice(rows.items(), COMPARED) if column.dtype.kind == "f")
    if any(map(_tells_rows_apart, chain(checked.outcome.sort_keys(by="entry"), columns))):
        return None
    roles = ("time", "start", "response", "event")
    outcome_columns = [name for role in roles for name in checked.spec.columns.get(role, ())]
    parts = [rows[outcome_columns], rows.drop(columns=outcome_columns).iloc[:, :COMPARED]]
    outcome, covariates = (pd.util.hash_pandas_object(part, index=False).to_numpy() for part in parts)
    whole = outcome + np.uint64(31) * covariates

    def equal_pairs(keys: np.ndarray) -> float:
        counts = np.unique(keys, return_counts=True)[1].astype(float)
        return float(counts @ (counts - 1) / 2)

    by_chance = equal_pairs(outcome) * equal_pairs(covariates) / (len(rows) * (len(rows) - 1) / 2)
    enough = TIMES_CHANCE * by_chance + min(CHANCE_DEVIATIONS * np.sqrt(by_chance), by_chance + 5)
    if equal_pairs(whole) <= enough:
        return None
    # Where chance gives equal rows too, a few more may come of covariates that fix the time of censoring.
    copies = rows.duplicated()
    return copies if copies.sum() > (0 if by_chance < 1 else len(rows) / 10) else None


def _tells_rows_apart(values: np.ndarray) -> bool:
    """Whether the values are measurements of which no two are equal."""
    return values.dtype.kind == "f" and len(np.unique(values)) == len(values)
