"""From a table and the roles of its columns to a design."""

import numpy as np
import pandas as pd

from survpkg.config.dataset import DesignSpec
from survpkg.data.columns import Factor, as_factor, as_numbers, name_rows, refuse_rows
from survpkg.data.covariates import encode
from survpkg.data.design import Design, Outcome, Overview
from survpkg.data.identifiability import require_identifiable
from survpkg.data.outcome import read_entry, read_events, read_times
from survpkg.data.tables import require_distinct
from survpkg.errors import InputError, listing, suggestion


def prepare(table: pd.DataFrame, spec: DesignSpec) -> Design:
    """Check the table, drop the rows that the spec lets go, and encode the covariates."""
    table = table.rename(columns=str)
    covariates = _find_covariates(table, spec)
    complete, missing = _drop_incomplete(
        table[list(dict.fromkeys([*spec.roles.values(), *covariates]))], spec
    )
    rows = _drop_weightless(complete, spec)
    if rows.empty:
        raise InputError(f"no row is left to fit, of {len(table)} in the table.")

    weights = np.ones(len(rows)) if spec.case_weights is None else as_numbers(rows[spec.case_weights])
    time = read_times(rows[spec.time])
    entry = None if spec.entry is None else read_entry(rows[spec.entry], time)
    event, event_codes = read_events(rows[spec.event.column], spec.event)
    strata = (
        Factor((), np.zeros(len(rows), np.int64)) if spec.strata is None else as_factor(rows[spec.strata])
    )
    terms, matrix = encode(rows[covariates], spec.categorical, weights)
    overview = Overview(
        terms=terms,
        rows_read=len(table),
        rows=len(rows),
        events=int(event.sum()),
        missing=missing,
        zero_weight_rows=len(complete) - len(rows),
        roles=spec.roles,
        event_codes=event_codes,
        strata=strata.levels,
    )
    cluster = None if spec.cluster is None else as_factor(rows[spec.cluster]).codes
    design = Design(overview, Outcome(time, event, entry, strata.codes), matrix, weights, cluster)
    require_identifiable(design)
    return design


def _find_covariates(table: pd.DataFrame, spec: DesignSpec) -> list[str]:
    """Check that every column named is there, and list the covariates."""
    require_distinct(table.columns, "column")
    others = [column for column in table.columns if column not in spec.roles.values()]
    covariates = others if spec.covariates is None else list(spec.covariates)
    for key, column in [*spec.roles.items(), *(("covariates", column) for column in covariates)]:
        if column not in table.columns:
            raise InputError(f"{key}: there is no column {column!r}. {suggestion(column, table.columns)}")
    if not covariates:
        raise InputError("covariates: at least one is needed.")
    if any(not column.strip() for column in covariates):
        raise InputError("a column has no name. Name it, or list the columns to use under covariates.")
    for column in spec.categorical:
        if column not in covariates:
            raise InputError(f"categorical: {column!r} is not a covariate. {suggestion(column, covariates)}")
    return covariates


def _drop_incomplete(table: pd.DataFrame, spec: DesignSpec) -> tuple[pd.DataFrame, dict[str, int]]:
    empty = table.isna()
    counts = {str(column): int(count) for column, count in empty.sum().items() if count}
    if not counts:
        return table, counts
    if spec.missing == "error":
        places = (
            f"{column!r} ({count}: {name_rows(table[column], empty[column].to_numpy())})"
            for column, count in counts.items()
        )
        raise InputError(
            f"values are missing in {listing(places, limit=20)}. Fill them in, leave those columns out, "
            f"or set missing: drop to leave out {empty.any(axis=1).sum()} of the {len(table)} rows."
        )
    return table[~empty.any(axis=1)], counts


def _drop_weightless(table: pd.DataFrame, spec: DesignSpec) -> pd.DataFrame:
    if spec.case_weights is None:
        return table
    weights = as_numbers(table[spec.case_weights])
    refuse_rows(table[spec.case_weights], weights < 0, "is negative", "A case weight is 0 or more.")
    return table[weights > 0]
