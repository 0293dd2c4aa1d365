"""A design as the transformation models see it: sorted into risk sets, centred and scaled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from survpkg.arrays import Floats, Integers
from survpkg.config.analysis import ModelSpec
from survpkg.data.design import Design
from survpkg.data.risk_sets import RiskSets, build_risk_sets
from survpkg.models.base import sample_size
from survpkg.models.ee.equations import Equations
from survpkg.models.ee.lattice import Tiles, empty_tiles
from survpkg.models.ee.residuals import Residuals
from survpkg.models.families import family_of

# How many rows the medians that centre the terms are taken from, at least.
CENTRING_SAMPLE = 1000


@dataclass(frozen=True)
class Sample:
    """Its arrays have a row for each subject of `risk`."""

    design: Design
    tiles: Tiles
    risk: RiskSets
    matrix: Floats  # centred and scaled
    origin: Floats  # where a subject whose terms are all 0 lies in `matrix`
    case_weights: Floats
    multipliers: Floats
    cluster: Integers | None
    robust: bool
    size: float

    @classmethod
    def of(cls, design: Design, spec: ModelSpec) -> Self:
        risk = build_risk_sets(design.outcome)
        matrix = design.matrix.take(risk.rows, axis=0)
        # The model is the same under any centring. A median keeps the bulk's digits if one value is extreme.
        centre = np.median(matrix[:: max(1, len(matrix) // CENTRING_SAMPLE)], axis=0)
        matrix -= centre
        matrix /= design.overview.scale
        robust = spec.variance == "robust"
        return cls(
            design=design,
            tiles=empty_tiles(family_of(spec.error)),
            risk=risk,
            matrix=matrix,
            origin=-centre / design.overview.scale,
            # Sampling weights have no scale of their own, and must not lend one to a likelihood or a ridge.
            case_weights=design.weights[risk.rows] / (design.weights.mean() if robust else 1),
            multipliers=np.ones(len(matrix)),
            cluster=None if design.cluster is None else design.cluster[risk.rows],
            robust=robust,
            size=sample_size(design, spec),
        )

    @cached_property
    def weights(self) -> Floats:
        return self.case_weights * self.multipliers

    @property
    def one_patient(self) -> Floats:
        """The weight of one patient in each row. Under the model variance a row may stand for several."""
        return self.case_weights if self.robust else np.minimum(self.case_weights, 1)

    def reweighted(self, multipliers: Floats) -> Self:
        """The sample with each row of the design counted `multipliers` times."""
        return replace(self, multipliers=multipliers[self.risk.rows])

    def perturbation(self) -> Callable[[np.random.Generator], Self]:
        """A function that reweights each independent unit by an Exp(1) draw."""
        units = self.design.units()
        return lambda generator: self.reweighted(generator.standard_exponential(units.max() + 1)[units])

    def residuals(self, predictor: Floats) -> Residuals:
        return Residuals(self.tiles, self.risk, self.weights, predictor)

    def equations(self, coefficients: Floats) -> Equations:
        return Equations(self.residuals(self.matrix @ coefficients), self.matrix)

    def robust_variance(self, influence: Floats) -> Floats:
        """The variance of a score, from its derivative in each subject's weight."""
        # A multiplier counts independent copies of a unit, so it enters once where a case weight is
        # squared. Squaring an Exp(1) draw would double V, and replicates would select too few terms.
        rows = (self.case_weights * np.sqrt(self.multipliers))[:, None] * influence
        if self.cluster is not None:
            totals = np.zeros((self.cluster.max() + 1, rows.shape[1]))
            np.add.at(totals, self.cluster, rows)
            rows = totals
        return rows.T @ rows
