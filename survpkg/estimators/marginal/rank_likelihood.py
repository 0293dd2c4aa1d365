"""`estimator: marginal`: the likelihood of the ranks, which is free of H. Strata multiply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from survpkg.config.model import Importance, ModelSpec
from survpkg.data.design import Design
from survpkg.estimators.initial import RIDGE
from survpkg.estimators.interface import Estimate, Findings, Model
from survpkg.estimators.marginal import exact
from survpkg.estimators.marginal.importance import Sampler
from survpkg.estimators.marginal.ranks import ranks_by_stratum
from survpkg.estimators.transformation.likelihood import Evaluation, Likelihood, LikelihoodModel
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import symmetric_root


@dataclass(frozen=True)
class Marginal(LikelihoodModel):
    strata: Sequence[Likelihood]
    shift: Floats  # added to the score in a replicate

    # The grid moves with β, which leaves noise in the score far below this.
    tolerance = 1e-6
    reweights_rows = False
    random_weights = True

    def likelihood(self) -> Likelihood:
        def evaluate(coefficients: Floats) -> Evaluation:
            parts = [stratum(coefficients) for stratum in self.strata]
            return Evaluation(
                value=sum(part.value for part in parts) + float(self.shift @ coefficients),
                score=sum((part.score for part in parts), self.shift),
                slope=np.sum([part.slope for part in parts], axis=0),
            )

        return evaluate

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        """With no sum over subjects to reweight, a replicate shifts the score by a draw with its variance.

        Its rows are reweighted too, which only the baseline feels.
        """
        information = self.likelihood()(np.nan_to_num(initial.coefficients)).slope
        root, reweighted = symmetric_root(information), self.sample.perturbation()
        return lambda generator: replace(
            self, shift=root @ generator.standard_normal(len(root)), sample=reweighted(generator)
        )

    def findings(self, coefficients: Floats) -> Findings:
        sizes = [part.effective_size(coefficients) for part in self.strata if isinstance(part, Sampler)]
        if not sizes:
            return Findings()
        warning = (
            f"Importance sampling has an effective sample size of {min(sizes):.1f} draws at the estimate, "
            "and is biased toward no effect when that is small. integration: exact has no such error."
        )
        return Findings(warnings=(warning,))


def build(design: Design, spec: ModelSpec) -> Model:
    sample = Sample.of(design, spec)
    strata: list[Likelihood]
    if isinstance(spec.integration, Importance):
        generator, draws = np.random.default_rng(spec.integration.seed), spec.integration.importance
        centred = sample.matrix - sample.matrix.mean(axis=0)
        strata = [
            Sampler(sample.tiles.family, ranks, centred[ranks.subjects], draws, generator)
            for ranks in ranks_by_stratum(sample.risk)
        ]
    else:
        strata = [
            partial(exact.evaluate, sample.tiles, ranks, sample.matrix[ranks.subjects])
            for ranks in ranks_by_stratum(sample.risk)
        ]
    return Marginal(sample, RIDGE[spec.initial], strata, shift=np.zeros(sample.matrix.shape[1]))
