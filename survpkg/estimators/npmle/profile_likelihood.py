"""`estimator: npmle`: the likelihood of Du, Zhang and Lu (2012), maximised over the jumps of exp(H).

    ℓ(β, H) = Σᵢ wᵢ {δᵢ log λ(ηᵢ + H₍ᵢ₎) − Λ(ηᵢ + H₍ᵢ₎)} + Σₖ dₖ log(1 − exp(Hₖ₋₁ − Hₖ))

The loss is minus the profile likelihood of β, less the constant Σ dₖ (log dₖ − 1). Under `ph` that is minus
Cox's log partial likelihood with Breslow's ties, which has a closed form.
"""

from dataclasses import dataclass

import numpy as np

from survpkg.config.model import ModelSpec
from survpkg.data.design import Design
from survpkg.errors import ConvergenceError
from survpkg.estimators.families import PROPORTIONAL_HAZARDS
from survpkg.estimators.initial import RIDGE
from survpkg.estimators.npmle.steps import StepFit, maximise
from survpkg.estimators.transformation.likelihood import Evaluation, Likelihood, LikelihoodModel
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats
from survpkg.numerics.steps import add_by_step

# If η has moved further than this, the estimating equation's H is a better start than the last maximum.
NEARBY = 0.5


def jump_spacing(gaps: Floats) -> tuple[Floats, Floats, Floats]:
    """log(1 − exp(−gap)), the log of exp(H)'s jump as a share of its value."""
    share = -np.expm1(-gaps)
    pull = np.exp(-gaps) / share
    return np.log(share), pull, pull / share


class ProfileLikelihood:
    def __init__(self, sample: Sample):
        self._sample = sample
        events = sample.event_weights
        self._constant = float(events @ (np.log(events) - 1))
        self._last: tuple[Floats, Floats] | None = None  # η and H

    def __call__(self, coefficients: Floats) -> Evaluation:
        risk, matrix, weights = self._sample.risk, self._sample.matrix, self._sample.weights
        steps = self.maximise(coefficients)
        if steps is None:
            return Evaluation.undefined(len(coefficients))
        curvature = weights * steps.second
        cross = np.zeros((len(risk.time), len(coefficients)))  # ∂²ℓ/∂H∂β
        add_by_step(matrix, curvature, risk.stop, cross)
        response = steps.solve(cross)  # dH/dβ

        def influence() -> Floats:
            leaves_at = risk.stop - 1
            widening = steps.pull[:, None] * (response - np.roll(response, 1, axis=0))
            through_exit = steps.first[:, None] * (matrix + response[leaves_at])
            return through_exit + risk.event[:, None] * widening[leaves_at]

        # The Newton step that is left in H is taken to first order, which makes value and score exact.
        return Evaluation(
            value=steps.value + float(steps.gradient @ steps.newton_step) / 2 - self._constant,
            score=(weights * steps.first) @ matrix + steps.newton_step @ cross,
            slope=-(matrix.T * curvature) @ matrix - cross.T @ response,
            influence=influence,
        )

    def maximise(self, coefficients: Floats) -> StepFit | None:
        sample = self._sample
        predictor = sample.matrix @ coefficients
        if self._last is not None and np.abs(predictor - self._last[0]).max() < NEARBY:
            start = self._last[1]
        else:
            start = sample.transformation(predictor)
        steps = maximise(sample.tiles.family, sample.risk, sample.weights, predictor, jump_spacing, start)
        self._last = None if steps is None else (predictor, steps.transformation)
        return steps


@dataclass(frozen=True)
class Npmle(LikelihoodModel):
    def likelihood(self) -> Likelihood:
        return ProfileLikelihood(self.sample)

    def transformation(self, coefficients: Floats) -> Floats:
        steps = ProfileLikelihood(self.sample).maximise(coefficients)
        if steps is None:
            raise ConvergenceError("the likelihood has no maximum in H at the chosen coefficients.")
        return steps.transformation + steps.newton_step


@dataclass(frozen=True)
class PartialLikelihood(LikelihoodModel):
    """Under `ph` the estimating equations are the score, and their H is the maximum."""

    def likelihood(self) -> Likelihood:
        sample = self.sample
        event_sum = (sample.weights * sample.event) @ sample.matrix

        def evaluate(coefficients: Floats) -> Evaluation:
            equations = sample.equations(coefficients)
            value = float(event_sum @ coefficients - sample.event_weights @ equations.log_at_risk())
            slope = (equations.slope + equations.slope.T) / 2
            return Evaluation(value, equations.score, slope, equations.influence)

        return evaluate


def build(design: Design, spec: ModelSpec) -> LikelihoodModel:
    sample = Sample.of(design, spec)
    kind = PartialLikelihood if sample.tiles.family == PROPORTIONAL_HAZARDS else Npmle
    return kind(sample, RIDGE[spec.initial])
