"""The key `time_varying`: cutting follow-up where a covariate changes, and giving each piece its values.

A change takes effect just after its time, as in `tmerge` of R's survival package. So the piece (start, stop]
has each column's last value from a time at or before its start. Under a landmark no row is cut, and each has
the values of the piece that would start there.

Every time is replaced by its rank among all the times, a tick. A key and a tick then make one integer, so
that sorting and searching do the work of a merge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from survpkg.basics.text import folded
from survpkg.cohort.assembly.assembled import place_of
from survpkg.cohort.assembly.changes import Changes, clean_values
from survpkg.cohort.assembly.followed import UNKNOWN, Followed
from survpkg.cohort.assembly.patient_rows import unit_column
from survpkg.cohort.assembly.record import ChangingColumns
from survpkg.cohort.assembly.shaped import first_pieces, last_pieces
from survpkg.config.reader import level_name
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.outcomes.risk_sets import rank_times
from survpkg.reading.columns import holds_numbers, is_numeric, refuse_rows, with_clean_text
from survpkg.reading.table import LABELS, require_size

# So many of the times show whether most are distinct.
SAMPLE = 100_000


@dataclass(frozen=True)
class _Timeline:
    """The changes of one entry that come in time to be used, in the order of their keys and ticks."""

    changes: Changes
    ticks: int  # how many there are
    bases: Integers  # for each row of the data set: its key × ticks
    places: Integers  # for each change: its key × ticks + its tick
    order: Integers  # and its position among the `changes`

    @classmethod
    def of(cls, changes: Changes, rows: Integers, ticks: int, tick: Integers, last: Integers) -> Self:
        """`tick` is that of each change, and `last` the last one at which each row may get a value."""
        ours = changes.ours[rows]
        latest = np.full(max(ours.max(), changes.keys.max(initial=0)) + 2, -1)
        np.maximum.at(latest, ours, last)
        order = np.flatnonzero(tick <= latest[changes.keys])
        places = changes.keys[order] * ticks + tick[order]
        if (places[1:] < places[:-1]).any():
            by_place = np.argsort(places)
            order, places = order[by_place], places[by_place]
        return cls(changes, ticks, ours * ticks, places, order)

    def cuts(self, first: Integers, last: Integers) -> Integers:
        """The changes after each row's `first` tick and up to its `last`, as row × ticks + tick."""
        low, high = (self.places.searchsorted(self.bases + tick, "right") for tick in (first, last))
        counts = (high - low).clip(0)
        chosen = np.arange(counts.sum()) + np.repeat(low - (counts.cumsum() - counts), counts)
        return self.places[chosen] + np.repeat(np.arange(len(counts)) * self.ticks - self.bases, counts)

    def sources(self, name: str, rows: Integers, ticks: Integers) -> Integers:
        """The change that gives a column its value in each of these rows at its tick, or −1 if none does."""
        column = self.changes.values[name]
        filled = column.notna().to_numpy()[self.order]
        places, order = (each if filled.all() else each[filled] for each in (self.places, self.order))
        if len(again := np.flatnonzero(places[1:] == places[:-1])):
            again = again[np.asarray(column.array[order[again]] != column.array[order[again + 1]])]
            differs = np.isin(np.arange(len(column)), [order[again], order[again + 1]])
            refuse_rows(column, differs, "has different values for one patient and time", "Keep one of them.")
        if not len(places):
            return np.full(len(rows), -1)
        bases = self.bases[rows]
        found = places.searchsorted(bases + ticks, "right") - 1
        return np.where((found >= 0) & (places[found] >= bases), order[found], -1)

    def summary(self, is_first: Flags) -> ChangingColumns:
        """The entry's record. `is_first` marks one row of each patient."""
        entry, (low, high) = (
            self.changes.entry,
            self.places.searchsorted([self.bases, self.bases + self.ticks]),
        )
        columns, is_flag = self.changes.columns, entry.after is not None
        counts = int(np.sum((low < high) & is_first)), 0 if is_flag else len(self.places)
        return ChangingColumns(entry.name, columns, str(entry.after or entry.time), is_flag, *counts)


def apply_changes(followed: Followed, entries: Sequence[Changes]) -> tuple[Followed, Integers]:
    """The follow-up with the changing columns in its table, and the row that each piece was cut from."""
    table = followed.table
    rows, starts, columns, summaries = _pieces(followed, entries)
    replaced = {*map(folded, columns)}
    frame = table.frame.iloc[:, [folded(str(name)) not in replaced for name in table.frame.columns.tolist()]]
    frame = frame.take(rows) if len(rows) > len(frame) else frame.copy(deep=False)
    for name, column in columns.items():
        frame[name] = column.set_axis(frame.index)
    if labels := {name: text for changes in entries for name, text in changes.labels.items()}:
        frame.attrs = {**frame.attrs, LABELS: labels | dict(frame.attrs.get(LABELS, {}))}
    table = replace(table, frame=frame, origin=table.origin[rows]).noting(changing=summaries)
    # A column that is constant at the start may change later.
    table = table.noting(
        not_covariates=tuple(name for name in table.record.not_covariates if folded(name) not in replaced)
    )
    for each in (each for each in summaries if not each.is_flag and not each.measurements):
        table = table.doubting(
            f"In time_varying.{each.name}: no measurement comes early enough to be used. Check that column "
            f"{each.time!r} counts from the start of follow-up, in the unit of the other times."
        )
    goes_on = ~last_pieces(rows)
    pieces = followed.take(rows, table).censored(goes_on)
    for times in (pieces.time[:-1], pieces.entry[1:]):  # where one piece ends, the next begins
        np.copyto(times, starts[1:], where=goes_on[:-1])
    return pieces, rows


