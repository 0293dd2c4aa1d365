"""`estimator: npmle`: the likelihood of Du, Zhang and Lu (2012), maximised over the jumps of exp(H).

    ℓ(β, H) = Σᵢ wᵢ {δᵢ log λ(ηᵢ + H₍ᵢ₎) − Λ(ηᵢ + H₍ᵢ₎)} + Σₖ dₖ log(1 − exp(Hₖ₋₁ − Hₖ))

The loss is minus the profile likelihood of β, less the constant Σ dₖ (log dₖ − 1). Under `ph` that is minus
Cox's log partial likelihood with Breslow's ties, which has a closed form.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.model import ModelSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.families import PROPORTIONAL_HAZARDS
from survpkg.estimators.initial import RIDGE
from survpkg.estimators.interface import Model
from survpkg.estimators.npmle.intervals.model import IntervalModel
from survpkg.estimators.npmle.intervals.sample import IntervalSample
from survpkg.estimators.npmle.partial_likelihood import PartialLikelihood
from survpkg.estimators.npmle.steps import TOLERANCE, StepFit, maximise
from survpkg.estimators.transformation.firth import Firth
from survpkg.estimators.transformation.innovations import Innovations
from survpkg.estimators.transformation.likelihood import AtPredictor, LikelihoodModel, RowLikelihood
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.steps import add_by_step

# If η has moved further than this, the estimating equation's H is a better start than the last maximum.
NEARBY = 1.0
# The tolerance along a path. H and the information are right to 1e-4, and the value and the score to 1e-8.
ROUGH_TOLERANCE = 1e-9


def jump_spacing(gaps: Floats) -> tuple[Floats, Floats, Floats]:
    """log(1 − exp(−gap)), its derivative and minus its second derivative.

    This is the log of the jump in exp(H), as a share of exp(H) after the jump.
    """
    share = -np.expm1(-gaps)
    pull = (1 - share) / share
    return np.log(share), pull, pull / share


class AtMaximum(AtPredictor):
    """The profile likelihood at one η, from the H that maximises the likelihood there.

    The remaining Newton step in H is taken to first order, which makes the value and the score exact.
    """

    def __init__(self, sample: Sample, steps: StepFit, constant: float):
        self._risk, self._steps, self._curvature = sample.risk, steps, -sample.weights * steps.second
        self.value = steps.value + float(steps.gradient @ steps.newton_step) / 2 - constant
        step_at_exit = steps.newton_step[sample.risk.stop - 1]
        self.residuals = sample.weights * steps.first - self._curvature * step_at_exit

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        return self._innovations().information(matrix, terms)

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        return self._innovations().root(matrix, terms)

    def influence(self, matrix: Floats, terms: Integers) -> Floats:
        steps, leaves_at, columns = self._steps, self._risk.stop - 1, np.ascontiguousarray(matrix[:, terms])
        response = self.response(columns)
        widening = steps.pull[:, None] * (response - np.roll(response, 1, axis=0))
        through_exit = steps.first[:, None] * (columns + response[leaves_at])
        return through_exit + self._risk.event[:, None] * widening[leaves_at]

    def response(self, changes: Floats) -> Floats:
        """How H moves with each column of changes in η, to first order."""
        cross = np.zeros((len(self._risk.time), changes.shape[1]))
        add_by_step(changes, -self._curvature, self._risk.stop, cross)
        return self._steps.solve(cross)

    @property
    def transformation(self) -> Floats:
        return self._steps.transformation + self._steps.newton_step

    def _innovations(self) -> Innovations:
        links = self._steps.link
        return Innovations.of(self._risk.stop, self._curvature, links, np.ones(len(links)))


class ProfileLikelihood:
    """The profile likelihood as a function of η. Each search for H starts from the last, if η is nearby."""

    def __init__(self, sample: Sample, tolerance: float = TOLERANCE):
        self._sample, self._tolerance = sample, tolerance
        events = sample.event_weights
        self._constant = float(events @ (np.log(events) - 1))
        self._last: tuple[Floats, AtMaximum] | None = None

    def __call__(self, predictor: Floats) -> AtPredictor:
        sample, steps = self._sample, None
        fit = partial(maximise, sample.tiles.family, sample.risk, sample.weights, predictor, jump_spacing)
        if self._last is not None and np.abs(change := predictor - self._last[0]).max() < NEARBY:
            last = self._last[1]
            steps = fit(last.transformation + last.response(change[:, None])[:, 0], self._tolerance)
        if steps is None and np.isfinite(predictor).all():
            steps = fit(sample.transformation(predictor), self._tolerance)
        self._last = None if steps is None else (predictor, AtMaximum(sample, steps, self._constant))
        return AtPredictor(len(predictor)) if self._last is None else self._last[1]


@dataclass(frozen=True)
class Npmle(LikelihoodModel):
    """The nonparametric maximum likelihood estimator, in any error family but `ph`."""

    def of_predictor(self, rough: bool = False) -> RowLikelihood:
        return ProfileLikelihood(self.sample, ROUGH_TOLERANCE if rough else TOLERANCE)

    def transformation(self, coefficients: Floats) -> Floats:
        at = self.of_predictor()(self.sample.matrix @ coefficients)
        if not isinstance(at, AtMaximum):
            raise ConvergenceError("the likelihood has no maximum in H at the chosen coefficients.")
        return at.transformation


def build(design: Design, spec: ModelSpec) -> Model:
    if spec.initial == "firth":
        return Firth(Sample.of(design, spec), 0.0)
    return replace(unpenalized(design, spec), ridge=RIDGE[spec.initial])


def unpenalized(design: Design, spec: ModelSpec) -> LikelihoodModel | IntervalModel:
    """The plain likelihood model of a design."""
    if spec.fits_intervals:
        return IntervalModel(IntervalSample.of(design, spec), 0.0)
    return of_sample(Sample.of(design, spec, by_columns=True), 0.0)


def of_sample(sample: Sample, ridge: float) -> LikelihoodModel:
    """The likelihood model of a sample: Cox's partial likelihood under `ph`, and otherwise `Npmle`."""
    kind = PartialLikelihood if sample.tiles.family == PROPORTIONAL_HAZARDS else Npmle
    return kind(sample, ridge)
