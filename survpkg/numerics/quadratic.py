"""All that passes from a model to selection and inference: its loss, seen as a quadratic around a point."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from survpkg.numerics.arrays import Floats


@dataclass(frozen=True)
class Quadratic:
    """value + gradient′(b − centre) + ½ (b − centre)′ curvature (b − centre), an expansion of loss / n."""

    centre: Floats
    value: float
    gradient: Floats
    curvature: Floats

    def value_at(self, coefficients: Floats) -> float:
        step = coefficients - self.centre
        return float(self.value + step @ (self.gradient + 0.5 * self.curvature @ step))

    def gradient_at(self, coefficients: Floats) -> Floats:
        return self.gradient + self.curvature @ (coefficients - self.centre)

    def around(self, centre: Floats) -> "Quadratic":
        """The same function with another centre."""
        return Quadratic(centre, self.value_at(centre), self.gradient_at(centre), self.curvature)


class Shape(Enum):
    QUADRATIC = auto()  # every expansion is the loss itself
    CONVEX = auto()  # the curvature is the second derivative
    SQUARES = auto()  # a sum of squares that need not be convex, with Gauss and Newton's curvature
    EQUATIONS = auto()  # −U / n and a slope for it stand in for derivatives; only criteria use the value


@dataclass(frozen=True)
class Loss:
    """A model's loss / n on the standardised scale, where n is `size`."""

    expand: Callable[[Floats], Quadratic]
    shape: Shape
    start: Floats  # the minimum, or a point near it; 0 if there is none
    size: float
    floor: float = 0.0  # what GCV adds to a loss that is 0 at its minimum
    most_terms: int | None = None  # if there is no minimum: how many terms fit the data perfectly
    noise: float = 0.0  # the error of a value that an iteration has found
    unit: float = 1.0  # the standard deviation of a linear model's errors, which tolerances are relative to
    residual_variance: Callable[[Floats], float] | None = None  # ν, if the criteria use it and not the value
    start_cycle: int | None = None  # if `start` solves the EQUATIONS: the length of its cycle

    def misfit(self, coefficients: Floats) -> float:
        """What the criteria take as the loss, not divided by n."""
        variance = self.residual_variance
        mean = self.expand(coefficients).value if variance is None else variance(coefficients) / 2
        return self.size * mean


@dataclass(frozen=True)
class Precision:
    """The bread and the meat of the formulas for standard errors."""

    information: Floats
    variance: Floats
    # Σ WᵢWᵢ′ over the influence rows of the loss's score, for the estimators that have `method: influence`.
    influence: Callable[[], Floats] | None = None
