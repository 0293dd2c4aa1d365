"""How a quantity that depends on the β and H of a fit to intervals changes with the weight of each row."""

import numpy as np

from survpkg.estimators.initial import ridged_root
from survpkg.estimators.npmle.intervals.model import TOLERANCE
from survpkg.estimators.npmle.intervals.sample import IntervalSample
from survpkg.estimators.transformation.likelihood import of_coefficients
from survpkg.estimators.transformation.sensitivity import FAINT_RIDGE
from survpkg.numerics.arrays import Floats, Integers
from survpkg.outcomes.turnbull import loads_on_runs


class IntervalSensitivity:
    """The model at its maximum, as a `Sensitive` one. The intervals in which H rises are taken as given."""

    def __init__(self, sample: IntervalSample, guess: Floats, ridge: float = FAINT_RIDGE):
        """A NaN in the guess at the standardised coefficients counts as 0."""
        self.sample, self.coefficients = sample, np.nan_to_num(guess)
        if len(guess):
            likelihood = of_coefficients(sample.profile(), sample.matrix)
            self.coefficients, _ = ridged_root(sample, likelihood, ridge, self.coefficients, TOLERANCE)
        self._at = sample.at(self.coefficients)
        scores = self._at.shifted(sample.matrix)
        influence, self._response = scores.influence(), scores.response
        self._of_coefficients = influence @ sample.bread(scores.slope, influence, ridge).T
        self.times, self.strata = sample.support.steps.time, sample.support.steps.stratum
        self.transformation = sample.transformation(self._at)

    def add_influence(
        self, of_coefficients: Floats, events: Integers, of_baseline: Floats, rows: Floats
    ) -> None:
        loads = loads_on_runs(self.sample.support, self._at, events, of_baseline)
        rows += self._at.influence(loads) + self._of_coefficients @ (
            of_coefficients + self._response.T @ loads
        )
