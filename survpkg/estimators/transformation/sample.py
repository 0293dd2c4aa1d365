"""A design as the transformation models see it: sorted into risk sets, centred and scaled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from survpkg.config.model import ModelSpec
from survpkg.data.design import Design
from survpkg.estimators.families import family_of
from survpkg.estimators.transformation.cox import Breslow, CoxEquations
from survpkg.estimators.transformation.equations import Equations
from survpkg.estimators.transformation.lattice import Tiles, empty_tiles
from survpkg.estimators.transformation.profile import has_closed_form, profile
from survpkg.estimators.transformation.residuals import Residuals
from survpkg.estimators.weighted import WeightedRows, centre_of
from survpkg.numerics.arrays import Floats
from survpkg.outcomes.risk_sets import RiskSets, build_risk_sets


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
        centre = centre_of(matrix)
        matrix -= centre
        matrix /= design.encoder.scale
        tiles, origin = empty_tiles(family_of(spec.error)), -centre / design.encoder.scale
        return cls(
            design=design, spec=spec, rows=risk.rows, tiles=tiles, risk=risk, matrix=matrix, origin=origin
        )

    def residuals(self, predictor: Floats) -> Residuals:
        return Residuals(self.tiles, self.risk, self.weights, predictor)

    def transformation(self, predictor: Floats) -> Floats:
        """H, from its estimating equation."""
        return profile(self.tiles, self.risk, self.weights, predictor).transformation

    def equations(self, coefficients: Floats) -> Equations | CoxEquations:
        predictor = self.matrix @ coefficients

        def general() -> Equations:
            return Equations(self.residuals(predictor), self.matrix)

        if not has_closed_form(self.tiles, self.risk, predictor):
            return general()
        breslow = Breslow(self.risk, self.weights, self.event_weights, predictor)
        return CoxEquations(self.risk, self.weights, breslow, self.matrix, lambda: general().influence())

    @cached_property
    def event_weights(self) -> Floats:
        return self.risk.event_weights(self.weights)