def _pieces(
    followed: Followed, entries: Sequence[Changes]
) -> tuple[Integers, Floats, dict[str, pd.Series], tuple[ChangingColumns, ...]]:
    """Each piece's row, its start and its values of the changing columns, and the record of each entry."""
    spec = followed.table.spec
    ends = [np.nan_to_num(times, nan=spec.landmark or 0) for times in (followed.entry, followed.time)]
    clock, (first, stop, *ticks) = _ticks([*ends, *(changes.times for changes in entries)])
    last = np.where(followed.status == UNKNOWN, first, stop - 1) if spec.cuts_rows else first
    lines = [
        _Timeline.of(changes, followed.rows, len(clock), tick, last)
        for changes, tick in zip(entries, ticks, strict=True)
    ]
    starts = [np.arange(len(first)) * len(clock) + first, *(line.cuts(first, last) for line in lines)]
    rows, tick = np.divmod(_merged(starts), len(clock))
    with located("time_varying: with follow-up cut at every change"):
        require_size(len(rows), followed.table.frame.shape[1])
    columns = {}
    for line in lines:
        with located(place_of(line.changes.entry)):
            for name in line.changes.columns:
                columns[name] = _values(followed, line.changes, name, line.sources(name, rows, tick), rows)
    ids = unit_column(followed, "id")
    is_first = ~(ids.duplicated() & ids.notna()).to_numpy()
    return rows, clock[tick], columns, tuple(line.summary(is_first) for line in lines)


def _merged(runs: Sequence[Integers]) -> Integers:
    """The distinct numbers of several rising arrays, in order. A stable sort merges them in linear time."""
    numbers = np.concatenate(runs)
    numbers.sort(kind="stable")
    return numbers if (is_new := first_pieces(numbers)).all() else numbers[is_new]


def _ticks(times: Sequence[Floats]) -> tuple[Floats, list[Integers]]:
    """The distinct times, in order, and the position among them of each time of each array."""
    joined = np.concatenate(times)
    some = joined[:: len(joined) // SAMPLE + 1]
    if len(np.unique(some)) > len(some) / 2:
        _, ranks, clock = rank_times(joined)
    else:  # whole days repeat so often that it is quicker to sort only the distinct ones
        codes, values = pd.factorize(joined)
        _, ranks, clock = rank_times(values)
        ranks = ranks[codes]
    return clock, np.split(ranks, np.cumsum([len(each) for each in times[:-1]]))


def _values(followed: Followed, changes: Changes, name: str, sources: Integers, rows: Integers) -> pd.Series:
    """A column's value in each piece. Before its first change, that is the data set's own, if it has one."""
    frame, new = followed.table.frame, changes.values[name]
    if changes.entry.after is not None:
        return pd.Series((sources >= 0).astype(np.int64))
    if not any(folded(str(each)) == folded(name) for each in frame.columns.tolist()):
        return _taken(new, sources)
    own = clean_values(frame, name, followed.table.spec)
    return _taken(_stacked(new, own), np.where(sources >= 0, sources, len(new) + rows))


def _taken(column: pd.Series, positions: Integers) -> pd.Series:
    """The cells at these positions, with an empty one for −1."""
    column = column.astype("boolean") if column.dtype.kind == "b" else column
    return pd.Series(column.array.take(positions, allow_fill=True))


def _stacked(new: pd.Series, own: pd.Series) -> pd.Series:
    """The measurements and then the data set's own values, as one column."""
    if own.isna().all():
        return _taken(new, np.r_[np.arange(len(new)), np.full(len(own), -1)])
    factors = [isinstance(column.dtype, pd.CategoricalDtype) for column in (new, own)]
    if not any(factors) and is_numeric(new) != is_numeric(own):
        raise InputError(
            f"column {new.name!r} holds numbers in one table and text in the other. The data set's column "
            "gives the value before the first measurement, so code them alike, or rename one."
        )
    if any(factors):  # the data set's levels come first, and with them its reference
        named = [column.astype("category").cat.rename_categories(level_name) for column in (own, new)]
        both = pd.Series(union_categoricals(named, ignore_order=True))
        return both.take(np.roll(np.arange(len(both)), len(new)))
    if holds_numbers(new) and holds_numbers(own) and new.dtype != own.dtype:  # so that true is 1
        new, own = (pd.Series(each.to_numpy(np.float64, na_value=np.nan)) for each in (new, own))
    return with_clean_text(pd.concat([new, own], ignore_index=True).to_frame("both"))["both"]
