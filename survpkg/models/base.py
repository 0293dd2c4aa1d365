"""What an estimator must provide to join the chain."""

from dataclasses import dataclass
from typing import Protocol

from survpkg.arrays import Floats, Integers
from survpkg.config.analysis import ModelSpec
from survpkg.data.design import Design
from survpkg.errors import InputError
from survpkg.quadratic import Loss


@dataclass(frozen=True)
class Estimate:
    coefficients: Floats
    covariance: Floats

    def rescaled(self, factor: Floats) -> "Estimate":
        """The estimate of each coefficient times its factor."""
        return Estimate(self.coefficients * factor, self.covariance * factor * factor[:, None])


@dataclass(frozen=True)
class Baseline:
    """H at each event time, for a subject whose terms are all 0."""

    stratum: Integers
    time: Floats
    transformation: Floats
    survival: Floats


class Model(Protocol):
    """An estimator bound to a design. Coefficients are those of terms scaled to variance 1."""

    def reweighted(self, multipliers: Floats) -> "Model":
        """The same model with each row of the design counted `multipliers` times."""

    def fit(self, start: Floats | None = None) -> Estimate:
        """The unpenalized fit. Raises `ConvergenceError` if there is no finite one."""

    def loss(self, initial: Estimate, iterated: bool) -> Loss:
        """The loss that a penalty is added to."""

    def baseline(self, coefficients: Floats) -> Baseline:
        """The baseline that goes with these coefficients."""


def sample_size(design: Design, spec: ModelSpec) -> float:
    """The n of loss / n and of the criteria.

    The model variance reads a case weight as a count of patients. The robust variance is the same for
    any scale of the weights, so it counts independent units.
    """
    if spec.variance == "model":
        size = float(design.weights.sum())
        problem = f"the case weights add up to {size:g} patients"
        remedy = "Use variance: robust for weights that aren't counts."
    else:
        size = float(len(design.weights) if design.cluster is None else design.cluster.max() + 1)
        problem, remedy = f"there are {size:g} clusters", "List fewer covariates."
    if size <= len(design.overview.terms):
        raise InputError(f"{problem}, too few for {len(design.overview.terms)} terms. {remedy}")
    return size
