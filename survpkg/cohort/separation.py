"""Levels with no events, whose coefficients have no finite estimate, and what can still be estimated.

If a direction v gives every event the same v′z, and some other rows a lower one, the fit improves without end
along v. In the limit those rows have no risk and drop out, and the other rows decide all that they can.
"""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.terms.periods import START

# A combination of standardised terms with less variance than this is constant, and a smaller loading is 0.
NO_VARIANCE, NO_LOADING = 1e-12, 1e-6


@dataclass(frozen=True)
class Separation:
    """The rows and terms that are left in the limit of a fit in which some level has no events."""

    rows: Flags  # the rows that stay at risk in the limit
    fitted: Integers  # the positions of as many terms as those rows can tell apart
    unbounded: Flags  # the terms whose coefficients those rows don't decide

    @classmethod
    def of(cls, design: Design, is_cox: bool) -> Self | None:
        """The separation, if two-valued terms or their products mark out some rows with no events."""
        event, terms = design.outcome.has_event, design.encoder.terms
        marks = np.array([term.gap is not None for term in terms], bool)
        for product, parts in design.encoder.parts_of_products().items():
            marks[product] |= marks[parts].all()  # it has more values unless each part has a 0
        if design.overview.models_missingness or design.why_no_full_fit is not None:
            return None
        if event.all() or not marks.any():
            return None
        columns = design.matrix[:, marks] / design.encoder.scale[marks]
        rows = _rows_at_risk(columns[:, ~np.isnan(columns).any(axis=0)], _baselines(design, is_cox), event)
        return None if rows is None else cls.given(design, rows, is_cox)

    @classmethod
    def given(cls, design: Design, rows: Flags, is_cox: bool) -> Self:
        """The separation in which these rows stay at risk: which terms they can estimate, and which not."""
        from scipy.linalg import qr

        matrix = design.matrix / design.encoder.scale
        gaps = np.isnan(matrix)
        matrix[gaps] = np.sin(np.arange(gaps.sum()))  # an imputed value could be anything, so all differ
        shifted = _less_an_event(matrix, _baselines(design, is_cox), design.outcome.has_event)
        free = _constant_directions(shifted[rows])
        spare = qr(free.T, mode="r", pivoting=True)[1][: free.shape[1]] if free.size else []
        return cls(rows, np.setdiff1d(np.arange(len(free)), spare), np.linalg.norm(free, axis=1) > NO_LOADING)

    def limit_of(self, design: Design) -> Design:
        """The design of the rows and terms that are left, whose fit is the limit of the given design's."""
        rest = design.with_rows(self.rows)
        matrix = rest.matrix[:, self.fitted]
        encoder = design.encoder.only(self.fitted).measured(matrix, rest.covariate_weights)
        return replace(rest, encoder=encoder, matrix=matrix)

    def names(self, design: Design) -> list[str]:
        """The names of the terms that have no finite estimate."""
        return list(compress(design.encoder.names, self.unbounded))


def levels_without_events(design: Design) -> list[str]:
    """Phrases such as `stage is IV`, for each level of a factor or of a two-valued number with no events."""
    found, event = [], design.outcome.has_event
    two_valued = {term.covariate for term in design.encoder.terms if term.gap is not None}
    for each in (each for each in design.encoder.covariates if each.name in two_valued):
        names = {value: f"{value:g}" for value in each.span or ()} | dict(enumerate(each.levels))
        seen = set(np.unique(design.values[each.name][event]).tolist())
        found += [f"{each.name} is {name}" for value, name in names.items() if value not in seen]
    return found


def _baselines(design: Design, is_cox: bool) -> Integers:
    """The number of each row's baseline. In Cox's model each period has one of its own."""
    if not (is_cox and design.encoder.periods):
        return design.outcome.stratum
    cuts = np.unique([cut for each in design.encoder.periods for cut in each.cuts])
    return design.outcome.stratum * (len(cuts) + 1) + cuts.searchsorted(design.values[START], side="right")


def _rows_at_risk(columns: Floats, cells: Integers, event: Flags) -> Flags | None:
    """The rows that stay at risk in the limit, or None if no direction v puts any row below the events.

    A linear programme finds the v that puts the most kinds of row there.
    """
    among_events = _less_an_event(columns[event], cells[event], event[event])
    if not columns.shape[1] or not _constant_directions(among_events).size:
        return None
    from scipy.optimize import linprog  # slow to import, and few designs get this far
    from scipy.sparse import csr_array, eye_array, hstack

    shifted = _less_an_event(columns, cells, event)
    points = (shifted @ _constant_directions(shifted[event])).round(9)
    points, kind = np.unique(points, axis=0, return_inverse=True)
    count, width = points.shape
    # Maximise Σ s, with v′z + s ≤ 0 and 0 ≤ s ≤ 1 for each kind of row.
    found = linprog(
        np.r_[np.zeros(width), -np.ones(count)],
        hstack([csr_array(points), eye_array(count)]),
        np.zeros(count),
        bounds=[(None, None)] * width + [(0, 1)] * count,
    )
    is_below = found.x[width:] > 0.5 if found.success else np.zeros(count, bool)
    return ~is_below[kind.ravel()] if is_below.any() else None


def _less_an_event(columns: Floats, cells: Integers, event: Flags) -> Floats:
    """Each row minus the row of an event with the same baseline, or 0 if there is no such event."""
    reference = np.full(cells.max() + 1, -1)
    reference[cells[event]] = np.flatnonzero(event)
    return (columns - columns[reference[cells]]) * (reference[cells] >= 0)[:, None]


def _constant_directions(rows: Floats) -> Floats:
    """A basis of the combinations of the columns that are 0 in all these rows."""
    variances, directions = np.linalg.eigh(rows.T @ rows / len(rows))
    return directions[:, variances < NO_VARIANCE * max(variances[-1], 1)]
