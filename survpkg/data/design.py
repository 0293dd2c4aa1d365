"""The checked, numeric form of a data set, which is all that later stages see of it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np

from survpkg.data.curves import Curve, KernelCurve
from survpkg.errors import listing
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.reading.names import Names

# The draw for a small part of a patient can underflow to 0, which would leave a risk set empty.
LEAST_MULTIPLIER = 1e-10


@dataclass(frozen=True)
class Term:
    """A column of the design matrix: a numeric covariate, one level of a factor, or a piece of a curve."""

    name: str
    covariate: str
    scale: float  # the standard deviation, with divisor n
    gap: float | None  # the distance between its values, if it takes only two
    reference: str | None  # the level that a factor's term is compared with
    linear: bool = True
    mean: float = 0.0


@dataclass(frozen=True)
class Variable:
    """A covariate as it was read: a factor's levels with their counts, or else a range of numbers."""

    name: str
    levels: dict[str, int]
    reference: str | None = None
    span: tuple[float, float] | None = None
    exact: bool = False  # whether its levels may differ by case alone

    def describe(self) -> str:
        if self.span is not None:
            return f"numbers from {self.span[0]:g} to {self.span[1]:g}"
        counts = listing((f"{level} ({count})" for level, count in self.levels.items()), limit=20)
        return f"levels {counts}, with {self.reference} as the reference"


@dataclass(frozen=True)
class Step:
    """A step of a monotone pattern: `rows` lack these columns and those of all later steps, and no others."""

    columns: tuple[str, ...]
    rows: int


@dataclass(frozen=True)
class Overview:
    """What a reader should know about the rows and terms behind a fit."""

    terms: tuple[Term, ...]  # the linear ones first
    curves: tuple[Curve, ...]  # the splines
    rows_read: int
    rows: int
    events: int  # or the complete rows, if nothing can be censored
    missing: dict[str, int]  # empty cells by column, in the rows that were dropped
    zero_weight_rows: int
    roles: dict[str, str]  # the column of `time`, of `event` and so on
    event_codes: tuple[str, ...]
    strata: tuple[str, ...]
    obstacle: str | None = None  # why there can be no unpenalized fit
    kernel: KernelCurve | None = None
    steps: tuple[Step, ...] = ()  # under `missing: model`
    zero_times: str | None = None  # the rows whose time is 0, as a message names them
    source: tuple[str, ...] = ()  # how the file was read
    covariates: tuple[Variable, ...] = ()  # those of the linear terms, and of `by`
    copied_rows: int = 0  # those that repeat a patient's `id` and add nothing
    censored_codes: dict[str, int] = field(default_factory=dict)  # how many rows have each
    follow_up: tuple[float, ...] = ()  # the longest time in each stratum
    strata_by: tuple[Variable, ...] = ()
    missing_values: tuple[str, ...] | dict[str, tuple[str, ...]] = ()
    mean_weight: float = 1.0
    fractional_weights: bool = False
    candidates: int | None = None  # if these terms passed a screen, how many there were before it
    doubts: tuple[str, ...] = ()  # warnings that the table may not mean what the config takes it to

    def variance(self, asked: str | None) -> str:
        """Weights that aren't whole numbers can't count patients, so they default to the robust variance."""
        return asked or ("robust" if self.fractional_weights else "model")

    @property
    def counted(self) -> str:
        """What `events` counts."""
        return "events" if "event" in self.roles else "complete rows" if self.steps else "rows"

    @property
    def all_curves(self) -> list[Curve | KernelCurve]:
        return [*self.curves] if self.kernel is None else [*self.curves, self.kernel]

    @property
    def incomplete_rows(self) -> int:
        return self.rows_read - self.rows - self.zero_weight_rows - self.copied_rows

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @cached_property
    def scale(self) -> Floats:
        return np.array([term.scale for term in self.terms])

    @cached_property
    def linear(self) -> Flags:
        return np.array([term.linear for term in self.terms], bool)

    @property
    def linear_terms(self) -> list[Term]:
        return [term for term in self.terms if term.linear]

    def factor_correlations(self) -> dict[int, Floats]:
        """The correlation matrix of each factor that has several terms, by the first one's position."""
        correlations = {}
        for _, group in groupby(enumerate(self.linear_terms), lambda pair: pair[1].covariate):
            positions, terms = zip(*group, strict=True)
            if len(terms) > 1:
                shares = np.array([term.mean for term in terms])
                root_odds = np.sqrt(shares / (1 - shares))
                correlations[positions[0]] = np.diag(1 / (1 - shares)) - np.outer(root_odds, root_odds)
        return correlations

    def terms_of(self, covariates: Collection[str]) -> Flags:
        """Which terms belong to the given covariates."""
        if covariates:
            names = [*(term.covariate for term in self.terms), *(curve.of for curve in self.all_curves)]
            names += [covariate.name for covariate in self.covariates]
            covariates = set(map(Names(names, "covariate").find, covariates))
        return np.array([term.covariate in covariates for term in self.terms], bool)


@dataclass(frozen=True)
class Outcome:
    """Each row is followed over (entry, time], in its stratum. Without delayed entry, `entry` is None.

    A `response` takes the place of the time, and without an `event` column every row is an event.
    """

    time: Floats
    event: Flags
    entry: Floats | None
    stratum: Integers

    def take(self, rows: Flags) -> "Outcome":
        entry = None if self.entry is None else self.entry[rows]
        return Outcome(self.time[rows], self.event[rows], entry, self.stratum[rows])


@dataclass(frozen=True)
class Design:
    """The rows that are fitted, in the order of the user's table."""

    overview: Overview
    outcome: Outcome
    matrix: Floats  # (rows, terms), on the covariates' own scale; NaN where missing, under `missing: model`
    weights: Floats
    cluster: Integers | None
    kernel_values: Floats | None = None  # the column of the kernel term, which is not in `matrix`
    multipliers: Floats | None = None  # how many times a replicate counts each row

    def multiplier_draws(self, variance: str | None) -> Callable[[np.random.Generator], Floats]:
        """A function that draws an Exp(1) multiplier for each independent unit, and gives it to its rows.

        Under the model variance a row of weight w is w patients, and gets the mean of w such draws.
        """
        units = self.units()
        patients = np.ones(units.max() + 1)
        if self.cluster is None and self.overview.variance(variance) == "model":
            patients[units] = self.weights
        return lambda generator: (generator.standard_gamma(patients) / patients).clip(LEAST_MULTIPLIER)[units]

    def units(self) -> Integers:
        """Number each row's independent unit from 0, in a way that doesn't depend on the order of the rows.

        A unit is a cluster, or else the row itself. Rows that tie on every key are interchangeable.
        """
        if self.cluster is not None:
            return self.cluster
        outcome = self.outcome
        keys = [self.weights, *self.matrix.T[np.argsort(self.overview.names)]]
        keys += [key for key in (self.kernel_values, outcome.entry) if key is not None]
        return np.argsort(np.lexsort([*keys, outcome.event, outcome.time, outcome.stratum]))
