"""Which columns impute which, in a table with too many for every model to hold them all.

The outcome's model holds the few columns that predict the outcome, the incomplete columns, and the few that
predict those. An incomplete column is fitted on the columns of that model and on its own few predictors. As
in double selection, a column that is left out has too little to do with either to bias much.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from survpkg.catalog import ESTIMATORS
from survpkg.cohort.design import Design
from survpkg.cohort.patients import uncut
from survpkg.config.analysis import AnalysisSpec
from survpkg.estimators.interface import ManyFits
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.neighbours import BLOCK, find_neighbours, least_share, unit_columns
from survpkg.terms.encoder import Encoder
from survpkg.terms.term import Term
from survpkg.terms.typical import TypicalValues

# Every model holds every term if there are at most FEW_TERMS, or at most MOST_TERMS with enough events each.
FEW_TERMS, MOST_TERMS, EVENTS_PER_TERM = 30, 200, 5
# The most predictors that are chosen for the outcome, and for one term of an incomplete column.
MOST_OF_OUTCOME, MOST_OF_TERM = 15, 5


def room_for_terms(design: Design, spec: AnalysisSpec) -> int:
    """How many terms the models that impute may have."""
    return int(np.clip(design.event_count(spec.variance) / EVENTS_PER_TERM, FEW_TERMS, MOST_TERMS))


def is_wide(design: Design, spec: AnalysisSpec) -> bool:
    """Whether the design has too many terms for each model to hold them all."""
    return len(design.encoder.terms) > room_for_terms(design, spec)


@dataclass(frozen=True)
class Predictors:
    """The terms of the outcome's model, and the columns on which each incomplete column is fitted."""

    terms: Integers
    of_column: Mapping[str, list[str]]

    @classmethod
    def of(cls, design: Design, spec: AnalysisSpec) -> Self:
        encoder, sources = design.encoder, sorted(design.encoder.sources)
        gaps = {
            name: count
            for name in sources
            if (count := design.covariate_weights @ np.isnan(design.values[name]))
        }
        if not is_wide(design, spec):
            others = {name: [other for other in sources if other != name] for name in gaps}
            return cls(np.arange(len(encoder.terms)), others)
        steps, terms_of = _ForwardSteps(design, spec), _terms_by_column(encoder)
        near = steps.of_columns({name: terms_of[name] for name in gaps})
        held = {name for curve in encoder.curves for name in curve.sources}
        held |= {each.name for each in design.overview.auxiliary} | {encoder.exposure or ""}
        held = {*sources} & held | steps.of_outcome()
        # An incomplete column that finds no room has few gaps and a weak effect. The outcome then has no say
        # in its values.
        for name in sorted(gaps, key=lambda name: -gaps[name]):
            wider = held | near[name] | {name}
            if sum(len(terms_of[each]) for each in wider) <= room_for_terms(design, spec):
                held = wider
        held = held or {sources[0]}
        terms = np.flatnonzero([columns <= held for columns in encoder.columns_of_terms])
        return cls(terms, {name: sorted((held | near[name]) - {name}) for name in gaps})


class _ForwardSteps:
    """Forward selection among a design's terms, whose empty cells hold their term's mean."""

    def __init__(self, design: Design, spec: AnalysisSpec):
        # The choice must depend neither on how rows are cut, nor on the zeros of a product's parts.
        design = uncut(design)[0].recentred(TypicalValues.of(design.encoder, with_powers=False))
        self._design, self._spec, self._sources = design, spec, design.encoder.columns_of_terms
        self._columns = unit_columns(design.filled_with_means, design.weights, design.outcome.stratum)
        self._share = least_share(len(self._sources), design.counts(spec.variance)[design.first_rows].sum())

    def of_outcome(self) -> set[str]:
        """The columns that predict the residuals of any cause, in a model with no terms."""
        design, count = self._design, len(self._sources)
        residuals = unit_columns(
            np.column_stack([*self._residuals()]), design.weights, design.outcome.stratum
        )
        groups = np.r_[np.zeros(count, np.int64), np.ones(residuals.shape[1], np.int64)]
        columns, targets = np.hstack([self._columns, residuals]), np.flatnonzero(groups)
        found = find_neighbours(columns, targets, groups, self._share, MOST_OF_OUTCOME)
        return {name for each in found for position in each for name in self._sources[position]}

    def of_columns(self, terms_of: Mapping[str, list[int]]) -> dict[str, set[str]]:
        """For each of some columns, given with the positions of its terms, the columns that predict it."""
        numbers = {columns: number for number, columns in enumerate(self._sources)}
        groups, near = (
            np.array([numbers[each] for each in self._sources]),
            {name: set[str]() for name in terms_of},
        )
        pairs = [(name, k) for name, terms in terms_of.items() for k in terms if len(self._sources[k]) == 1]
        for first in range(0, len(pairs), BLOCK):
            names, targets = zip(*pairs[first : first + BLOCK], strict=True)
            found = find_neighbours(self._columns, np.array(targets), groups, self._share, MOST_OF_TERM)
            for name, positions in zip(names, found, strict=True):
                near[name].update(*(self._sources[position] for position in positions))
        return near

    def _residuals(self) -> Iterator[Floats]:
        keys = {"estimator": self._spec.quickest, "initial": "unpenalized", "hazard": None}
        design, spec = self._design, self._spec.model_copy(update=keys)
        empty = replace(design, encoder=Encoder((Term("", ""),)), matrix=np.zeros((len(design.weights), 1)))
        for outcome in map(design.outcome.of_cause, range(len(design.overview.causes))):
            if outcome.has_event.any():
                model = ESTIMATORS[spec.estimator].build(replace(empty, outcome=outcome), spec)
                yield cast(ManyFits, model).residuals(np.zeros(1))


def _terms_by_column(encoder: Encoder) -> dict[str, list[int]]:
    """The positions of the terms that each column has a part in."""
    terms_of: dict[str, list[int]] = {name: [] for name in encoder.sources}
    for position, columns in enumerate(encoder.columns_of_terms):
        for name in columns:
            terms_of[name].append(position)
    return terms_of
