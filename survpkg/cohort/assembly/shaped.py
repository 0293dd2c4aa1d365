"""What the checks of a table need to know once its follow-up has been shaped."""

from dataclasses import dataclass, replace

import numpy as np

from survpkg.cohort.assembly.record import Assembly
from survpkg.numerics.arrays import Flags, Integers

# In `Shaped.endings`, beside the numbers of an endpoint's parts.
NO_PART, EVENT_CUT, COMPETING_CUT = -1, -2, -3


@dataclass(frozen=True)
class Shaped:
    """The columns that `shape_follow_up` used and made, and how each row of its table came about."""

    roles: dict[str, str]  # the user's own columns, as `DesignSpec.roles` names them
    sources: tuple[str, ...]  # the columns of the raw times and events, which can't be covariates
    made: tuple[str, ...]  # the columns whose missing values are empty cells already
    gaps: dict[str, int]  # the empty cells of the raw times and events, by column
    endings: Integers  # the part of the endpoint that ends each row, or else one of the numbers above
    changing: tuple[str, ...] = ()  # the columns that change from one piece to the next
    piece_of: Integers | None = None  # if rows were cut: the rising number of the row that each was cut from

    def recounted(self, record: Assembly, kept: Flags) -> Assembly:
        """The record, with its events counted among the `kept` rows."""
        endings = self.endings[kept]
        parts = (replace(part, count=int(np.sum(endings == k))) for k, part in enumerate(record.endpoint))
        return replace(record, endpoint=tuple(parts), events_cut=int(np.sum(endings == EVENT_CUT)))


def first_pieces(piece_of: Integers) -> Flags:
    """Which pieces are the first of their row."""
    return np.r_[True, piece_of[1:] != piece_of[:-1]][: len(piece_of)]


def last_pieces(piece_of: Integers) -> Flags:
    """Which pieces are the last of their row."""
    return np.roll(first_pieces(piece_of), -1)
