"""Which rows of a table an analysis uses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.basics.text import as_yaml, folded
from survpkg.cohort.assembly.shaped import Shaped, first_pieces
from survpkg.cohort.hints import advice_to_join
from survpkg.cohort.roles import UsedColumns, without_listed_codes
from survpkg.config.dataset import DesignSpec
from survpkg.config.expressions import with_sources
from survpkg.errors import InputError, Problems, listing, quoted
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.reading.columns import as_numbers, name_rows, refuse_rows, with_clean_text
from survpkg.reading.factors import as_factor


@dataclass(frozen=True)
class UsedRows:
    """The rows that an analysis uses, and counts of those that it leaves out."""

    frame: pd.DataFrame
    kept: Flags  # which of the table's rows are used
    incomplete: Flags  # the rows that were left out for an empty cell
    missing: dict[str, int]  # their empty cells by column
    copies: int  # the rows that repeat an earlier row of the same patient
    weightless: int  # the rows of weight 0
    # Under `time_varying` the flags above are of pieces, and every count is of the rows before the cut.
    read: int
    used: int
    shortened: dict[str, int]  # by column, the rows that are used but lose some pieces for its empty cells
    shortened_rows: int
    piece_of: Integers | None  # of the pieces that are used


def choose_rows(
    columns: UsedColumns, spec: DesignSpec, problems: Problems, shaped: Shaped | None = None
) -> UsedRows:
    """Leave out the copies of a patient's row, the rows that `missing` drops, and those of weight 0."""
    table, piece_of = columns.frame, None if shaped is None else shaped.piece_of
    firsts = slice(None) if piece_of is None else np.flatnonzero(first_pieces(piece_of))

    def by_row(flags: Flags) -> Flags:
        """Whether any piece of each row is flagged."""
        return flags if isinstance(firsts, slice) else np.logical_or.reduceat(flags, firsts)

    is_copy = np.zeros(len(table), bool)
    has_repeats = spec.id in table and not table[spec.id].iloc[firsts].is_unique
    if has_repeats:
        compared = table if spec.cluster is None else _with_sources(columns, spec, shaped)
        is_copy = compared.duplicated().to_numpy() & table[spec.id].notna().to_numpy()
    empty = _empty_cells(columns, spec)
    empty = empty & ~is_copy[:, None] if is_copy.any() else empty
    counts = _counts(empty)
    if blank := [name for name, count in counts.items() if count == (~is_copy).sum()]:
        problems.found += [f"column {name!r} is empty. Fill it in, or leave it out." for name in blank]
        unusable = [*blank, *(spec.columns["time"] if spec.roles.get("time") in blank else ())]
        table, empty = table.drop(columns=unusable, errors="ignore"), empty.drop(columns=blank)
        counts = {name: count for name, count in counts.items() if name not in blank}
    gaps = pd.DataFrame(by_row(empty[list(counts)].to_numpy(bool)), table.index[firsts], list(counts))
    if counts and spec.missing not in ("drop", "impute"):
        problems.found.append(_describe_gaps(gaps, columns, spec, shaped.changing if shaped else ()))
        # The other checks can still read each covariate where it has values.
        empty = empty.drop(columns=columns.covariates, errors="ignore")
    incomplete = empty.any(axis=1).to_numpy() if counts else np.zeros(len(table), bool)
    kept = ~(is_copy | incomplete)
    complete = by_row(kept).copy()
    if spec.case_weights in table:
        with problems.noted():
            kept[kept] = _weights(table[spec.case_weights][kept]) > 0
    rows, used = table if kept.all() else table[kept], by_row(kept)
    if has_repeats and spec.id in rows:
        with problems.noted():
            _require_one_unit_for_each_patient(rows, spec)
    missing, shortened = _counts(gaps[~complete]), gaps[used]
    if shaped is not None:  # the columns that were made are empty where the user's own are
        made = {name for role in ("time", "event", "entry") for name in spec.columns.get(role, ())}
        missing = shaped.gaps | {name: count for name, count in missing.items() if name not in made}
    return UsedRows(
        rows,
        kept,
        incomplete,
        missing,
        copies=int((~by_row(~is_copy)).sum()),
        weightless=int((complete & ~used).sum()),
        read=len(used),
        used=int(used.sum()),
        shortened=_counts(shortened),
        shortened_rows=int(shortened.to_numpy(bool).any(axis=1).sum()),
        piece_of=None if piece_of is None else piece_of[kept],
    )


def weights_and_clusters(rows: pd.DataFrame, spec: DesignSpec) -> tuple[Floats, Integers | None]:
    """Each row's weight and its independent unit. The pieces of a patient's follow-up are one unit."""
    weights = np.ones(len(rows)) if spec.case_weights is None else _weights(rows[spec.case_weights])
    unit = spec.cluster or (spec.id if spec.cuts_rows else None)
    return weights, None if unit is None else as_factor(rows[unit]).codes


