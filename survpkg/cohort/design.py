"""The checked, numeric form of a data set, which is all that later stages see of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from survpkg.cohort.overview import Overview
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.ordering import order_by_keys
from survpkg.outcomes.outcome import Outcome
from survpkg.terms.encoder import Encoder
from survpkg.terms.periods import START
from survpkg.terms.term import SourceValues
from survpkg.terms.typical import TypicalValues

# The draw for a small part of a patient can underflow to 0, which would leave a risk set empty.
LEAST_MULTIPLIER = 1e-10


def order_within(units: Integers, entry: Floats) -> Integers:
    """The order of the rows by unit, and then by entry. It is quick if each unit's rows are in order."""
    order = np.argsort(units, kind="stable")
    goes_back = (np.diff(entry[order]) < 0) & (np.diff(units[order]) == 0)
    return np.lexsort([entry, units]) if goes_back.any() else order


@dataclass(frozen=True)
class RowLinks:
    """What ties each row to its patient and to the user's table. A link that isn't needed is None."""

    # If some patient's follow-up is in several rows, one after another: the number of each row's patient.
    person: Integers | None = None
    # The rows that only continue the one before, with the same values and no event between, if there are any.
    continues: Flags | None = None
    table_row: Integers | None = None  # under `missing: impute`: each row's position in the user's table
    imputed_with: Integers | None = None  # rows of one number are one patient's, so may share imputed values
    cut_from: Integers | None = None  # under `periods`: which of the rows used each piece was cut from
    piece_of: Integers | None = None  # under `time_varying`: a number for the row that each was cut from
    copy_of: Integers | None = None  # in a bootstrap resample: the unit that each row was drawn from

    def take(self, rows: Flags | Integers) -> RowLinks:
        return RowLinks(**{name: link[rows] for name, link in vars(self).items() if link is not None})


@dataclass(frozen=True)
class Cohort:
    """The checked rows, in the order of the user's table."""

    overview: Overview
    outcome: Outcome
    values: SourceValues
    weights: Floats
    cluster: Integers | None
    multipliers: Floats | None = None  # how many times a replicate counts each row
    links: RowLinks = RowLinks()

    @property
    def first_pieces(self) -> Flags | slice:
        """The first piece of each row that was cut into periods, or every row if none was."""
        return slice(None) if self.links.cut_from is None else np.diff(self.links.cut_from, prepend=-1) != 0

    @property
    def first_rows(self) -> Flags:
        """The row with which each patient's follow-up begins, in whatever order the rows are."""
        first = np.ones(len(self.weights), bool)
        patient = self.links.cut_from if self.links.person is None else self.links.person
        if patient is not None and self.outcome.entry is not None:
            order = order_within(patient, self.outcome.entry)
            first[order] = np.diff(patient[order], prepend=-1) != 0
        return first

    @property
    def covariate_weights(self) -> Floats:
        """The weights for a covariate's mean, scale or quantile, in which a row that was cut counts once."""
        return self.weights if self.links.continues is None else self.weights * ~self.links.continues

    @property
    def mean_weight(self) -> float:
        """The mean case weight, without the rows that only continue another."""
        continues = self.links.continues
        return float((self.weights if continues is None else self.weights[~continues]).mean())

    @property
    def counted_rows(self) -> Flags:
        """The rows that `Overview.events` counts: the events, or the complete rows under `missing: model`."""
        if not self.overview.models_missingness:
            return self.outcome.has_event
        return self.outcome.has_event & np.isfinite([*self.values.values()]).all(axis=0)

    def event_count(self, variance: str | None) -> float:
        """The number of events, or of complete rows under `missing: model`. A weight may count several."""
        if "case_weights" not in self.overview.roles:
            return self.overview.events
        return float(self.counts(variance) @ self.counted_rows)

    def counts(self, variance: str | None) -> Floats:
        """How many patients each row stands for: its case weight, unless that is a sampling weight."""
        return self.weights if self.overview.variance(variance) == "model" else np.ones(len(self.weights))

    def take(self, rows: Flags | Integers) -> Cohort:
        """The cohort of these rows, with its counts of rows and events updated."""
        values = {name: column[rows] for name, column in self.values.items()}
        outcome, weights, links = self.outcome.take(rows), self.weights[rows], self.links.take(rows)
        cluster = None if self.cluster is None else self.cluster[rows]
        multipliers = None if self.multipliers is None else self.multipliers[rows]
        overview = replace(self.overview, rows=len(weights), events=int(self.counted_rows[rows].sum()))
        return Cohort(overview, outcome, values, weights, cluster, multipliers, links)


