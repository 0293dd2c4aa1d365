"""How far a sandwich variance falls short in a sample, and its degrees of freedom, from the design alone.

A fit absorbs part of each independent unit's residual, so the sandwich is too small where units are few or
unequal. The part absorbed is taken to be that of a weighted least squares fit of the same terms, with a
constant for each stratum. For an estimate whose error is Σᵢ wᵢ lᵢ εᵢ, and a unit g with the hat matrix Hg:

    m = Σ w l² is the unit's share of the variance, and h = Σ w l (Hg l) / m is the part of it that is lost

    factor = Σ m / Σ m (1 − h)        degrees of freedom = (Σ m (1 − h))² / Σ m² (1 − h)

The idea is that of Bell and McCaffrey (2002), in the form of Young (2016). No residual enters, so one
outlying patient doesn't cost a large cohort its degrees of freedom.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.cohort.overview import Overview
from survpkg.config.model import ModelSpec
from survpkg.estimators.interface import Estimate
from survpkg.estimators.weighted import WeightedRows
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.delayed_entry import shares_of_follow_up

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The degrees of freedom take the patients of a cluster to be this correlated, so large clusters count more.
CORRELATION = 0.05
# No variance is multiplied by more than the inverse of this.
LEAST_KEPT = 1e-4


def is_sandwich(overview: Overview, spec: ModelSpec) -> bool:
    """Whether the analysis's variance is a sandwich: the robust one, or that of a subdistribution."""
    return overview.variance(spec.variance) == "robust" or overview.hazard(spec.hazard) == "subdistribution"


class Widening(NamedTuple):
    """For each of some estimates, the factor on its sandwich variance, and the degrees of freedom."""

    factors: Floats
    degrees: Floats


class _Groups:
    """A numbering of the rows, with sums by number."""

    def __init__(self, numbers: Integers):
        self.firsts, self.of_row = np.unique(numbers, return_index=True, return_inverse=True)[1:]

    def sums(self, values: Floats) -> Floats:
        return values.sum(axis=0, keepdims=True) if len(self.firsts) == 1 else self._members @ values

    @cached_property
    def _members(self) -> csr_array:
        from scipy.sparse import csr_array

        rows = len(self.of_row)
        return csr_array((np.ones(rows), (self.of_row, np.arange(rows))))


