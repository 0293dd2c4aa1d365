"""The overview of a table: how it was read, and which of its rows were used."""

from dataclasses import dataclass, field

from survpkg.cohort.assembly.record import Assembly
from survpkg.errors import listing
from survpkg.outcomes import kind_of
from survpkg.outcomes.outcome import Outcome
from survpkg.terms.variables import Variable


@dataclass(frozen=True)
class Step:
    """A pattern of missing values: so many `rows` lack these columns.

    As a step of a monotone pattern, those rows lack the columns of all later steps too.
    """

    columns: tuple[str, ...]
    rows: int


@dataclass(frozen=True)
class Overview:
    """What a reader should know about the rows behind a fit."""

    rows_read: int
    rows: int
    events: int  # or the complete rows, if nothing can be censored
    missing: dict[str, int] = field(default_factory=dict)  # empty cells by column, in the rows dropped
    zero_weight_rows: int = 0
    roles: dict[str, str] = field(default_factory=dict)  # the column of `time`, of `event` and so on
    event_codes: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()  # under `missing: model`
    zero_times: str | None = None  # the rows whose time is 0, as a message names them
    source: tuple[str, ...] = ()  # how the file was read
    copied_rows: int = 0  # those that repeat a patient's `id` and add nothing
    censored_codes: dict[str, int] = field(default_factory=dict)  # how many rows have each
    competing_codes: dict[str, int] = field(default_factory=dict)
    follow_up: tuple[float, ...] = ()  # the longest time in each stratum
    strata_by: tuple[Variable, ...] = ()
    missing_values: tuple[str, ...] | dict[str, tuple[str, ...]] = ()
    mean_weight: float = 1.0
    fractional_weights: bool = False
    # Under `missing: impute`: the empty cells by column in the rows kept, and the commonest patterns of them.
    imputes: bool = False
    gaps: dict[str, int] = field(default_factory=dict)
    rows_with_gaps: int = 0
    patterns: tuple[Step, ...] = ()
    auxiliary: tuple[Variable, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)  # those that the file gives the columns in use
    doubts: tuple[str, ...] = ()  # warnings that the table may not mean what the config takes it to
    assembly: Assembly = field(default_factory=Assembly)  # how the `rows_read` were made from the raw tables
    # If `time_varying` cut the rows: into how many pieces. Every other count is of the rows before the cut.
    pieces: int | None = None
    shortened_rows: int = 0  # the rows used that lost their time before a first measurement
    subgroups: tuple[Variable, ...] = ()  # the columns of `exposure.subgroups`

    def variance(self, asked: str | None) -> str:
        """The kind of variance. Unless one is `asked`, it is robust if the weights aren't whole numbers."""
        return asked or ("robust" if self.fractional_weights else "model")

    def hazard(self, asked: str | None) -> str | None:
        """The hazard that is modelled. If no row has a competing event, the two kinds are one: None."""
        return asked if self.competing_codes else None

    @property
    def has_table(self) -> bool:
        """Whether the rows came from a table. They did not if the user gave their own equations."""
        return bool(self.roles)

    @property
    def models_missingness(self) -> bool:
        """Whether incomplete rows are kept, with a model of why they are incomplete (`missing: model`)."""
        return bool(self.steps)

    @property
    def changing(self) -> set[str]:
        """The columns that change during follow-up. Under a landmark none does."""
        entries = self.assembly.changing if "time_varying" in self.roles else ()
        return {name for entry in entries for name in entry.columns}

    @property
    def enters_late(self) -> bool:
        """Whether follow-up may begin after time 0: at the user's `entry`, or at a first measurement."""
        return "entry" in self.roles or bool(self.shortened_rows)

    @property
    def has_entry(self) -> bool:
        """Whether the rows have entry times: the user's own, or those of the pieces of `time_varying`."""
        return "entry" in self.roles or "time_varying" in self.roles

    @property
    def clusters_patients(self) -> bool:
        """Whether a patient may have several rows: they were cut, or are clustered with an `id` or entry."""
        is_clustered = "cluster" in self.roles and ("id" in self.roles or "entry" in self.roles)
        return is_clustered or "time_varying" in self.roles

    @property
    def outcome(self) -> type[Outcome]:
        """The kind of outcome, with its words. A user's own equations have none."""
        return kind_of(self.roles)

    @property
    def causes(self) -> tuple[str | None, ...]:
        """None for the event of interest, and then each competing code that some row has."""
        return None, *self.competing_codes

    def role_notes(self) -> dict[str, str]:
        """What was found in the columns of some roles, as words to follow their names."""
        censored, competing = (
            listing(f"{code} ({count})" for code, count in codes.items()) or "none"
            for codes in (self.censored_codes, self.competing_codes)
        )
        events = f"{self.events} events, coded {' or '.join(self.event_codes)}"
        events = (
            f"{self.events} events, where it is filled"
            if "interval" in self.roles
            else f"{events}; censored: {censored}"
        )
        notes = {"event": f": {events}", "competing": f": {competing}"}
        if self.fractional_weights:
            notes["case_weights"] = ": not whole numbers, so the variance is robust by default"
        return notes

    @property
    def counted(self) -> str:
        """The noun for what `events` counts."""
        return "events" if "event" in self.roles else "complete rows" if self.models_missingness else "rows"

    @property
    def incomplete_rows(self) -> int:
        """The number of rows that were left out for their empty cells."""
        return self.rows_read - self.rows - self.zero_weight_rows - self.copied_rows
