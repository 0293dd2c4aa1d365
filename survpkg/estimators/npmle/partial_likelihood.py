"""Cox's partial likelihood, which is the profile likelihood of `npmle` under `ph`.

    ℓ(β) = Σᵢ wᵢ δᵢ ηᵢ − Σₖ dₖ log Σ_{Rₖ} w exp(η)

Under Efron's rule for ties, k runs over the steps of each event time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survpkg.estimators.transformation.cox import Breslow
from survpkg.estimators.transformation.innovations import Innovations
from survpkg.estimators.transformation.likelihood import AtPredictor, LikelihoodModel, RowLikelihood
from survpkg.estimators.transformation.sample import LikelihoodEquations, Sample
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare
from survpkg.numerics.exponentials import logs
from survpkg.outcomes.risk_sets import RiskSets


@dataclass(frozen=True)
class PartialLikelihood(LikelihoodModel):
    """The Cox model, fitted by its partial likelihood."""

    def of_predictor(self, rough: bool = False) -> RowLikelihood:
        sample = self.sample

        def at(predictor: Floats) -> AtPredictor:
            if not np.isfinite(predictor).all():
                return AtPredictor(len(predictor))
            closed = _Closed if sample.at_risk.ties is None else _ClosedWithTies
            return (closed if sample.has_closed_likelihood(predictor) else _General)(sample, predictor)

        return at


class _General(AtPredictor):
    """The partial likelihood at one η for any risk sets. Its score is the estimating equations'."""

    def __init__(self, sample: Sample, predictor: Floats):
        self._sample, self._predictor = sample, predictor
        equations = self._equations(sample.matrix, np.empty(0, np.int64))
        self.value = self._value(equations.log_at_risk())
        self.residuals = sample.weights * equations.martingale

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        slope = self._equations(matrix, terms).slope
        return (slope + slope.T) / 2

    def influence(self, matrix: Floats, terms: Integers) -> Floats:
        return self._equations(matrix, terms).influence()

    def _value(self, log_at_risk: Floats) -> float:
        sample = self._sample
        return float(sample.weighted_events @ self._predictor - sample.event_weights @ log_at_risk)

    def _equations(self, matrix: Floats, terms: Integers) -> LikelihoodEquations:
        return self._equations_of(np.ascontiguousarray(matrix[:, terms]))

    @cached_property
    def _equations_of(self) -> Callable[[Floats], LikelihoodEquations]:
        return self._sample.equations_at(self._predictor)


class _Closed(_General):
    """The partial likelihood at one η in closed form, for nested risk sets and Breslow's rule."""

    def __init__(self, sample: Sample, predictor: Floats):
        self._sample, self._predictor, risk = sample, predictor, sample.risk
        breslow = Breslow(risk, sample.weights, sample.event_weights, predictor)
        self._risks, self._hazard = breslow.relative_risk, breslow.cumulative
        self.value = self._value(logs(breslow.at_risk) + breslow.shift)
        self.residuals = np.empty(len(predictor))
        _weigh(risk, sample.weights, self._hazard, self._risks, self.residuals)

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        return self._innovations().information(matrix, terms)

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        return self._innovations().root(matrix, terms)

    def _innovations(self) -> Innovations:
        risk = self._sample.risk
        return Innovations.of(risk.stop, self._risks, np.where(risk.opens, 0.0, np.inf), self._hazard)


@compiled_bare
def _weigh(risk: RiskSets, weights: Floats, hazard: Floats, risks: Floats, residuals: Floats) -> None:
    """Multiply the relative `risks` by the weights, and fill in the weighted martingale residuals."""
    for i in range(len(risks)):
        risks[i] *= weights[i]
        residuals[i] = weights[i] * risk.event[i] - risks[i] * hazard[np.uint64(risk.stop[i] - 1)]


class _ClosedWithTies(_General):
    """The partial likelihood at one η in closed form, for nested risk sets and Efron's rule."""

    def __init__(self, sample: Sample, predictor: Floats):
        self._sample, self._predictor, self._efron = sample, predictor, sample.efron_likelihood(predictor)
        self.value, self.residuals = self._value(self._efron.log_at_risk()), self._efron.residuals

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        root = self._efron.root(matrix, terms)
        return root @ root.T

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        return np.ascontiguousarray(self._efron.root(matrix, terms))
