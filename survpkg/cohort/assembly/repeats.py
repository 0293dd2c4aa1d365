"""Choosing the one row of a joined table for each key, where a key stands in several.

Copies of a row count once. Rows that differ are told apart only by the rules of `where` that read nothing
but the joined columns: a row that such a rule would leave out anyway gives way to one that it keeps.
"""

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import Assembled
from survpkg.cohort.assembly.early_columns import key_columns, raw_sources, with_derived
from survpkg.cohort.assembly.evaluation import evaluate
from survpkg.cohort.assembly.keys import Keys
from survpkg.cohort.assembly.turning import COLUMN, name_samples
from survpkg.config.dataset import DesignSpec
from survpkg.config.expressions import columns_in
from survpkg.config.reader import level_name
from survpkg.errors import InputError, located, quoted
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.columns import name_rows

ONE_SAMPLE = (
    "Keep one sample for each key: in the file, or by a rule of where on the header that the key is derived "
    "from, such as right(left(header, 15), 2) == '01' for TCGA's primary tumours."
)
ONE_ROW = (
    "List only the columns that agree under columns, or choose among the rows by a rule of where that reads "
    "only the columns added. Values that change over time go under time_varying."
)


def choosing_rules(added: pd.DataFrame, keys: Keys, table: Assembled) -> tuple[str, ...]:
    """The rules of `where` that read only the added columns, if any key is repeated."""
    if np.bincount(keys.theirs[keys.used]).max() == 1:
        return ()
    spec, names = table.spec, added.columns.tolist()
    # A rule on the data set's `age` must not be taken for one on a gene called AGE.
    respelt = {*map(folded, names)}.difference(folded(str(name)) for name in table.frame.columns.tolist())
    reads = {rule.expression: raw_sources(columns_in(rule.expression), spec) for rule in spec.where}
    return tuple(
        rule
        for rule, read in reads.items()
        if read and respelt.issuperset(map(folded, read.difference(names)))
    )


def row_of_each_key(added: pd.DataFrame, keys: Keys, other: pd.DataFrame, table: Assembled) -> Integers:
    """For each code of a key, and last for the empty key, the position of its row in `added`, or else -1.

    `added` has the columns to add, in those rows of the `other` table that match a row of the data set.
    """
    codes, rows = keys.theirs[keys.used], np.arange(len(added))
    chosen = np.full(keys.count + 1, -1)
    if np.bincount(codes).max() == 1:
        chosen[codes] = rows
        return chosen
    passes, spec = np.ones(len(added), bool), table.spec
    for rule in choosing_rules(added, keys, table):
        verdicts = _verdicts(rule, added, spec)
        # If none of a key's rows passes, the one that gets furthest stays for `where` to leave out and count.
        passes &= (verdicts > 0) | table.is_held_out  # `where` leaves out no held-out patient
        best = np.full(keys.count, -1)
        np.maximum.at(best, codes[rows], verdicts[rows])
        rows = rows[verdicts[rows] == best[codes[rows]]]
    first = rows[~pd.Index(codes[rows]).duplicated()]
    chosen[codes[first]] = first
    rivals = rows[passes[rows] & (chosen[codes[rows]] != rows)]
    differs = _differences(added.iloc[rivals], added.iloc[chosen[codes[rivals]]])
    if (is_bad := differs.any(axis=1)).any():
        bad = codes[rivals[is_bad]]
        shown = np.isin(np.arange(len(added)), rows) & (codes == bad[0])
        key = key_columns(other, keys.their_columns, spec, has_own_codes=True)[keys.used][shown].iloc[0]
        differing = added.columns[differs[codes[rivals] == bad[0]].any(axis=0)]
        raise InputError(_refusal(len(set(bad.tolist())), key, added.index[shown], differing))
    return chosen


def _verdicts(rule: str, added: pd.DataFrame, spec: DesignSpec) -> Integers:
    """For each row, 1 if it passes the rule, 0 if an empty cell leaves that undecided, and otherwise -1."""
    with located(f"where: {rule!r}"):
        holds = evaluate(rule, with_derived(added, columns_in(rule), spec), spec)
        if holds.dtype.kind != "b" and holds.notna().any():
            raise InputError("needs true or false. Write a whole comparison, such as treated == 1.")
    return np.where(holds.isna(), 0, 2 * holds.to_numpy(np.int64, na_value=0) - 1)


def _differences(rows: pd.DataFrame, others: pd.DataFrame) -> Flags:
    """Which cells of two tables of one shape differ. Two empty cells are the same."""
    rows, others = rows.reset_index(drop=True), others.reset_index(drop=True)
    for name in rows.columns[rows.dtypes == np.dtype(object)]:  # their cells may be lists
        rows[name], others[name] = rows[name].astype("str"), others[name].astype("str")
    return rows.ne(others).to_numpy(bool, na_value=True) & ~(rows.isna() & others.isna()).to_numpy(bool)


def _refusal(count: int, key: pd.Series, labels: pd.Index, differing: pd.Index) -> str:
    is_turned = labels.name == COLUMN
    place = name_samples(labels) if is_turned else name_rows(labels.to_series(), np.ones(len(labels), bool))
    others = f" So {'does 1 other key' if count == 2 else f'do {count - 1} other keys'}." if count > 1 else ""
    remedy = ONE_SAMPLE if is_turned else ONE_ROW
    return (
        f"the key {quoted(map(level_name, key.tolist()))} stands in {place}, which differ in "
        f"{quoted(differing, limit=5)}.{others} A join takes one for each key. {remedy}"
    )
