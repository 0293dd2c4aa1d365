"""What was done to assemble a table, as the write-up tells it and the artifacts store it."""

from dataclasses import dataclass
from typing import Literal

# Why rows were left out: they had no match in a join; they failed a rule of `where`, or had an empty cell in
# it; they were merged into another row of their patient; or their follow-up ended by the landmark, with an
# event of any kind or without, or began after it; or it began only when `censor_at` ended it.
Reason = Literal[
    "unmatched",
    "failed",
    "undecided",
    "merged",
    "early_event",
    "early_censoring",
    "late_entry",
    "past_the_end",
]


@dataclass(frozen=True)
class Exclusion:
    """The rows that one rule left out. A rule of `where` is recorded even if it leaves out none."""

    reason: Reason
    removed: int
    left: int
    rule: str = ""  # the expression of `where`, or the name of the join
    label: str | None = None  # the user's words for the rule
    patients_left: int | None = None  # if the data set has an `id`


@dataclass(frozen=True)
class JoinedTable:
    """A table whose columns were added, and how well its keys matched."""

    name: str
    by: tuple[str, ...]
    columns: int
    matched: int  # of the data set's rows
    unmatched: int
    unused: int  # of the joined table's rows
    source: tuple[str, ...] = ()  # how its file was read
    chosen_by: tuple[str, ...] = ()  # the rules of `where` that chose among the rows of a repeated key


@dataclass(frozen=True)
class SourceColumn:
    """How a column in an expression was read, so that new patients' cells are read in the same way."""

    name: str
    kind: Literal["number", "truth", "text", "date", "empty"]
    levels: tuple[str, ...] = ()  # of text, if they are few or have an order
    ranked: int = 0  # how many of the levels, from the first, are in an order
    exact: bool = False  # whether its levels may differ by case alone


@dataclass(frozen=True)
class EventPart:
    """One kind of event in an endpoint."""

    time: str
    event: str  # its column
    codes: tuple[str, ...]  # those that mean the event
    competes: bool
    count: int  # the patients whose follow-up it ends, after any landmark and `censor_at`
    code: str = ""  # if it competes: its code among `Overview.competing_codes`


@dataclass(frozen=True)
class ChangingColumns:
    """Covariates that change during follow-up: a flag, or measurements that are carried forward."""

    name: str
    columns: tuple[str, ...]
    time: str  # the column with the time of each change
    is_flag: bool
    patients: int  # those in whom the flag turns on during follow-up, or who have any measurement
    measurements: int = 0  # those that are used


@dataclass(frozen=True)
class Assembly:
    """All that was done to a table before its columns got their roles."""

    rows_read: int | None = None  # of the first table; None if nothing was done
    patients_read: int | None = None  # if the data set has an `id`
    exclusions: tuple[Exclusion, ...] = ()
    joins: tuple[JoinedTable, ...] = ()
    derived: tuple[tuple[str, str], ...] = ()  # each new column's name and expression, in order
    sources: tuple[SourceColumn, ...] = ()  # the columns that `derive` and `where` read
    # If `covariates` isn't listed: the columns that `where` made constant, or that are tied to the outcome.
    not_covariates: tuple[str, ...] = ()
    endpoint: tuple[EventPart, ...] = ()
    landmark: float | None = None
    censor_at: float | None = None
    events_cut: int = 0  # the events after `censor_at`, which count as censored
    changing: tuple[ChangingColumns, ...] = ()  # under a landmark they are fixed at their value then
    doubts: tuple[str, ...] = ()
    ordered: tuple[str, ...] = ()  # the columns of `levels`

    @property
    def is_composite(self) -> bool:
        """Whether the event of interest is the first of several kinds."""
        return sum(not part.competes for part in self.endpoint) > 1