def _with_sources(columns: UsedColumns, spec: DesignSpec, shaped: Shaped | None) -> pd.DataFrame:
    """The columns in use, and those that they were made from.

    A patient's two eyes are not copies merely because `censor_at` or an expression has made them alike.
    """
    used = [*columns.frame.columns, *(shaped.sources if shaped else ())]
    behind = with_sources(((entry.name, entry.expression) for entry in spec.derive), used)
    raw = columns.others.iloc[:, [folded(str(name)) in behind for name in columns.others.columns.tolist()]]
    parts = [columns.frame, without_listed_codes(with_clean_text(raw), spec)]
    if shaped is not None:  # the event column itself has lost the events after `censor_at`
        parts.append(pd.DataFrame(shaped.endings))
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1, ignore_index=True)


def _counts(empty: pd.DataFrame) -> dict[str, int]:
    """The number of empty cells in each column that has any."""
    counts = empty.to_numpy(bool).sum(axis=0)
    return {str(empty.columns[position]): int(counts[position]) for position in counts.nonzero()[0].tolist()}


def _weights(column: pd.Series) -> Floats:
    weights = as_numbers(column)
    refuse_rows(column, weights < 0, "is negative", "A case weight is 0 or more.")
    return weights


def _empty_cells(columns: UsedColumns, spec: DesignSpec) -> pd.DataFrame:
    """The empty cells that make us leave a row out.

    A time that is taken from several columns is empty only where they all are.
    """
    empty = columns.frame.drop(columns=columns.covariates if spec.missing == "model" else []).isna()
    if spec.missing == "impute":  # an outcome, a weight or a stratum is never imputed
        empty = empty[[name for name in empty if any(name in names for names in spec.columns.values())]]
    if len(times := [name for name in spec.columns.get("time", ()) if name in empty]) > 1:
        joined = np.all([empty.pop(name).to_numpy(bool) for name in times], axis=0)
        empty.insert(0, spec.roles["time"], joined)
    return empty


def _describe_gaps(
    empty: pd.DataFrame, columns: UsedColumns, spec: DesignSpec, changing: tuple[str, ...]
) -> str:
    """The message for empty cells that the config doesn't provide for, with the remedy that suits them."""
    places = (f"{name!r} ({gaps.sum()}: {name_rows(gaps, gaps.to_numpy())})" for name, gaps in empty.items())
    remedy = (
        "Fill them in, leave those columns out, "
        f"or set missing: drop to leave out {empty.any(axis=1).sum()} of the {len(empty)} rows."
    )
    if advice := advice_to_join(columns, spec):
        remedy = f"{advice} Leaving those rows out would bias the results."
    elif late := [name for name in changing if name in empty]:
        remedy = (
            f"Under time_varying, {quoted(late)} has no value until a patient's first measurement. Give the "
            "data set a column of that name with the values at the start, or set missing: drop to leave out "
            "the follow-up that lacks a value."
        )
    elif spec.missing == "model":
        remedy = "missing: model covers only the linear covariates. Fill these in, or remove those rows."
    elif "event" in spec.roles and set(empty).intersection(columns.covariates):
        remedy += " missing: impute keeps the rows that lack only covariates."
    elif "event" not in spec.roles:
        remedy += " With missing: model, aipw uses the incomplete rows too."
    return f"values are missing in {listing(places, limit=20)}. {remedy}"


def _require_one_unit_for_each_patient(rows: pd.DataFrame, spec: DesignSpec) -> None:
    """A patient's rows aren't independent, so they must lie in one cluster."""
    assert spec.id is not None
    patient = rows[spec.id]
    if spec.cluster in rows:
        is_split = rows[spec.cluster].groupby(pd.factorize(patient)[0]).transform("nunique").to_numpy() > 1
        problem = f"has a patient in more than one cluster of {spec.cluster!r}"
        refuse_rows(patient, is_split, problem, "Correct those rows, or give each patient their own id.")
    if spec.cuts_rows and spec.entry in rows:
        twice = rows.duplicated([spec.id, spec.entry], keep=False).to_numpy()
        remedy = "Under time_varying a patient has one row at a time. Keep one of them."
        refuse_rows(patient, twice, "has a patient with several rows that differ", remedy)
    elif spec.cluster is None and (repeated := patient.duplicated(keep=False).to_numpy()).any():
        first = (patient == patient[repeated].iloc[0]).to_numpy()
        differing = [str(name) for name, column in rows[first].items() if column.nunique(dropna=False) > 1]
        raise InputError(
            f"column {spec.id!r} has {patient[repeated].nunique()} patients with several rows that differ, "
            f"as {name_rows(patient, first)} do in {quoted(differing)}. Keep one row for each patient, or "
            "leave out the covariates that differ. If the rows are a patient's separate times or periods, "
            f"add cluster: {as_yaml(spec.id)}."
        )
