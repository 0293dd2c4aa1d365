"""A design as the transformation models see it: sorted into risk sets, centred and scaled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.arrays import Floats
from survpkg.config.analysis import ModelSpec
from survpkg.data.design import Design
from survpkg.data.risk_sets import RiskSets, build_risk_sets
from survpkg.models.ee.equations import Equations
from survpkg.models.ee.lattice import Tiles, empty_tiles
from survpkg.models.ee.residuals import Residuals
from survpkg.models.families import family_of
from survpkg.models.weighted import WeightedRows

# How many rows the medians that centre the terms are taken from, at least.
CENTRING_SAMPLE = 1000


@dataclass(frozen=True, kw_only=True)
class Sample(WeightedRows):
    """Its arrays have a row for each subject of `risk`."""

    tiles: Tiles
    risk: RiskSets
    matrix: Floats  # centred and scaled
    origin: Floats  # where a subject whose terms are all 0 lies in `matrix`

    @classmethod
    def of(cls, design: Design, spec: ModelSpec) -> Self:
        risk = build_risk_sets(design.outcome)
        matrix = design.matrix.take(risk.rows, axis=0)
        # The model is the same under any centring. A median keeps the bulk's digits if one value is extreme.
        centre = np.median(matrix[:: max(1, len(matrix) // CENTRING_SAMPLE)], axis=0)
        matrix -= centre
        matrix /= design.overview.scale
        tiles, origin = empty_tiles(family_of(spec.error)), -centre / design.overview.scale
        return cls(
            design=design, spec=spec, rows=risk.rows, tiles=tiles, risk=risk, matrix=matrix, origin=origin
        )

    def residuals(self, predictor: Floats) -> Residuals:
        return Residuals(self.tiles, self.risk, self.weights, predictor)

    def equations(self, coefficients: Floats) -> Equations:
        return Equations(self.residuals(self.matrix @ coefficients), self.matrix)
