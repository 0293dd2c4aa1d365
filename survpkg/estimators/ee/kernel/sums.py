"""The slope, variance and influence rows of sums of residuals, when H and f are both estimated.

The score U is a sum Σ wᵢ yᵢ mᵢ with y = z, and to first order so is each γ₀, with the equivalent kernel as
y. Estimating f takes a combination ν of the γ₀'s sums away from any sum:

    ν = B′ (w Σₖ (y − μₖ) Δλ),    with B the centred interpolation from the nodes.

The centres μ are those of the remainder, so ν is a fixed point. This is the discrete form of the integral
equation (8) in Lu and Zhang (2010), and the remainder of z is their Z − Z*.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array

from survpkg.estimators.ee.kernel.lines import AT_ENTRY, AT_EXIT, EQUIVALENT, RESIDUAL, Exposure, linearise
from survpkg.estimators.ee.kernel.rounds import Round
from survpkg.estimators.ee.kernel.windows import Pairs, Windows, window_of
from survpkg.estimators.transformation.equations import Equations
from survpkg.estimators.transformation.hazards import HAZARD
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare
from survpkg.numerics.fixed_point import fixed_point

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Sums:
    """Sums Σ wᵢ yᵢ mᵢ of martingale residuals. Each array has a column for each sum."""

    residuals: Residuals
    multipliers: Floats  # yᵢ
    terms: Floats  # yᵢ mᵢ
    rises: Floats  # yᵢ Σₖ Δλᵢₖ
    centres: Floats  # μₖ

    @classmethod
    def of_score(cls, residuals: Residuals, matrix: Floats) -> Self:
        terms, rises = residuals.values[:, None] * matrix, residuals.rise[HAZARD, :, None] * matrix
        return cls(residuals, matrix, terms, rises, residuals.centres(matrix))

    def __sub__(self, other: Sums) -> Sums:
        return Sums(self.residuals, *(a - b for a, b in zip(self._parts(), other._parts(), strict=True)))

    def __matmul__(self, combinations: Floats) -> Sums:
        return Sums(self.residuals, *(part @ combinations for part in self._parts()))

    def response(self) -> Floats:
        """−∂/∂ηᵢ of each sum."""
        rows = self.residuals.response(self.rises.copy(), self.centres)
        rows *= self.residuals.weights[:, None]
        return rows

    def variance(self) -> Floats:
        return self.residuals.variance(self.multipliers, self.centres)

    def influence(self) -> Floats:
        return self.residuals.influence(self.terms.copy(), self.centres)

    def _parts(self) -> tuple[Floats, ...]:
        return self.multipliers, self.terms, self.rises, self.centres


class Smoother:
    """The first-order expansion of the levels γ₀ of solved lines, as sums of residuals."""

    def __init__(self, at: Round, windows: Windows, lines: Floats):
        self._residuals, self._windows = at.residuals, windows
        self._terms = np.empty((4, windows.pairs.bounds[-1]))
        _linearise_all(at.exposure, windows.pairs, lines, self._terms)
        self._delayed_entry = bool(np.isfinite(at.exposure.at_entry).any())

    def sums(self, combinations: Floats) -> Sums:
        """The sums of combinations of the levels, with f held fixed in the equation for H."""
        multipliers, terms = (self._spread(row, combinations) for row in (EQUIVALENT, RESIDUAL))
        return Sums(self._residuals, multipliers, terms, *self._rises_and_centres(combinations))

    def by_unit(self, row: int, weights: Floats, unit: Integers) -> Floats:
        """The weighted sum of ℓ or of ℓm over each unit's subjects, with shape (nodes, units)."""
        pairs, order = self._windows.pairs, self._windows.order
        sums = np.zeros((len(pairs.nodes), unit.max() + 1))
        _add_by_unit(pairs, self._terms[row], weights[order], unit[order], sums)
        return sums

    def allow_for_curve(self, sums: Sums, response: Floats, tolerance: float) -> Sums:
        """The sums corrected for the estimate of f, given their `response` to f. NaN if f isn't unique."""
        direct = self._to_nodes(response)
        scale = np.abs(direct).max(axis=0).clip(1e-300)

        def step(combinations: Floats) -> Floats:
            _, centres = self._rises_and_centres(combinations)
            rows = self._residuals.response(np.zeros_like(response), centres)
            rows *= self._residuals.weights[:, None]
            return direct / scale - self._to_nodes(rows)

        solution = fixed_point(step, direct / scale, tolerance)
        return sums - self.sums(scale * (np.nan * direct if solution is None else solution))

    def _rises_and_centres(self, combinations: Floats) -> tuple[Floats, Floats]:
        at_exit = self._spread(AT_EXIT, combinations)
        at_entry = self._spread(AT_ENTRY, combinations) if self._delayed_entry else np.zeros_like(at_exit)
        centres = self._residuals.centres_from(at_exit, at_entry)
        at_exit -= at_entry
        return at_exit, centres

    def _spread(self, row: int, combinations: Floats) -> Floats:
        """For each subject, the combinations of its ℓ, ℓm or ℓλ over the nodes."""
        columns = np.zeros((combinations.shape[1], len(self._windows.order)))
        _add_windows(self._windows.pairs, self._terms[row], np.ascontiguousarray(combinations), columns)
        return np.ascontiguousarray(columns.T).take(self._windows.rank, axis=0)

    def _to_nodes(self, rows: Floats) -> Floats:
        """B′ times the subjects' rows."""
        at_nodes = self._from_subjects @ rows.take(self._windows.order, axis=0)
        return at_nodes - np.outer(self._windows.average, at_nodes.sum(axis=0))

    @cached_property
    def _from_subjects(self) -> csc_array:
        return self._windows.interpolation.T