@dataclass(frozen=True, kw_only=True)
class Design(Cohort):
    """A cohort with its covariates encoded as the columns of a design matrix."""

    encoder: Encoder
    matrix: Floats  # (rows, terms), on the covariates' own scale; NaN where missing, under `missing: model`
    why_no_full_fit: str | None = None  # if the design alone shows that there is no unpenalized fit
    # The rows used, before any cut into periods, under their labels. It may have the columns `row` and `id`.
    identifiers: pd.DataFrame | None = None
    table_rows: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # those rows' positions

    @classmethod
    def of(cls, cohort: Cohort, encoder: Encoder) -> Self:
        """Encode a cohort. The terms keep the encoder's scales: `take_terms` measures them afresh."""
        parts = {each.name: getattr(cohort, each.name) for each in fields(Cohort)}
        if cohort.cluster is not None:
            parts["cluster"] = np.unique(cohort.cluster, return_inverse=True)[1]
        return cls(**parts, encoder=encoder, matrix=encoder.encode(cohort.values, len(cohort.weights)))

    def recentred(self, typical: TypicalValues, encoder: Encoder | None = None) -> Self:
        """The same model, with the effects at typical values as its coefficients.

        The recentred terms are measured on these rows, unless an `encoder` has measured them already.
        """
        if not typical.moves_any:
            return self
        matrix = typical.recentred(self.matrix)
        encoder = encoder or self.encoder.measured(matrix, self.covariate_weights)
        return replace(self, matrix=matrix, encoder=encoder)

    def with_rows(self, rows: Flags | Integers) -> Self:
        """The design of some of the rows, with the terms and their scales as they are."""
        cohort = self.take(rows)
        if cohort.cluster is not None:
            cohort = replace(cohort, cluster=np.unique(cohort.cluster, return_inverse=True)[1])
        return replace(self, **vars(cohort), matrix=self.matrix[rows], identifiers=None)

    @property
    def incomplete(self) -> Flags:
        """The rows in which some term is missing."""
        return np.asarray(np.isnan(self.matrix).any(axis=1))

    @property
    def filled_with_means(self) -> Floats:
        """The matrix with each term's mean in its empty cells."""
        if not (self.overview.imputes and (is_empty := np.isnan(self.matrix)).any()):
            return self.matrix
        matrix, weights = np.nan_to_num(self.matrix), self.covariate_weights
        return matrix + is_empty * (weights @ matrix / (weights @ ~is_empty).clip(1e-300))

    @property
    def uncentred(self) -> Floats:
        """The matrix with each term of a period as its covariate's own value there, and 0 elsewhere."""
        if not self.encoder.periods:
            return self.matrix
        start, centres = self.values[START], self.encoder.centres
        holds = np.array([term.holds_from(start) for term in self.encoder.terms]).reshape(-1, len(start))
        return self.matrix + holds.T * centres

    @property
    def needs_imputing(self) -> bool:
        return self.overview.imputes and bool(self.incomplete.any())

    @property
    def kernel_values(self) -> Floats | None:
        return None if self.encoder.kernel is None else self.values[self.encoder.kernel.of]

    def multiplier_draws(self, variance: str | None) -> Callable[[np.random.Generator], Floats]:
        """A function that draws an Exp(1) multiplier for each independent unit, and gives it to its rows.

        Under the model variance a row of weight w is w patients, and gets the mean of w such draws.
        """
        units = self.units()
        patients = np.ones(units.max() + 1)
        if "cluster" not in self.overview.roles and self.overview.variance(variance) == "model":
            patients[units] = self.weights
        return lambda generator: (generator.standard_gamma(patients) / patients).clip(LEAST_MULTIPLIER)[units]

    @property
    def _term_keys(self) -> list[Floats]:
        """The terms' columns as keys for `order_by_keys`.

        A product's order depends on its parts' zeros, so the products count least.
        """
        products = {each.name for each in self.encoder.derived if len(each.parts) > 1}
        is_plain = [term.covariate not in products for term in self.encoder.terms]
        return [
            self.matrix[:, term] for term in np.lexsort([np.array(self.encoder.names), np.array(is_plain)])
        ]

    def units(self) -> Integers:
        """Number each row's independent unit from 0, in a way that doesn't depend on the order of the rows.

        A unit is a cluster, or else the row itself. Rows that tie on every key are interchangeable.
        """
        if self.cluster is not None:
            return self.cluster
        units = np.empty(len(self.weights), np.int64)
        units[order_by_keys(self.unit_keys())] = np.arange(len(units))
        return units

    def unit_keys(self) -> list[np.ndarray]:
        """Keys for `order_by_keys` that put the rows in the order of their `units`."""
        if self.cluster is not None:
            return [self.cluster]
        curve = [] if self.kernel_values is None else [self.kernel_values]
        return [self.weights, *self._term_keys, *curve, *self.outcome.sort_keys(by="stratum")]

    def order_by_entry(self) -> Integers:
        """An order of the rows that doesn't depend on the table's, with earlier entries first."""
        # The group and the sources part only rows that have the same terms.
        group = [] if self.outcome.censoring_group is None else [self.outcome.censoring_group]
        keys = [*group, *(self.values[name] for name in sorted(self.encoder.sources)), *self._term_keys]
        return order_by_keys([*keys, self.weights, *self.outcome.sort_keys(by="entry")])
