"""Maximises a log likelihood over the steps H₁ < … < H_K of the transformation, at a given η.

    Σᵢ wᵢ {δᵢ log λ(ηᵢ + H₍ᵢ₎) − Λ(ηᵢ + H₍ᵢ₎)} + Σₖ dₖ spacing(Hₖ − Hₖ₋₁)

H₍ᵢ₎ is the step at which subject i leaves. The function is concave and each step meets only its
neighbours, so the Hessian is tridiagonal and a Newton iteration is linear in n. `npmle` and the grid of
`marginal` differ in their spacing term.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survpkg.estimators.families import Family
from survpkg.estimators.transformation.hazards import log_likelihood_at
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.numerics.compiled import compiled, compiled_bare
from survpkg.outcomes.risk_sets import RiskSets

# Newton's method stops when the gain that it predicts, per event, is below this.
TOLERANCE = 1e-15
MAX_ITERATIONS = 100
MAX_HALVINGS = 50
LONGEST_MOVE = 10.0

# Gaps ↦ the spacing term, its derivative, and minus its second derivative.
Spacing = Callable[[Floats], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class StepFit:
    """The objective at one H, with its derivatives."""

    transformation: Floats
    value: float
    first: Floats  # (n,) the derivatives of each subject's term, without its weight
    second: Floats
    pull: Floats  # (K,) the derivative of the spacing before step k; 0 at the start of a stratum
    gradient: Floats
    # Minus the Hessian is the quadratic form Σₖ anchorₖ xₖ² + linkₖ (xₖ − xₖ₋₁)².
    anchor: Floats
    link: Floats

    @cached_property
    def newton_step(self) -> Floats:
        return self.solve(self.gradient[:, None])[:, 0]

    def solve(self, right: Floats) -> Floats:
        """Minus the inverse Hessian, times a matrix with shape (K, columns)."""
        return _substitute(self._pivots, self.link, right.copy())

    def variances(self) -> Floats:
        """The diagonal of minus the inverse Hessian."""
        return _inverse_diagonal(self._pivots, self.link, 1 / self._pivots)

    @cached_property
    def _pivots(self) -> Floats:
        return _factorise(self.anchor, self.link, np.empty(len(self.anchor)))


def maximise(
    family: Family,
    risk: RiskSets,
    weights: Floats,
    predictor: Floats,
    spacing: Spacing,
    start: Floats,
    tolerance: float = TOLERANCE,
) -> StepFit | None:
    """The maximum, by a damped Newton method from an increasing `start`; None if it isn't reached."""
    events = risk.event_weights(weights)
    inner = ~risk.opens

    def evaluate(transformation: Floats) -> StepFit | None:
        gaps = (transformation[1:] - transformation[:-1])[inner[1:]]
        if not (gaps > 0).all():
            return None
        value, first, second, gradient, anchor = _sum_subjects(
            family, predictor, weights, risk.event, risk.stop, transformation
        )
        pull, link = np.zeros((2, len(events)))
        spacings, pull[inner], link[inner] = spacing(gaps)
        force = events * pull
        gradient += force
        gradient[:-1] -= force[1:]
        value += float(events[inner] @ spacings)
        return StepFit(transformation, value, first, second, pull, gradient, anchor, events * link)

    current = evaluate(start)
    for _ in range(MAX_ITERATIONS):
        if current is None or not np.isfinite(step := current.newton_step).all():
            return None
        if step @ current.gradient < tolerance * events.sum():
            return current
        floor = current.value - 1e-12 * abs(current.value)  # the last gain is lost in rounding
        step = step * min(1.0, LONGEST_MOVE / np.abs(step).max())
        trials = (evaluate(current.transformation + step / 2**halving) for halving in range(MAX_HALVINGS))
        current = next((trial for trial in trials if trial is not None and trial.value >= floor), None)
    return None


def _sum_subjects(
    family: Family, predictor: Floats, weights: Floats, event: Flags, stop: Integers, transformation: Floats
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """The subjects' part of the objective: its value, and `first`, `second`, `gradient` and `anchor`."""
    first, second = np.empty(len(predictor)), np.empty(len(predictor))
    gradient, anchor = np.zeros(len(transformation)), np.zeros(len(transformation))
    parts = first, second, gradient, anchor
    return _add_subjects(family, predictor, weights, event, stop, transformation, parts), *parts


@compiled_bare
def _add_subjects(
    family: Family,
    predictor: Floats,
    weights: Floats,
    event: Flags,
    stop: Integers,
    transformation: Floats,
    parts: tuple[Floats, Floats, Floats, Floats],
) -> float:
    first, second, gradient, anchor = parts
    total = 0.0
    for i in range(len(predictor)):
        k = stop[i] - 1
        value, first[i], second[i] = log_likelihood_at(family, predictor[i] + transformation[k], event[i])
        total += weights[i] * value
        gradient[k] += weights[i] * first[i]
        anchor[k] -= weights[i] * second[i]
    return total


@compiled
def _factorise(anchor: Floats, link: Floats, pivots: Floats) -> Floats:
    """Fill `pivots` with those of Gaussian elimination.

    Links are about n² times the anchors, so nothing is subtracted.
    """
    carried = 0.0
    for k in range(len(anchor)):
        held = anchor[k] + carried
        onward = link[k + 1] if k + 1 < len(anchor) else 0.0
        pivots[k] = held + onward
        carried = held * onward / pivots[k]
    return pivots


@compiled
def _substitute(pivots: Floats, link: Floats, values: Floats) -> Floats:
    """Solve the tridiagonal system with these pivots for each column of `values`, in place."""
    steps, columns = values.shape
    for k in range(1, steps):
        for column in range(columns):
            values[k, column] += link[k] / pivots[k - 1] * values[k - 1, column]
    for k in range(steps - 1, -1, -1):
        for column in range(columns):
            later = link[k + 1] * values[k + 1, column] if k + 1 < steps else 0.0
            values[k, column] = (values[k, column] + later) / pivots[k]
    return values


@compiled
def _inverse_diagonal(pivots: Floats, link: Floats, variances: Floats) -> Floats:
    """The diagonal of the inverse, written over `variances`, which starts as 1 / `pivots`."""
    for k in range(len(pivots) - 2, -1, -1):
        variances[k] += math.pow(link[k + 1] / pivots[k], 2) * variances[k + 1]
    return variances