@compiled_bare
def _linearise_all(exposure: Exposure, pairs: Pairs, lines: Floats, terms: Floats) -> None:
    for node in range(len(lines)):
        linearise(exposure, pairs, node, lines[node], terms, pairs.bounds[node])


@compiled_bare
def _add_windows(pairs: Pairs, values: Floats, combinations: Floats, columns: Floats) -> None:
    """Add each window's `values`, times its node's row of `combinations`, to its subjects' `columns`."""
    for node in range(len(combinations)):
        subjects, window = window_of(pairs, node)
        for column in range(len(columns)):
            factor, source, target = combinations[node, column], values[window], columns[column][subjects]
            if factor != 0:
                for i in range(len(source)):
                    target[i] += factor * source[i]


@compiled_bare
def _add_by_unit(pairs: Pairs, values: Floats, weights: Floats, unit: Integers, sums: Floats) -> None:
    for node in range(len(sums)):
        subjects, window = window_of(pairs, node)
        for i in range(subjects.start, subjects.stop):
            sums[node, unit[i]] += weights[i] * values[window.start + i - subjects.start]


class ProfiledEquations:
    """The paper's score (5) with H and f profiled out, and the slope and variance of its Theorem 1.

    `at` is a round that has settled.
    """

    def __init__(self, at: Round, windows: Windows, matrix: Floats):
        self.at, self._windows, self._matrix = at, windows, matrix
        self.score = Equations(at.residuals, matrix).score

    @cached_property
    def smoother(self) -> Smoother:
        return Smoother(self.at, self._windows, self.at.lines)

    @cached_property
    def sums(self) -> Sums:
        uncorrected = Sums.of_score(self.at.residuals, self._matrix)
        return self.smoother.allow_for_curve(uncorrected, uncorrected.response(), TOLERANCE)

    @cached_property
    def slope(self) -> Floats:
        return self.sums.response().T @ self._matrix

    def variance(self) -> Floats:
        return self.sums.variance()

    def influence(self) -> Floats:
        return self.sums.influence()
