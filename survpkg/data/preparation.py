"""From a table and the roles of its columns to a design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.arrays import Floats
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.columns import Factor, as_factor, as_numbers, name_rows, refuse_rows, refuse_totals_row
from survpkg.data.covariates import encode
from survpkg.data.design import Design, Overview
from survpkg.data.identifiability import find_obstacle
from survpkg.data.kernel_term import encode_kernel
from survpkg.data.outcome import read_outcome
from survpkg.data.patterns import find_steps
from survpkg.data.splines import encode_splines
from survpkg.data.tables import require_distinct
from survpkg.errors import InputError, listing, suggestion


def prepare(table: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth] = ()) -> Design:
    """Check the table, drop the rows that the spec lets go, and encode the covariates and smooth terms."""
    table = table.rename(columns=str)
    curved = [column for term in smooth for column in term.columns]
    covariates = _find_covariates(table, spec, curved)
    used = list(dict.fromkeys([*spec.roles.values(), *covariates, *curved]))
    refuse_totals_row(table[used])
    complete, missing = _drop_incomplete(table[used], spec, covariates)
    rows = _drop_weightless(complete, spec)
    if rows.empty:
        raise InputError(f"no row is left to fit, of {len(table)} in the table.")

    weights = np.ones(len(rows)) if spec.case_weights is None else as_numbers(rows[spec.case_weights])
    strata = (
        Factor((), np.zeros(len(rows), np.int64)) if spec.strata is None else as_factor(rows[spec.strata])
    )
    outcome, event_codes = read_outcome(rows, spec, strata.codes)
    steps = find_steps(rows[covariates]) if spec.missing == "model" else ()
    terms, columns = encode(rows[covariates], spec.categorical, weights)
    curves, basis_terms, basis_columns = encode_splines(rows, smooth, spec.categorical, weights)
    kernel, kernel_values = encode_kernel(rows, smooth, outcome.event)
    require_distinct((term.name for term in terms + basis_terms), "term")
    overview = Overview(
        terms=(*terms, *basis_terms),
        curves=curves,
        rows_read=len(table),
        rows=len(rows),
        events=int(outcome.event.sum()) - sum(step.rows for step in steps),
        missing=missing,
        zero_weight_rows=len(complete) - len(rows),
        roles=spec.roles,
        event_codes=event_codes,
        strata=strata.levels,
        kernel=kernel,
        steps=steps,
        zero_times=_zero_times(rows, spec, outcome.time),
    )
    cluster = None if spec.cluster is None else as_factor(rows[spec.cluster]).codes
    matrix = np.array(columns + basis_columns).reshape(-1, len(rows)).T
    design = Design(overview, outcome, matrix, weights, cluster, kernel_values)
    return replace(design, overview=replace(overview, obstacle=find_obstacle(design)))


def _find_covariates(table: pd.DataFrame, spec: DesignSpec, curved: list[str]) -> list[str]:
    """Check that every column named is there, and list the covariates that are in no smooth term."""
    require_distinct(table.columns, "column")
    others = [column for column in table.columns if column not in spec.roles.values()]
    covariates = others if spec.covariates is None else list(spec.covariates)
    named = {role: [column] for role, column in spec.roles.items()} | {
        "covariates": covariates,
        "smooth": curved,
    }
    for key, columns in named.items():
        for column in columns:
            if column not in table.columns:
                raise InputError(f"{key}: there is no column {column!r}. {suggestion(column, table.columns)}")
    if not covariates + curved:
        raise InputError("covariates: at least one is needed.")
    if any(not column.strip() for column in covariates):
        raise InputError("a column has no name. Name it, or list the columns to use under covariates.")
    for column in spec.categorical:
        if column not in covariates + curved:
            raise InputError(f"categorical: {column!r} is not a covariate. {suggestion(column, covariates)}")
    return [column for column in covariates if column not in curved]


def _zero_times(rows: pd.DataFrame, spec: DesignSpec, time: Floats) -> str | None:
    return None if spec.time is None or time.all() else name_rows(rows[spec.time], time == 0)


def _drop_incomplete(
    table: pd.DataFrame, spec: DesignSpec, covariates: list[str]
) -> tuple[pd.DataFrame, dict[str, int]]:
    empty = table.drop(columns=covariates if spec.missing == "model" else []).isna()
    counts = {str(column): int(count) for column, count in empty.sum().items() if count}
    if not counts:
        return table, counts
    if spec.missing == "drop":
        return table[~empty.any(axis=1)], counts
    places = (
        f"{column!r} ({count}: {name_rows(table[column], empty[column].to_numpy())})"
        for column, count in counts.items()
    )
    remedy = (
        "Fill them in, leave those columns out, "
        f"or set missing: drop to leave out {empty.any(axis=1).sum()} of the {len(table)} rows."
    )
    if spec.missing == "model":
        remedy = "missing: model covers only the linear covariates. Fill these in, or remove those rows."
    elif spec.event is None:
        remedy += " With missing: model, aipw uses the incomplete rows too."
    raise InputError(f"values are missing in {listing(places, limit=20)}. {remedy}")


def _drop_weightless(table: pd.DataFrame, spec: DesignSpec) -> pd.DataFrame:
    if spec.case_weights is None:
        return table
    weights = as_numbers(table[spec.case_weights])
    refuse_rows(table[spec.case_weights], weights < 0, "is negative", "A case weight is 0 or more.")
    return table[weights > 0]
