"""From a chosen fit, and its replicates, to a predictor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from survpkg.estimators.interface import Baseline, KernelFit
from survpkg.inference.perturbation import Replicate
from survpkg.numerics.arrays import Floats
from survpkg.pipeline import PREPARE
from survpkg.pipeline.chain import Chain
from survpkg.prediction.predictor import Predictor, anchored, find_anchors, law_of


@dataclass(frozen=True)
class FitWithBaseline:
    """Coefficients of all the candidate terms, with the kernel curve and the baseline that go with them."""

    coefficients: Floats
    curve: KernelFit | None
    baseline: Baseline

    @classmethod
    def of(cls, chain: Chain, coefficients: Floats | None = None) -> Self:
        """Of the chain's chosen fit, unless other coefficients of its terms are given."""
        coefficients = chain.coefficients if coefficients is None else coefficients
        curve = chain.model.kernel_fit(chain.initial, coefficients * chain.scale)
        baseline = chain.model.baseline(coefficients * chain.scale, curve)
        return cls(chain.widened(coefficients), curve, baseline)

    @property
    def nodes(self) -> Floats:
        return np.empty(0) if self.curve is None else self.curve.nodes

    def values_at(self, nodes: Floats) -> Floats:
        """The coefficients, then any curve at these nodes."""
        if self.curve is None:
            return self.coefficients
        return np.r_[self.coefficients, np.interp(nodes, self.curve.nodes, self.curve.levels)]


def build_predictor(chain: Chain, fit: FitWithBaseline, replicates: Sequence[Replicate] = ()) -> Predictor:
    """Of a fit and those of its replicates that succeeded."""
    good = [replicate for replicate in replicates if replicate.failure is None]
    values = np.array([fit.values_at(fit.nodes), *(replicate.coefficients for replicate in good)])
    coefficients, levels = np.hsplit(values, [len(fit.coefficients)])
    terms = np.flatnonzero(coefficients.any(axis=0))
    overview, encoder, error = chain[PREPARE].overview, chain[PREPARE].encoder, chain.spec.error
    own = anchored(law_of(error, overview), fit.baseline, fit.baseline, find_anchors(fit.baseline))
    baselines = np.array([own, *(replicate.baseline for replicate in good)])
    kept = coefficients[:, terms]
    return Predictor(overview, encoder, error, fit.baseline, terms, kept, fit.nodes, levels, baselines)
