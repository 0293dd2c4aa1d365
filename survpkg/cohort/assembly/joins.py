"""The step `join`: adding other tables' columns to the rows whose keys match. No row is ever multiplied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled, place_of, read_other
from survpkg.cohort.assembly.early_columns import key_columns, raw_sources
from survpkg.cohort.assembly.keys import Keys, key_pairs, match_keys
from survpkg.cohort.assembly.record import JoinedTable
from survpkg.cohort.assembly.repeats import choosing_rules, row_of_each_key
from survpkg.cohort.assembly.turning import Matrix
from survpkg.cohort.assembly.wildcards import expand_wildcard, refuse_unknown_wildcards
from survpkg.config.dataset import DesignSpec
from survpkg.config.joins import Join
from survpkg.errors import InputError, located, quoted
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.columns import name_rows
from survpkg.reading.names import Names
from survpkg.reading.table import LABELS, LARGEST_WHOLE, ROW_NAMES, UNNAMED, Table, require_size

# A larger share of rows with no match gets a warning.
MANY_UNMATCHED = 0.1
# What the header of a turned table is called, unless a derived key calls it something else.
HEADER = "header"


@dataclass(frozen=True)
class Offered:
    """What a joined table has to offer, before any row is matched."""

    frame: pd.DataFrame  # a row for each key: the table itself, or under `transpose` its header
    by: dict[str, str]
    columns: list[str]  # those that `name.*` stands for
    key_sources: list[str]  # the columns behind a derived key, which `derive` and `where` will read
    matrix: Matrix | None = None

    def rows(self, chosen: Flags) -> pd.DataFrame:
        """The columns to add, in the chosen rows."""
        if self.matrix is None:
            return self.frame.loc[chosen, [*self.key_sources, *self.columns]]
        genes = self.matrix.turned(chosen, pd.Index(self.matrix.genes).get_indexer(pd.Index(self.columns)))
        return pd.concat([self.frame[chosen], genes], axis=1) if self.key_sources else genes


def join_tables(table: Assembled) -> Assembled:
    """Add the columns of each entry of `join` in turn, so that a later key may come from an earlier table."""
    refuse_unknown_wildcards(table)
    for join in table.spec.join:
        other = read_other(join)
        with located(place_of(join)):
            table = _join(table, join, other)
    return table


def _join(table: Assembled, join: Join, other: Table) -> Assembled:
    ours = [str(name) for name in table.frame.columns.tolist()]
    offered = (_offered_by_matrix if join.transpose else _offered_by_table)(
        other.frame, join, table.spec, ours
    )
    table = expand_wildcard(table, join.name, offered.columns)
    if table.is_held_out and {*map(folded, ours)}.issuperset(map(folded, offered.columns)):
        return table
    if clash := [*filter(set(ours).__contains__, offered.columns)]:
        if table.is_held_out:  # it may have just the columns that the model uses
            return table
        remedy = "List the columns to add under" if join.columns is None else "Take each such name out of"
        raise InputError(
            f"the data set already has {quoted(clash)}. {remedy} columns, or rename the column in one of the "
            "tables."
        )
    require_size(len(table.frame), len(ours) + len(offered.columns))
    keys = _match(table, offered)
    added = offered.rows(keys.used)
    positions = row_of_each_key(added, keys, offered.frame, table)[keys.ours]
    frame = pd.concat([table.frame, _taken(added, positions).set_axis(table.frame.index)], axis=1)
    labels = {name: other.labels[name] for name in other.labels if name in added}
    frame.attrs = table.frame.attrs | ({LABELS: table.frame.attrs.get(LABELS, {}) | labels} if labels else {})

    matched, is_sample = positions >= 0, keys.used | (offered.matrix is None or ~offered.matrix.is_annotation)
    unused = int(is_sample.sum()) - len(pd.unique(positions[matched]))
    counts = len(offered.columns), int(matched.sum()), int((~matched).sum()), unused
    joined = JoinedTable(
        join.name, keys.our_columns, *counts, other.source, choosing_rules(added, keys, table)
    )
    doubts = [
        *(offered.matrix.doubts if offered.matrix else ()),
        *keys.doubts,
        *_doubts(table, join, matched),
    ]
    table = replace(table, frame=frame).noting(joins=(*table.record.joins, joined))
    table = table.doubting(*(f"In the join {join.name!r}: {doubt[0].lower()}{doubt[1:]}" for doubt in doubts))
    return table.without(~matched, "unmatched", join.name) if join.unmatched == "drop" else table


def _offered_by_table(frame: pd.DataFrame, join: Join, spec: DesignSpec, ours: Sequence[str]) -> Offered:
    frame = frame.set_axis(pd.Index([str(name) for name in frame.columns.tolist()], dtype=object), axis=1)
    by, names = key_pairs(join.by), Names(frame.columns.tolist(), "column")
    real = {name for name in by.values() if folded(name) in names.by_folded}
    behind = raw_sources(set(by.values()) - real, spec)
    with located("by: in this table"):
        keys, sources = {names.find(name) for name in real}, [names.find(name) for name in sorted(behind)]
    if join.columns is None:
        unwanted = {*keys, *sources, ROW_NAMES}
        columns = [name for name in names.exact if name not in unwanted and not UNNAMED.fullmatch(name)]
    else:
        with located("columns"):
            columns = [
                name
                for name in dict.fromkeys(map(names.find, join.columns))
                if name not in keys or name not in ours
            ]
    return Offered(frame, by, columns, [name for name in sources if name not in (*ours, *columns)])


def _offered_by_matrix(frame: pd.DataFrame, join: Join, spec: DesignSpec, ours: Sequence[str]) -> Offered:
    matrix, [(our_key, their_key)] = Matrix.of(frame), key_pairs(join.by).items()
    is_derived = their_key != our_key and folded(their_key) in {folded(each.name) for each in spec.derive}
    header, *others = sorted(raw_sources([their_key], spec)) if is_derived else [HEADER]
    if others:
        raise InputError(
            f"by: {their_key!r} must be derived from the header alone, but uses {quoted([header, *others])}."
        )
    columns = matrix.genes
    if join.columns is not None:
        with located("columns"):
            columns = list(dict.fromkeys(map(Names(matrix.genes, "row").find, join.columns)))
    sources = [header] if is_derived and header not in ours else []
    by = {our_key: their_key if is_derived else header}
    return Offered(matrix.samples.to_frame(header), by, columns, sources, matrix)


def _match(table: Assembled, offered: Offered) -> Keys:
    with located("by: in the data set"):
        ours = key_columns(table.frame, list(offered.by), table.spec)
    with located("by: in this table"):
        theirs = key_columns(offered.frame, list(offered.by.values()), table.spec, has_own_codes=True)
    if offered.matrix is not None and offered.matrix.corner in set(ours.iloc[:, 0].astype("str")):
        raise InputError(
            f"transpose: the first column must name the rows, but {offered.matrix.corner!r} is a sample."
        )
    return match_keys(ours, theirs, offered.by)


def _taken(added: pd.DataFrame, positions: Integers) -> pd.DataFrame:
    """The rows at these positions, with an empty row for -1."""
    added = added.reset_index(drop=True)
    if (positions < 0).any():  # pandas would hold truth values as objects, and round long whole numbers
        for name in added.select_dtypes(["bool", "int64", "uint64"]):
            if added[name].dtype.kind == "b" or added[name].abs().max() > LARGEST_WHOLE:
                added[name] = added[name].convert_dtypes()
    return added.reindex(positions)


def _doubts(table: Assembled, join: Join, matched: Flags) -> list[str]:
    doubts = []
    if np.mean(~matched) > MANY_UNMATCHED:
        fate = "were left out" if join.unmatched == "drop" else "have empty cells in its columns"
        doubts.append(
            f"{(~matched).sum()} of the {len(matched)} rows have no match, and {fate} "
            f"({name_rows(table.frame.iloc[:, 0], ~matched)}). Check that the tables cover one cohort."
        )
    if table.is_held_out:
        doubts.append(
            "These patients got their columns from the same table as the fitted patients. Check that a key "
            "means the same patient in both cohorts."
        )
    return doubts
