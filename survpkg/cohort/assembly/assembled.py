"""A table on its way from the raw files to the analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.record import Assembly, Exclusion, Reason
from survpkg.cohort.assembly.shaped import Shaped
from survpkg.config.dataset import DesignSpec
from survpkg.config.joins import Join
from survpkg.config.reader import OtherTable
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Flags, Integers
from survpkg.reading.frames import as_frame
from survpkg.reading.missing import without_codes
from survpkg.reading.names import Names
from survpkg.reading.table import LABELS, Table, require_size


@dataclass(frozen=True)
class Assembled:
    """A table, the keys that give its columns their roles, and the record of the steps so far.

    A row keeps the label that it has in the user's table, so that messages can point there. Rows that were
    cut from one row share its label.
    """

    frame: pd.DataFrame
    spec: DesignSpec  # a step that makes columns for a role puts their names here
    origin: Integers  # each row's position in the user's table
    record: Assembly = field(default_factory=Assembly)
    is_held_out: bool = False  # whether these patients validate a fit, and so need not have every level
    shaped: Shaped | None = None  # once `shape_follow_up` has made columns for the time and the event
    implied: frozenset[str] = frozenset()  # the covariates that `genes.*` stands for, and no list names

    @classmethod
    def of(cls, frame: pd.DataFrame, spec: DesignSpec, is_held_out: bool = False) -> Self:
        """The user's table, before any step."""
        return cls(frame, spec, np.arange(len(frame)), is_held_out=is_held_out)

    def noting(self, **facts: Any) -> Self:
        """The same table, with these fields of the record replaced."""
        return replace(self, record=replace(self.record, **facts))

    def doubting(self, *doubts: str) -> Self:
        """The same table, with more warnings."""
        return self.noting(doubts=(*self.record.doubts, *doubts))

    def without(self, removed: Flags, reason: Reason, rule: str = "", label: str | None = None) -> Self:
        """The table without the `removed` rows, which the record counts."""
        left = (
            replace(self, frame=self.frame[~removed], origin=self.origin[~removed]) if removed.any() else self
        )
        exclusion = Exclusion(reason, int(removed.sum()), len(left.frame), rule, label, left.patient_count())
        return left.noting(exclusions=(*self.record.exclusions, exclusion))

    def patient_count(self) -> int | None:
        """The number of different values of `id`, or None if there is no such column."""
        names = [name for name in self.frame if self.spec.id and folded(str(name)) == folded(self.spec.id)]
        return int(self.frame[names[0]].nunique()) if len(names) == 1 else None


def place_of(other: OtherTable) -> str:
    """An entry of `join` or `time_varying` as a message names it, with its file: `join.genes (expr.tsv)`."""
    key = "join" if isinstance(other, Join) else "time_varying"
    return f"{key}.{other.name}" + ("" if other.path is None else f" ({other.path})")


def read_other(other: OtherTable) -> Table:
    """The table of a join or of measurements, with its `missing_values` emptied and its labels apart.

    Its errors start with `place_of(other)`.
    """
    from survpkg.reading.files import read_file  # slow to import

    with located(place_of(other)):
        table = Table(_given_frame(other)) if other.path is None else read_file(Path(other.path), other)
    frame = table.frame.copy(deep=False)
    labels, frame.attrs = frame.attrs.get(LABELS), {}
    return Table(frame, table.source, labels if isinstance(labels, Mapping) else {})


def _given_frame(other: OtherTable) -> pd.DataFrame:
    frame = other.table
    if frame is None:
        raise InputError("path: is required, or in Python a DataFrame as table.")
    frame = as_frame(frame, "table")
    if frame.empty:
        raise InputError("the table has no rows of data.")
    require_size(*frame.shape)
    for name in other.missing_values if isinstance(other.missing_values, dict) else ():
        with located("missing_values"):
            Names(map(str, frame.columns), "column").find(name)
    return without_codes(frame, other.missing_values)
