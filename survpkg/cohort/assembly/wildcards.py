"""`genes.*` in `covariates`, which stands for the columns that the join `genes` adds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.roles import choose_columns
from survpkg.cohort.rows import choose_rows
from survpkg.errors import InputError, Problems, quoted, suggestion
from survpkg.reading.names import Names

ALL = ".*"


def refuse_unknown_wildcards(table: Assembled) -> None:
    """Refuse a covariate that ends as `genes.*` does, but names no join and no column."""
    names = [join.name + ALL for join in table.spec.join]
    for text in table.spec.covariates or ():
        if text.endswith(ALL) and text not in names and text not in table.frame.columns:
            hint = suggestion(text, names) if names else "It is no pattern: list the columns."
            raise InputError(
                f"covariates: {text!r} stands for the columns of a join, and none has that name. {hint}"
            )


def expand_wildcard(table: Assembled, name: str, columns: Sequence[str]) -> Assembled:
    """The table with these columns in place of `name.*`, but for those that are listed or have a role."""
    listed = table.spec.covariates or ()
    if name + ALL not in listed:
        return table
    names, taken = Names([*map(str, table.frame.columns.tolist()), *columns], "column"), set[str]()
    with_roles = [each for role in table.spec.columns.values() for each in role]
    for each in (*listed, *with_roles, *table.spec.outcome_columns):
        with suppress(InputError):  # it may be a formula, or a column that a later step makes
            taken.add(each if each.endswith(ALL) else names.find(each))
    new, place = [column for column in columns if column not in taken], listed.index(name + ALL)
    spec = table.spec.model_copy(update={"covariates": (*listed[:place], *new, *listed[place + 1 :])})
    return replace(table, spec=spec, implied=table.implied.union(new))


def without_implied(table: Assembled, columns: Sequence[str]) -> Assembled:
    """The table with these columns out of its covariates, if only `genes.*` put them there."""
    if not columns or not table.implied:
        return table
    names, unwanted = Names(map(str, table.frame.columns.tolist()), "column"), set[str]()
    for name in columns:
        with suppress(InputError):  # `prepare` names a column that isn't there
            unwanted |= {names.find(name)} & table.implied
    covariates = tuple(name for name in table.spec.covariates or () if name not in unwanted)
    return replace(table, spec=table.spec.model_copy(update={"covariates": covariates}))


def drop_constant_covariates(table: Assembled) -> Assembled:
    """The last step: leave out the covariates that don't vary, if only `genes.*` put them there.

    A matrix has hundreds of genes that no sample expresses, and a user can't list all the others.
    """
    listed, present = table.spec.covariates or (), set(table.frame.columns.tolist())
    if table.is_held_out or not (implied := [n for n in listed if n in table.implied and n in present]):
        return table
    constant = _constant(table.frame[implied])
    if table.spec.missing in ("drop", "impute") or table.spec.case_weights is not None:
        with suppress(InputError):  # `prepare` reports it
            constant |= _constant_in_rows_used(without_implied(table, [*constant]))
    if not constant:
        return table
    return without_implied(table, [*constant]).doubting(
        f"Of the {len(implied):,} joined covariates, {len(constant):,} had no two different values in the "
        f"rows used, and so no place in the model: {quoted(sorted(constant), limit=5)}."
    )


def _constant_in_rows_used(table: Assembled) -> set[str]:
    """The implied covariates that don't vary in the rows that `prepare` will keep."""
    problems = Problems()
    columns = choose_columns(table.frame, table.spec, (), problems, False, shaped=table.shaped)
    rows = choose_rows(columns, table.spec, problems, table.shaped).frame
    return _constant(rows.loc[:, rows.columns.isin(table.implied)]) if len(rows) else set()


def _constant(cells: pd.DataFrame) -> set[str]:
    """The columns that are empty, or have one value."""
    numbers = cells.select_dtypes(["int64", "float64"])
    values, others = numbers.to_numpy(np.float64, na_value=np.nan), cells.drop(columns=numbers.columns)
    varies = np.fmin.reduce(values, axis=0, initial=np.inf) < np.fmax.reduce(values, axis=0, initial=-np.inf)
    return {
        *numbers.columns[~varies],
        *(str(name) for name, column in others.items() if column.nunique() < 2),
    }
