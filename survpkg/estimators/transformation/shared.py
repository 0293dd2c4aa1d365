"""What the estimators of a transformation model share, unless one has a way of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survpkg.estimators.interface import Baseline, Estimate, KernelFit, Model
from survpkg.estimators.transformation.hazards import CUMULATIVE, hazards
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import quartile_range

FEW_EVENTS_PER_TERM = 10
# With η's quartiles this many times as far apart as the error's, the terms explain 90% of the variance of
# H(T).
SEPARATED_SPREAD = 3.0


@dataclass(frozen=True)
class TransformationModel(Model):
    sample: Sample
    ridge: float

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        perturbed = self.sample.perturbation()
        return lambda generator: replace(self, sample=perturbed(generator))

    def transformation(self, coefficients: Floats) -> Floats:
        """H for the centred terms, from its estimating equation."""
        return self.sample.transformation(self.sample.matrix @ coefficients)

    def baseline(self, coefficients: Floats, curve: KernelFit | None) -> Baseline:
        return self._baseline_from(self.transformation(coefficients), coefficients)

    def nearly_separates(self, coefficients: Floats) -> bool:
        """With few events for each term, η then spreads far wider than the model's own error does."""
        kept, sample = np.flatnonzero(coefficients), self.sample
        events = sample.design.event_count(sample.spec.variance)
        if len(kept) < 2 or events >= FEW_EVENTS_PER_TERM * len(kept):
            return False
        predictor = sample.matrix[:, kept] @ coefficients[kept]
        # Each stratum has its own H, which takes up the differences between strata.
        stratum = sample.design.outcome.stratum[sample.rows]
        if stratum.any():
            predictor -= (np.bincount(stratum, predictor) / np.bincount(stratum).clip(1))[stratum]
        return quartile_range(predictor) > SEPARATED_SPREAD * self.spread_of_error

    @property
    def spread_of_error(self) -> float:
        """The distance between its quartiles."""
        return float(np.ptp(self.sample.tiles.family.inverse(-np.log([0.75, 0.25]))))

    def _baseline_from(self, centred: Floats, coefficients: Floats) -> Baseline:
        sample = self.sample
        ties = sample.at_risk.ties
        risk, last_steps = (sample.risk, slice(None)) if ties is None else (ties.by_time, ties.starts[1:] - 1)
        transformation = centred[last_steps] + sample.origin @ coefficients
        survival = np.exp(-hazards(sample.tiles.family, transformation)[CUMULATIVE])
        return Baseline(risk.stratum, risk.time, transformation, survival)
