"""The rows that a model fits and their weights, with the reweighting and the sandwich that all share.

The robust variance of a score is Σ (wᵢWᵢ)(wᵢWᵢ)′, where Wᵢ is the score's derivative in row i's weight. With
clusters, wᵢWᵢ is first summed within each cluster.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.estimators.interface import sample_size
from survpkg.numerics.arrays import Floats, Integers

# The terms are centred at their medians over about this many rows, or fewer if there are many terms.
CENTRING_ROWS, CENTRING_CELLS, FEWEST_ROWS = 1000, 50_000, 9
# From this many rows on, the search for the root is arranged to take few steps.
LONG_TABLE = 50_000


def centre_of(matrix: Floats) -> Floats:
    """A rough median of each column. Any centre gives the same model, and a median resists outliers."""
    rows = min(CENTRING_ROWS, max(CENTRING_CELLS // max(matrix.shape[1], 1), FEWEST_ROWS))
    some = matrix[:: max(1, len(matrix) // rows)]
    return np.nanmedian(matrix, axis=0) if np.isnan(some).any() else np.median(some, axis=0)


@dataclass(frozen=True, kw_only=True)
class WeightedRows:
    """The rows of a design in a model's order, with their case weights and any replicate's multipliers."""

    design: Design
    spec: ModelSpec
    rows: Integers  # which rows of the design, in the model's order
    drawn: Floats | None = None  # a replicate's multipliers, in place of the design's

    @cached_property
    def multipliers(self) -> Floats | float:
        multipliers = self.design.multipliers if self.drawn is None else self.drawn
        return 1.0 if multipliers is None else multipliers[self.rows]

    @property
    def robust(self) -> bool:
        return self.design.overview.variance(self.spec.variance) == "robust"

    @property
    def needs_sandwich(self) -> bool:
        return self.robust

    @cached_property
    def size(self) -> float:
        return sample_size(self.design, self.spec)

    @cached_property
    def cluster(self) -> Integers | None:
        return None if self.design.cluster is None else self.design.cluster[self.rows]

    @cached_property
    def case_weights(self) -> Floats:
        # The scale of sampling weights is arbitrary, and must not affect a likelihood or a ridge.
        return self.design.weights[self.rows] / (self.design.mean_weight if self.robust else 1)

    @cached_property
    def weights(self) -> Floats:
        return self.case_weights * self.multipliers

    @property
    def one_patient(self) -> Floats:
        """The weight of one patient in each row. Under the model variance a row may stand for several."""
        return self.case_weights if self.robust else np.minimum(self.case_weights, 1)

    @property
    def counts_patients(self) -> bool:
        """Whether a row's case weight is the number of independent patients that it stands for."""
        return not self.robust and "cluster" not in self.design.overview.roles

    def standardised(self, design: Design) -> Floats:
        """The terms of another design of the same rows, in the model's order, centred and scaled."""
        matrix = design.matrix[self.rows]
        return (matrix - matrix.mean(axis=0)) / design.encoder.scale

    def reweighted(self, multipliers: Floats) -> Self:
        """The sample with each row of the design counted `multipliers` times."""
        return replace(self, drawn=multipliers)

    def perturbation(self) -> Callable[[np.random.Generator], Self]:
        """A function that reweights each independent unit by an Exp(1) draw."""
        draw = self.design.multiplier_draws(self.spec.variance)
        return lambda generator: self.reweighted(draw(generator))

    def robust_variance(self, influence: Floats) -> Floats:
        """The variance of a score, from its derivative in each subject's weight."""
        rows = self.by_unit(influence)
        return rows.T @ rows

    def by_unit(self, influence: Floats) -> Floats:
        """Each independent unit's share of a score."""
        # A multiplier counts independent copies of a unit, so it enters once where a case weight is
        # squared. Squaring an Exp(1) draw would double V, and replicates would select too few terms.
        root = (
            np.sqrt(self.weights) if self.counts_patients else self.case_weights * np.sqrt(self.multipliers)
        )
        rows = root[:, None] * influence
        if self.cluster is not None:
            totals = np.zeros((self.cluster.max() + 1, rows.shape[1]))
            np.add.at(totals, self.cluster, rows)
            rows = totals
        return rows


@dataclass(frozen=True, kw_only=True)
class TermRows(WeightedRows):
    """The rows of a transformation model, with their terms."""

    matrix: Floats  # centred and scaled
    origin: Floats  # where a subject whose terms are all 0 lies in `matrix`

    def first_guess(self) -> Floats:
        """The β at which the search for the root starts."""
        return np.zeros(self.matrix.shape[1])


def satterthwaite_degrees(shares: Floats) -> Floats:
    """Satterthwaite's degrees of freedom for each column's sum of squares, where no design can give them.

    They are few if a few units make up most of the sum.
    """
    squares = shares**2
    totals = squares.sum(axis=0)
    squares -= totals / len(shares)
    return np.minimum(2 * totals**2 / np.einsum("ij,ij->j", squares, squares).clip(1e-300), len(shares) - 1)
