"""What the estimators of a transformation model share, unless one has a way of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survpkg.arrays import Floats
from survpkg.models.base import Baseline, Estimate, Findings, KernelFit
from survpkg.models.families import CUMULATIVE, hazards
from survpkg.models.sample import Sample


@dataclass(frozen=True)
class TransformationModel:
    sample: Sample
    ridge: float

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        perturbed = self.sample.perturbation()
        return lambda generator: replace(self, sample=perturbed(generator))

    def transformation(self, coefficients: Floats) -> Floats:
        """H for the centred terms, from its estimating equation."""
        return self.sample.transformation(self.sample.matrix @ coefficients)

    def kernel_fit(self, initial: Estimate, coefficients: Floats) -> KernelFit | None:
        return None

    def baseline(self, coefficients: Floats, curve: KernelFit | None) -> Baseline:
        return self._baseline_from(self.transformation(coefficients), coefficients)

    def findings(self, coefficients: Floats) -> Findings:
        return Findings()

    def _baseline_from(self, centred: Floats, coefficients: Floats) -> Baseline:
        sample = self.sample
        transformation = centred + sample.origin @ coefficients
        survival = np.exp(-hazards(sample.tiles.family, transformation)[CUMULATIVE])
        return Baseline(sample.risk.stratum, sample.risk.time, transformation, survival)
