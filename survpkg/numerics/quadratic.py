"""What a model hands to selection and inference: its loss, expanded as a quadratic around any point.

loss(b) / n ≈ value + gradient′(b − centre) + ½ (b − centre)′ curvature (b − centre)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

import numpy as np

from survpkg.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Quadratic:
    """The expansion of loss / n around `centre`."""

    centre: Floats
    value: float
    gradient: Floats
    curvature: Floats
    # Whether `curvature` holds a root R of the curvature RR′, with fewer columns than terms.
    is_root: bool = False

    def value_at(self, coefficients: Floats) -> float:
        step = coefficients - self.centre
        return float(self.value + step @ self.gradient) + self.square(step) / 2

    def gradient_at(self, coefficients: Floats) -> Floats:
        step = coefficients - self.centre
        return self.gradient + self.curvature @ (step @ self.curvature if self.is_root else step)

    def square(self, step: Floats) -> float:
        """The quadratic form step′ curvature step."""
        moved = step @ self.curvature
        return float(moved @ (moved if self.is_root else step))

    def around(self, centre: Floats) -> Quadratic:
        """The same function with another centre."""
        return Quadratic(
            centre, self.value_at(centre), self.gradient_at(centre), self.curvature, self.is_root
        )

    def stiffened(self, factor: float) -> Quadratic:
        """The quadratic with its curvature multiplied by `factor`, which shortens the step to its minimum."""
        if factor == 1:
            return self
        curvature = self.curvature * (factor**0.5 if self.is_root else factor)
        return Quadratic(self.centre, self.value, self.gradient, curvature, self.is_root)

    def among(self, terms: Integers) -> Floats:
        """A copy of the curvature's block for these terms, or of their rows of its root."""
        rows = self.curvature.take(terms, axis=0)
        return rows if self.is_root else rows.take(terms, axis=1)

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of the curvature."""
        rows = self.curvature
        return np.einsum("ij,ij->i", rows, rows) if self.is_root else rows.diagonal().copy()


class LogLikelihood(Protocol):
    """A log likelihood at one linear predictor η.

    The methods take derivatives in the coefficients of the columns `terms` of `matrix`.
    """

    value: float
    residuals: Floats  # the derivative of the value in η

    def information(self, matrix: Floats, terms: Integers) -> Floats: ...

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        """R, with a row for each term and a column for each subject, such that the information is RR′."""


@dataclass(frozen=True)
class OfPredictor:
    """A loss that depends on b through the linear predictor: −at(matrix @ b).value − shift′b.

    This form lets a path work with few terms at a time.
    """

    matrix: Floats  # stored by columns
    at: Callable[[Floats], LogLikelihood]
    shift: Floats
    # If η's quartiles get further apart than this, the search has run off toward a perfect fit.
    widest: float = math.inf


class Shape(Enum):
    """The kind of function that a loss is, which decides the solver and its stopping rule."""

    QUADRATIC = auto()  # every expansion is the loss itself
    CONVEX = auto()  # the curvature is the second derivative
    PIECEWISE = auto()  # convex, and made of many small quadratic pieces
    SQUARES = auto()  # a sum of squares that need not be convex, with the Gauss-Newton curvature
    EQUATIONS = auto()  # the gradient is −U / n and the curvature its slope; only criteria use the value


@dataclass(frozen=True)
class Loss:
    """A model's loss / n on the standardised scale, where n is `size`."""

    expand: Callable[[Floats], Quadratic]
    shape: Shape
    start: Floats  # the minimum, or a point near it; 0 if there is none
    size: float
    floor: float = 0.0  # what GCV adds to a loss that is 0 at its minimum
    most_terms: int | None = None  # if there is no minimum: the number of terms that fit the data perfectly
    noise: float = 0.0  # the numerical error of the loss, where an iteration computes it
    unit: float = 1.0  # the standard deviation of a linear model's errors, which tolerances are relative to
    # The residual variance ν, if the criteria use ν in place of the loss.
    residual_variance: Callable[[Floats], float] | None = None
    start_cycle: int | None = None  # if `start` solves the EQUATIONS: the length of its cycle
    leeway: float = 0.0  # how many standard errors a solution of the EQUATIONS may be from their root
    of_predictor: OfPredictor | None = None
    # Whether a step is so short that the expansion still holds at its end, so that the search can stop.
    is_last: Callable[[Quadratic, Floats], bool] | None = None
    is_lost: Callable[[Quadratic], bool] | None = None  # whether the search should give up at this expansion

    def misfit(self, coefficients: Floats) -> float:
        """The loss as the criteria use it, not divided by n. With a residual variance ν, it is n ν / 2."""
        if (form := self.of_predictor) is not None:
            kept = np.flatnonzero(coefficients)
            with np.errstate(all="ignore"):
                at = form.at(form.matrix[:, kept] @ coefficients[kept])
            return -at.value - float(form.shift @ coefficients)
        variance = self.residual_variance
        mean = self.expand(coefficients).value if variance is None else variance(coefficients) / 2
        return self.size * mean


@dataclass(frozen=True)
class Precision:
    """The information and the score's variance: the bread and the meat of a sandwich covariance."""

    information: Floats
    variance: Floats
    # Σ WᵢWᵢ′ over the influence rows of the loss's score, for the estimators that have `method: influence`.
    influence: Callable[[], Floats] | None = None
