"""`estimator: ee`: the root of U, and the weighted profiled score squares (2.4) as its loss.

    Cov = A⁻¹ V A⁻ᵀ        loss(b) = ½ U(b)′ V⁻¹ U(b), with V fixed at the root

Equation numbers are those of Zhang, Lu and Wang (2010).
"""

from dataclasses import dataclass, replace

import numpy as np

from survpkg.arrays import Floats, Integers
from survpkg.config.analysis import ModelSpec
from survpkg.data.design import Design
from survpkg.data.risk_sets import RiskSets, build_risk_sets
from survpkg.errors import ConvergenceError
from survpkg.models.base import Baseline, Estimate, sample_size
from survpkg.models.ee.equations import Equations
from survpkg.models.ee.lattice import Tiles, empty_tiles
from survpkg.models.families import CUMULATIVE, family_of, hazards
from survpkg.models.newton import find_root
from survpkg.quadratic import Loss, Quadratic

# How many rows the medians that centre the terms are taken from, at least.
CENTRING_SAMPLE = 1000
SINGULAR_CORRELATION = 1e-13


@dataclass(frozen=True)
class EstimatingEquations:
    """A `Model`. Its arrays have a row for each subject of `risk`."""

    names: list[str]
    tiles: Tiles
    risk: RiskSets
    matrix: Floats  # centred and scaled
    origin: Floats  # where a subject whose terms are all 0 lies in `matrix`
    case_weights: Floats
    multipliers: Floats
    cluster: Integers | None
    robust: bool
    size: float

    def reweighted(self, multipliers: Floats) -> "EstimatingEquations":
        return replace(self, multipliers=multipliers[self.risk.rows])

    def equations(self, coefficients: Floats) -> Equations:
        weights = self.case_weights * self.multipliers
        return Equations(self.tiles, self.risk, self.matrix, weights, coefficients)

    def fit(self, start: Floats | None = None) -> Estimate:
        start = np.zeros(len(self.names)) if start is None else start
        with np.errstate(all="ignore"):  # a wild trial step may overflow, and is then rejected
            root, equations = find_root(self.equations, start, self.matrix, self.names)
        bread = np.linalg.inv(equations.slope)
        covariance = bread @ self._score_variance(equations) @ bread.T
        _require_positive_definite(covariance)
        return Estimate(root, (covariance + covariance.T) / 2)

    def loss(self, initial: Estimate, iterated: bool) -> Loss:
        root = initial.coefficients
        one_step = Quadratic(root, 0.0, np.zeros_like(root), np.linalg.inv(initial.covariance) / self.size)
        # The loss is 0 at the root, where least squares would leave n − p in units of its error variance.
        loss = Loss(one_step, self.size, residual_floor=self.size - len(root))
        if not iterated:
            return loss  # (3.2)
        variance = self._score_variance(self.equations(root))
        whitening = np.linalg.inv(np.linalg.cholesky(variance * self.size))

        def expand(coefficients: Floats) -> Quadratic:  # (3.1)
            equations = self.equations(coefficients)
            score, slope = whitening @ equations.score, whitening @ equations.slope
            return Quadratic(coefficients, float(score @ score) / 2, -slope.T @ score, slope.T @ slope)

        return replace(loss, expand=expand)

    def baseline(self, coefficients: Floats) -> Baseline:
        transformation = self.equations(coefficients).transformation + self.origin @ coefficients
        survival = np.exp(-hazards(self.tiles.family, transformation)[CUMULATIVE])
        return Baseline(self.risk.stratum, self.risk.time, transformation, survival)

    def _score_variance(self, equations: Equations) -> Floats:
        if not self.robust:
            return equations.variance()
        # A multiplier counts independent copies of a unit, so it enters once where a case weight is
        # squared. Squaring an Exp(1) draw would double V, and replicates would select too few terms.
        rows = (self.case_weights * np.sqrt(self.multipliers))[:, None] * equations.influence()
        if self.cluster is not None:
            rows = np.column_stack([np.bincount(self.cluster, column) for column in rows.T])
        return rows.T @ rows


def build(design: Design, spec: ModelSpec) -> EstimatingEquations:
    risk = build_risk_sets(design.outcome)
    matrix = design.matrix.take(risk.rows, axis=0)
    # The model is the same under any centring. A median keeps the bulk's digits where one value is extreme.
    centre = np.median(matrix[:: max(1, len(matrix) // CENTRING_SAMPLE)], axis=0)
    matrix -= centre
    matrix /= design.overview.scale
    return EstimatingEquations(
        names=design.overview.names,
        tiles=empty_tiles(family_of(spec.error)),
        risk=risk,
        matrix=matrix,
        origin=-centre / design.overview.scale,
        case_weights=design.weights[risk.rows],
        multipliers=np.ones(len(matrix)),
        cluster=None if design.cluster is None else design.cluster[risk.rows],
        robust=spec.variance == "robust",
        size=sample_size(design, spec),
    )


def _require_positive_definite(covariance: Floats) -> None:
    variances = np.diag(covariance)
    if (variances > 0).all():
        correlation = covariance / np.sqrt(variances * variances[:, None])
        if np.linalg.eigvalsh(correlation)[0] > SINGULAR_CORRELATION:
            return
    raise ConvergenceError(
        "the variance of the estimates is singular: there are too few independent patients or clusters "
        f"for {len(variances)} terms. List fewer covariates, or use variance: model."
    )
