"""All that passes between a model and selection: a loss, seen as a quadratic around a point."""

from collections.abc import Callable
from dataclasses import dataclass

from survpkg.arrays import Floats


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


@dataclass(frozen=True)
class Loss:
    """A model's loss / n on the standardised scale, where n is `size`.

    `at_initial` expands it around the initial fit. `expand` does so around any point; it is None
    when `at_initial` is the whole loss. GCV needs a residual sum of squares, and takes
    2 × loss + `residual_floor` as that.
    """

    at_initial: Quadratic
    size: float
    residual_floor: float
    expand: Callable[[Floats], Quadratic] | None = None
