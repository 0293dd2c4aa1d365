"""`estimator: marginal`: maximises the probability of the observed ranks, (6) in Lu and Zhang.

That likelihood is free of H, and is a product over the strata. ranks.py states it, and exact.py and
importance.py are the two ways to compute it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.analysis import PathSpec
from survpkg.config.model import Importance, ModelSpec
from survpkg.errors import ConvergenceError
from survpkg.estimators.initial import RIDGE
from survpkg.estimators.interface import Baseline, Estimate, Findings, KernelFit, Model, tie_rule
from survpkg.estimators.marginal import exact
from survpkg.estimators.marginal.anchored import JUMP, Anchored
from survpkg.estimators.marginal.importance import Sampler
from survpkg.estimators.marginal.ranks import OfStrata, Ranks, ranks_in_batches
from survpkg.estimators.npmle.profile_likelihood import of_sample
from survpkg.estimators.transformation.likelihood import (
    AtPredictor,
    Evaluation,
    Likelihood,
    LikelihoodModel,
    RowLikelihood,
    expansions,
)
from survpkg.estimators.transformation.sample import Sample
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.matrices import symmetric_root
from survpkg.numerics.quadratic import Loss

# With this many rows for each term, the profile likelihood is a close guide to this one.
GUIDED_ROWS_PER_TERM, GUIDED_ROWS = 20, 1000
# With more terms than this, and than rows, a replicate's draw needs no matrix of all the terms.
MANY_TERMS = 1000

# The ranks of some strata, and their log likelihood as a function of their η.
Batch = tuple[Ranks, Callable[[Floats], OfStrata | None]]


class _Product(AtPredictor):
    """The log likelihood of all the strata at one η, from those of the batches."""

    def __init__(self, parts: Sequence[tuple[Integers, OfStrata]], rows: int, is_centred: bool):
        self._parts, self._rows, self._is_centred = parts, rows, is_centred
        self.value = sum(part.value for _, part in parts)

    @cached_property
    def residuals(self) -> Floats:  # type: ignore[override]
        self.information(np.empty((self._rows, 0)), np.empty(0, np.int64))
        return self.residuals

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        """The information of these terms. The same pass also sets `residuals`."""
        columns, residuals, total = matrix[:, terms], np.zeros(self._rows), np.zeros((len(terms), len(terms)))
        columns = columns - columns.mean(axis=0) if self._is_centred else columns
        for subjects, part in self._parts:
            residuals[subjects], information = part.derivatives(np.ascontiguousarray(columns[subjects]))
            total += information
        self.residuals = residuals - residuals.mean() if self._is_centred else residuals
        return total


@dataclass(frozen=True)
class Marginal(LikelihoodModel):
    """The marginal likelihood estimator of a transformation model."""

    batches: Sequence[Batch]
    shift: Floats  # added to the score in a replicate

    # The grid moves with β, which leaves noise in the score far below this.
    tolerance = 1e-6
    reweights_rows = False
    random_weights = True

    def of_predictor(self, rough: bool = False) -> RowLikelihood:
        def at(predictor: Floats) -> AtPredictor:
            predictor, parts = predictor - predictor.mean() if self._is_sampled else predictor, []
            for ranks, evaluate in self.batches:
                if not np.isfinite(predictor).all() or (part := evaluate(predictor[ranks.subjects])) is None:
                    return AtPredictor(len(predictor))
                parts.append((ranks.subjects, part))
            return _Product(parts, len(predictor), self._is_sampled)

        return at

    def likelihood(self) -> Likelihood:
        plain = super().likelihood()

        def shifted(coefficients: Floats) -> Evaluation:
            at = plain(coefficients)
            return Evaluation(at.value + float(self.shift @ coefficients), at.score + self.shift, at.slope)

        return shifted

    def fit(self, start: Floats | None = None) -> Estimate:
        if start is None and (guide := self._guide) is not None:
            with suppress(ConvergenceError):
                start = guide.fit().coefficients
        return super().fit(start)

    def loss(self, initial: Estimate, spec: PathSpec) -> Loss:
        loss = super().loss(initial, spec)
        assert loss.of_predictor is not None
        if (guide := self._guide) is None:
            return replace(loss, of_predictor=replace(loss.of_predictor, shift=self.shift))
        anchored = Anchored(self.likelihood(), guide.likelihood(), self.sample.matrix)
        expand = expansions(anchored, loss.size)
        return replace(loss, expand=expand, of_predictor=None, noise=JUMP / loss.size)

    def perturbation(self, initial: Estimate) -> Callable[[np.random.Generator], Self]:
        """A function that draws a replicate, by adding to the score a normal draw with the score's variance.

        The likelihood is no sum over subjects, so reweighting can't perturb it. The rows are reweighted too,
        but only for the baseline.
        """
        matrix, reweighted = self.sample.matrix, self.sample.perturbation()
        at = self.of_predictor()(matrix @ np.nan_to_num(initial.coefficients))
        terms = np.arange(matrix.shape[1])
        is_wide = len(terms) > max(len(matrix), MANY_TERMS)
        root = at.root(matrix, terms) if is_wide else symmetric_root(at.information(matrix, terms))
        return lambda generator: replace(
            self, shift=root @ generator.standard_normal(root.shape[1]), sample=reweighted(generator)
        )

    def baseline(self, coefficients: Floats, curve: KernelFit | None) -> Baseline:
        sample = self.sample
        if tie_rule(sample.design, sample.spec) == "breslow":
            return super().baseline(coefficients, curve)
        in_steps = replace(Sample.of(sample.design, sample.spec), drawn=sample.drawn)
        return LikelihoodModel.baseline(replace(self, sample=in_steps), coefficients, curve)

    def findings(self, coefficients: Floats) -> Findings:
        if not self._is_sampled:
            return Findings()
        predictor = self.sample.matrix @ coefficients
        predictor -= predictor.mean()
        size = min(
            part.effective_size(predictor[ranks.subjects])
            for ranks, part in self.batches
            if isinstance(part, Sampler)
        )
        warning = (
            f"Importance sampling has an effective sample size of {size:.1f} draws at the estimate, "
            "and is biased toward no effect when that is small. integration: exact has no such error."
        )
        return Findings(warnings=(warning,))

    @property
    def _is_sampled(self) -> bool:
        return isinstance(self.sample.spec.integration, Importance)

    @property
    def _guide(self) -> LikelihoodModel | None:
        """The profile likelihood of `npmle`, if there are enough rows for it to be a close guide."""
        rows, terms = self.sample.matrix.shape
        if self._is_sampled or rows < max(GUIDED_ROWS, GUIDED_ROWS_PER_TERM * terms):
            return None
        return of_sample(replace(self.sample, drawn=None), self.ridge)


def build(design: Design, spec: ModelSpec) -> Model:
    sample = Sample.of(design, spec, by_columns=True, by_time=True)
    tiles, batches = sample.tiles, list[Batch]()
    if isinstance(spec.integration, Importance):
        generator, draws = np.random.default_rng(spec.integration.seed), spec.integration.importance
        for ranks in ranks_in_batches(sample.risk, rows=1):
            batches.append((ranks, Sampler(tiles.family, ranks, draws, generator)))
    else:
        for ranks in ranks_in_batches(sample.risk, exact.BATCH_ROWS):
            batches.append((ranks, partial(exact.evaluate, tiles, ranks)))
    return Marginal(sample, RIDGE[spec.initial], batches, shift=np.zeros(sample.matrix.shape[1]))