@dataclass(frozen=True)
class Leverage:
    """The rows of a design, as its sandwich weighs and groups them. Methods take the matrix of the terms."""

    weights: Floats  # of one copy of each row. The pieces of a patient's follow-up share the patient's weight
    copies: Floats  # how many independent patients each row stands for
    strata: _Groups
    units: _Groups | None  # None if each row is a unit
    cells: _Groups | None  # each unit's rows in each stratum

    @classmethod
    def of(cls, design: Design, spec: ModelSpec, within_strata: bool = True) -> Self:
        rows = WeightedRows(design=design, spec=spec, rows=np.arange(len(design.weights)))
        copies = rows.case_weights if rows.counts_patients else np.ones(len(rows.rows))
        weights, links = rows.case_weights / copies, design.links
        if (patient := links.cut_from if links.person is None else links.person) is not None:
            weights *= shares_of_follow_up(design.outcome, patient, design.weights, design.first_rows)
        stratum = design.outcome.stratum * within_strata
        if (unit := design.cluster) is None:
            return cls(weights, copies, _Groups(stratum), None, None)
        return cls(
            weights, copies, _Groups(stratum), _Groups(unit), _Groups(unit * (stratum.max() + 1) + stratum)
        )

    def corrected(self, fit: Estimate, matrix: Floats, curved: Floats | None = None) -> Estimate:
        """The fit of these terms, with a covariance that is unbiased and with degrees of freedom.

        The correction is linear, so a contrast of the coefficients doesn't depend on how they are coded.
        Rows with a missing term are left out. The covariate of a kernel term, `curved`, counts as a line.
        """
        if not (terms := matrix.shape[1]):
            return fit
        if not (complete := np.isfinite(matrix).all(axis=1)).all():
            return replace(self, weights=self.weights * (complete + 1e-12)).corrected(
                fit, np.nan_to_num(matrix)
            )
        basis, whitening, _ = self._whitened(matrix if curved is None else np.column_stack([matrix, curved]))
        loads = _by_columns(basis, whitening[:terms].T)
        absorbed, root = self._absorbed(basis, loads), np.linalg.qr(whitening[:terms].T, mode="r").T
        inverse = np.linalg.inv(root)  # root root′ is the covariance of the least squares fit
        lost = inverse @ ((loads.T * (self.weights * self.copies)) @ absorbed) @ inverse.T
        kept, directions = np.linalg.eigh(np.eye(len(lost)) - (lost + lost.T) / 2)
        stretch = root @ (directions / np.sqrt(kept.clip(LEAST_KEPT))) @ directions.T @ inverse
        degrees = _joined(self._factors_and_degrees(loads, absorbed).degrees, fit)
        return replace(fit, covariance=stretch @ fit.covariance @ stretch.T, degrees=degrees)

    def of_levels(self, matrix: Floats, at_levels: Floats) -> Widening:
        """The factors and degrees of freedom of mean outcomes, given the mean terms at each of some levels.

        They are for the mean at each level, and then for each later level's difference from the first.
        """
        basis, whitening, mean = self._whitened(matrix)
        loads = basis @ ((at_levels - mean) @ whitening).T + 1 / (self.weights @ self.copies)
        loads = np.hstack([loads, loads[:, 1:] - loads[:, :1]])
        return self._factors_and_degrees(loads, self._absorbed(basis, loads))

    def degrees_of(self, matrix: Floats, contrasts: Floats) -> Floats:
        """The degrees of freedom of some combinations of the coefficients, one in each row."""
        basis, whitening, _ = self._whitened(matrix)
        loads = basis @ (contrasts @ whitening).T
        return self._factors_and_degrees(loads, self._absorbed(basis, loads)).degrees

    def _whitened(self, matrix: Floats) -> tuple[Floats, Floats, Floats]:
        """The terms centred within strata and made orthonormal, the matrix that does that, and their mean."""
        totals = self.weights * self.copies
        mean = totals @ matrix / totals.sum()
        centred = matrix - mean
        if len(self.strata.firsts) > 1:
            centred -= (self.strata.sums(totals[:, None] * centred) / self._sizes[:, None])[
                self.strata.of_row
            ]
        squares = (centred.T * totals) @ centred
        scale = np.sqrt(squares.diagonal()) + (squares.diagonal() == 0)
        variances, directions = np.linalg.eigh(squares / np.outer(scale, scale))
        whitening = directions / np.sqrt(variances.clip(1e-12)) / scale[:, None]
        return _by_columns(centred, whitening), whitening, mean

    def _absorbed(self, basis: Floats, loads: Floats) -> Floats:
        """Hg l: what each row's own unit gives the row's fitted value, if the responses are the `loads`."""
        sizes = self._sizes[self.strata.of_row]
        if self.units is None or self.cells is None:
            return (self.weights * (np.einsum("ij,ij->i", basis, basis) + 1 / sizes))[:, None] * loads
        weighted = self.weights[:, None] * loads
        absorbed = self.cells.sums(weighted)[self.cells.of_row] / sizes[:, None]
        for column, values in enumerate(weighted.T):
            pull = self.units.sums(values[:, None] * basis).take(self.units.of_row, axis=0)
            absorbed[:, column] += np.einsum("ij,ij->i", basis, pull)
        return absorbed

    def _factors_and_degrees(self, loads: Floats, absorbed: Floats) -> Widening:
        totals, copies = self.weights[:, None] * loads, self.copies
        shares, lost = totals * loads, totals * absorbed
        if self.units is not None:
            totals, shares, lost = map(self.units.sums, (totals, shares, lost))
            copies = copies[self.units.firsts]
        kept = (1 - lost / (shares + 1e-300)).clip(LEAST_KEPT, 1)
        factors = (copies @ shares + 1e-300) / (copies @ (shares * kept) + 1e-300)
        shares += CORRELATION * totals**2
        shares /= copies @ shares + 1e-300
        kept *= shares
        degrees = (copies @ kept) ** 2 / (copies @ (shares * kept) + 1e-300)
        return Widening(factors, degrees.clip(1, max(copies.sum() - 1, 1)))

    @cached_property
    def _sizes(self) -> Floats:
        """The total weight of each stratum."""
        return np.bincount(self.strata.of_row, self.weights * self.copies).clip(1e-300)


def _joined(degrees: Floats, fit: Estimate) -> Floats:
    """The design's degrees of freedom, joined with any that the fit has of its own.

    Those of imputations are joined by the rule of Barnard and Rubin (1999).
    """
    if fit.degrees is None:
        return degrees
    if fit.missing_information is None:
        return np.minimum(degrees, fit.degrees)
    return 1 / (1 / fit.degrees + (degrees + 3) / (degrees + 1) / degrees / (1 - fit.missing_information))


def _by_columns(left: Floats, right: Floats) -> Floats:
    """The product, stored by columns: numpy is slow to scale the short rows of a long matrix."""
    return (right.T @ left.T).T
