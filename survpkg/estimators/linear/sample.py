"""A design as the linear models see it: centred and scaled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.estimators.weighted import WeightedRows, centre_of
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.right_censored import right_censored

# A fit that is perfect but for rounding still needs a unit for its tolerances: this share of the response's.
LEAST_UNIT = 1e-6


@dataclass(frozen=True, kw_only=True)
class LinearSample(WeightedRows):
    matrix: Floats  # centred and scaled
    response: Floats  # less its median, on its own scale
    origin: Floats  # where a subject whose terms are all 0 lies in `matrix`
    response_median: float

    @classmethod
    def of(cls, design: Design, spec: ModelSpec) -> Self:
        response = right_censored(design.outcome).as_response()
        centre, middle = centre_of(design.matrix), float(np.median(response))
        return cls(
            design=design,
            spec=spec,
            rows=np.arange(len(response)),
            matrix=np.ascontiguousarray((design.matrix - centre) / design.encoder.scale),
            response=response - middle,
            origin=-centre / design.encoder.scale,
            response_median=middle,
        )

    def own_intercept(self, intercept: float, coefficients: Floats) -> float:
        """From the intercept of the centred terms and response to that of the user's."""
        return float(intercept + self.response_median + self.origin @ coefficients)

    def unit(self, residual_variance: float) -> float:
        return float(max(np.sqrt(max(residual_variance, 0)), LEAST_UNIT * self.response.std(), 1e-150))
