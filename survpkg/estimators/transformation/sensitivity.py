"""How a quantity that depends on a fit's β and H changes with the weight of each row.

The equation for H gives s¹ₖ dHₖ − s⁰ₖ dHₖ₋₁ = Σᵢ dwᵢ dMᵢₖ − Σᵢ wᵢ Δλᵢₖ zᵢ′dβ. So if the quantity has the
slopes cₖ in Hₖ, and μₖ solves s¹ₖ μₖ = s⁰ₖ₊₁ μₖ₊₁ + cₖ backward in time,

    Σₖ cₖ dHₖ = Σᵢ dwᵢ Σₖ μₖ dMᵢₖ − Σᵢ wᵢ Σₖ μₖ Δλᵢₖ zᵢ′dβ        dβ = A⁻¹ Σᵢ dwᵢ Wᵢ

These are the sums that equations.py makes for a covariate of zeros, with the cₖ as the centres' loads.
"""

from typing import Protocol, Self

import numpy as np

from survpkg.estimators.initial import Ridged, ridged_root
from survpkg.estimators.transformation.sample import Sample
from survpkg.estimators.weighted import TermRows
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.newton import TOLERANCE

# This ridge stops the coefficient of a level with no events far out, and hardly moves the others.
FAINT_RIDGE = 1e-5


class Sensitive(Protocol):
    """A transformation model at some standardised coefficients, with H at each of its steps."""

    coefficients: Floats
    times: Floats
    strata: Integers
    transformation: Floats

    @property
    def sample(self) -> TermRows: ...

    def add_influence(
        self, of_coefficients: Floats, events: Integers, of_baseline: Floats, rows: Floats
    ) -> None:
        """Add to `rows` the derivatives of some quantities in the weight of each row of the design.

        The quantities have the slopes `of_coefficients` in β, and `of_baseline` in H at the steps that
        are numbered `events`. Each of the three matrices has a column for each quantity.
        """


class Sensitivity:
    """The `Sensitive` model of right-censored times, whose steps are the event times."""

    def __init__(self, sample: Sample, coefficients: Floats, ridge: float = FAINT_RIDGE):
        self.sample, self.coefficients = sample, coefficients
        self._equations = sample.full_equations(sample.matrix @ coefficients)
        equations = Ridged(self._equations, coefficients, ridge)
        self._of_coefficients = self._equations.influence() @ np.linalg.inv(equations.slope).T
        self._places = np.full(len(sample.design.weights), -1)
        self._places[sample.rows] = np.arange(len(sample.rows))
        ties = sample.at_risk.ties
        by_time = sample.risk if ties is None else ties.by_time
        self._steps = np.arange(len(by_time.time)) if ties is None else ties.starts[1:] - 1
        self.times, self.strata = by_time.time, by_time.stratum
        self.transformation = self._equations.transformation[self._steps]

    @classmethod
    def at_root(cls, sample: Sample, guess: Floats, ridge: float = FAINT_RIDGE) -> Self:
        """The model at the root of its estimating equations. A NaN in the guess counts as 0."""
        root, _ = ridged_root(sample, sample.equations, ridge, np.nan_to_num(guess), TOLERANCE)
        return cls(sample, root, ridge)

    def add_influence(
        self, of_coefficients: Floats, events: Integers, of_baseline: Floats, rows: Floats
    ) -> None:
        sample, loads = self.sample, np.zeros((len(self.sample.risk.time), rows.shape[1]))
        loads[self._steps[events]] = of_baseline
        influence, response = self._equations.of_baseline(loads)
        slopes = of_coefficients + ((response.T * sample.weights) @ sample.matrix).T
        changes = np.zeros((rows.shape[1], len(sample.rows) + 1))  # the last is for rows in no risk set
        changes[:, :-1] = slopes.T @ self._of_coefficients.T - influence.T
        rows += changes.take(self._places, axis=1).T
