"""From a chosen fit, and its replicates, to a predictor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.config.model import ModelSpec
from survpkg.estimators.interface import Baseline, Estimate, KernelFit
from survpkg.inference.perturbation import Replicate
from survpkg.numerics.arrays import Floats
from survpkg.prediction.predictor import Predictor, anchored, find_anchors, law_of
from survpkg.stages.problem import Problem


@dataclass(frozen=True)
class Completed:
    """Coefficients of all a design's terms, with the kernel curve and the baseline that go with them."""

    coefficients: Floats
    curve: KernelFit | None
    baseline: Baseline

    @classmethod
    def of(cls, problem: Problem, initial: Estimate, coefficients: Floats) -> Self:
        scale = problem.overview.scale
        curve = problem.model.kernel_fit(initial.rescaled(scale), coefficients * scale)
        return cls(problem.widened(coefficients), curve, problem.model.baseline(coefficients * scale, curve))

    @property
    def nodes(self) -> Floats:
        return np.empty(0) if self.curve is None else self.curve.nodes

    def values_at(self, nodes: Floats) -> Floats:
        """The coefficients, then any curve at these nodes."""
        if self.curve is None:
            return self.coefficients
        return np.r_[self.coefficients, np.interp(nodes, self.curve.nodes, self.curve.levels)]


def build_predictor(
    problem: Problem, fit: Completed, spec: ModelSpec, replicates: Sequence[Replicate] = ()
) -> Predictor:
    """Of a fit and those of its replicates that succeeded."""
    good = [replicate for replicate in replicates if replicate.failure is None]
    values = np.array([fit.values_at(fit.nodes), *(replicate.coefficients for replicate in good)])
    coefficients, levels = np.hsplit(values, [len(fit.coefficients)])
    terms = np.flatnonzero(coefficients.any(axis=0))
    own = anchored(law_of(spec.error, problem.whole), fit.baseline, fit.baseline, find_anchors(fit.baseline))
    baselines = np.array([own, *(replicate.baseline for replicate in good)])
    return Predictor(
        problem.whole, spec.error, fit.baseline, terms, coefficients[:, terms], fit.nodes, levels, baselines
    )
