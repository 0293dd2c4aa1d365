"""The patterns of missing values. In a monotone one, each column is missing wherever an earlier one is."""

import numpy as np
import pandas as pd

from survpkg.cohort.overview import Step
from survpkg.errors import InputError, listing, quoted
from survpkg.numerics.arrays import Flags
from survpkg.reading.columns import name_rows

MOST_PATTERNS = 12


def commonest_patterns(empty: pd.DataFrame) -> tuple[Step, ...]:
    """The commonest sets of columns that a row lacks, each with its number of rows."""
    empty = empty.loc[empty.any(axis=1), empty.any()]
    patterns, counts = np.unique(empty.to_numpy(), axis=0, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:MOST_PATTERNS]
    return tuple(Step(tuple(empty.columns[patterns[k]]), int(counts[k])) for k in commonest)


def find_steps(covariates: pd.DataFrame) -> tuple[Step, ...]:
    """The groups of columns that are missing together, from the least often missing to the most."""
    empty = covariates.isna()
    counts = empty.sum().sort_values(kind="stable")
    empty = empty[counts.index[counts > 0]]
    if (out_of_order := (empty.cummax(axis=1) != empty).any(axis=1)).any():
        raise InputError(_not_monotone(empty, out_of_order))
    totals, groups = np.unique(counts[counts > 0]), counts.groupby(counts).groups
    stopping = np.diff(totals, prepend=0)
    return tuple(Step(tuple(groups[total]), int(rows)) for total, rows in zip(totals, stopping, strict=True))


def _not_monotone(empty: pd.DataFrame, out_of_order: pd.Series) -> str:
    """The message for missing values that aren't monotone, with their patterns and the ways out."""
    patterns, counts = np.unique(empty.to_numpy(), axis=0, return_counts=True)
    lines = [
        f"  {counts[k]} {'rows lack' if counts[k] > 1 else 'row lacks'} "
        f"{listing(empty.columns[patterns[k]], limit=20) or 'nothing'}"
        for k in np.argsort(-counts, kind="stable")
    ]
    if len(lines) > MOST_PATTERNS:
        lines[MOST_PATTERNS:] = [f"  and {len(lines) - MOST_PATTERNS} rarer patterns"]
    chain = _longest_chain(patterns)
    strays = [column for j, column in enumerate(empty.columns) if j not in chain]
    lines = [
        "the missing values are not monotone. missing: model needs an order of the columns in which a "
        "row that lacks one lacks all the later ones. The patterns are:",
        *lines,
        "Any one of these is a way out:",
        f"  leave {quoted(strays, limit=20)} out of covariates;",
        f"  with the columns in the order {listing(empty.columns, limit=20)}, clear the values after "
        f"the first gap in {name_rows(out_of_order, out_of_order.to_numpy())};",
        f"  set missing: drop, to leave out {empty.any(axis=1).sum()} of the {len(empty)} rows.",
    ]
    return "\n".join(lines)


def _longest_chain(patterns: Flags) -> list[int]:
    """The largest set of columns whose pattern is monotone. The least often missing column comes first."""
    chains: list[list[int]] = []
    for j, column in enumerate(patterns.T):
        within = (chain for chain in chains if (patterns[:, chain[-1]] <= column).all())
        chains.append([*max(within, key=len, default=[]), j])
    return max(chains, key=len)
