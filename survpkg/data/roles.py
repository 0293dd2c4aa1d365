"""Which columns and rows of a table an analysis uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survpkg.arrays import Floats, Integers
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.data.columns import as_numbers, name_rows, refuse_rows, with_clean_text
from survpkg.data.factors import as_factor
from survpkg.data.names import Names, respelt
from survpkg.errors import Problems, listing, located
from survpkg.reading.table import UNNAMED, require_size


@dataclass(frozen=True)
class Cast:
    """The columns in use, under the config's spelling of their names."""

    frame: pd.DataFrame
    covariates: list[str]  # those in no smooth term
    references: dict[str, str]


def cast_columns(frame: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth], problems: Problems) -> Cast:
    """Those of the config's columns that are there. The others are noted."""
    require_size(*frame.shape)
    curved = [column for term in smooth for column in term.columns]
    named = {role: [column] for role, column in spec.roles.items()}
    frame = respelt(frame, named | {"covariates": list(spec.covariates or ()), "smooth": curved}, problems)
    roles, present = set(spec.roles.values()), set(frame.columns)
    if spec.covariates is None:
        # A misspelt column would pass for a covariate.
        covariates = [name for name in frame.columns if name not in roles and roles <= present]
        if any(UNNAMED.fullmatch(name) for name in covariates):
            problems.found.append(
                "a column has no name. Name it, or list the columns to use under covariates."
            )
            covariates = [name for name in covariates if not UNNAMED.fullmatch(name)]
    else:
        covariates = list(spec.covariates)
    if not covariates + curved and not problems.found:
        problems.found.append("covariates: at least one is needed.")
    known, references = Names(covariates + curved, "covariate"), {}
    for name, level in spec.categorical.items() if covariates + curved else ():
        with problems.noted(), located("categorical"):
            references[known.find(name)] = level
    used = [name for name in dict.fromkeys([*spec.roles.values(), *covariates, *curved]) if name in present]
    linear = [name for name in covariates if name in present and name not in curved]
    return Cast(with_clean_text(frame[used]), linear, references)


def drop_incomplete(cast: Cast, spec: DesignSpec, problems: Problems) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows to go on with, and the count of empty cells by column in the others."""
    table = cast.frame
    empty = table.drop(columns=cast.covariates if spec.missing == "model" else []).isna()
    counts = {str(column): int(count) for column, count in empty.sum().items() if count}
    if blank := [name for name, count in counts.items() if count == len(table)]:
        problems.found += [f"column {name!r} is empty. Fill it in, or leave it out." for name in blank]
        table, empty = table.drop(columns=blank), empty.drop(columns=blank)
        counts = {name: count for name, count in counts.items() if name not in blank}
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
    problems.found.append(f"values are missing in {listing(places, limit=20)}. {remedy}")
    # The other checks can still read each covariate where it has values.
    return table[~empty.drop(columns=cast.covariates, errors="ignore").any(axis=1)], counts


def drop_weightless(table: pd.DataFrame, spec: DesignSpec) -> pd.DataFrame:
    if spec.case_weights not in table:
        return table
    weights = as_numbers(table[spec.case_weights])
    refuse_rows(table[spec.case_weights], weights < 0, "is negative", "A case weight is 0 or more.")
    return table[weights > 0]


def weights_and_clusters(rows: pd.DataFrame, spec: DesignSpec) -> tuple[Floats, Integers | None]:
    weights = np.ones(len(rows)) if spec.case_weights is None else as_numbers(rows[spec.case_weights])
    return weights, None if spec.cluster is None else as_factor(rows[spec.cluster]).codes
