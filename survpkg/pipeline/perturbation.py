"""Perturbation resampling (Lu and Zhang, 2010, section 2.3): run the chain again on a perturbed model."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from survpkg.basics.progress import with_progress
from survpkg.errors import ConvergenceError
from survpkg.numerics.arrays import Floats
from survpkg.numerics.matrices import symmetric_root


def influence_noise(variance: Floats) -> Callable[[np.random.Generator], Floats]:
    """A function that draws Σ WᵢGᵢ, (4) in Johnson, Lin and Zeng, which is normal with variance Σ WᵢWᵢ′."""
    root = symmetric_root(variance)
    return lambda generator: root @ generator.standard_normal(len(root))


# The greatest share of the replicates that may fail.
MOST_FAILURES = 0.1

# From a replicate's random numbers to its λ, its coefficients and its baseline.
Draw = Callable[[np.random.Generator], tuple[float, Floats, Floats]]


@dataclass(frozen=True)
class Replicate:
    """One run of the chain. If it failed, `failure` says why and the numbers are NaN."""

    number: int
    strength: float  # the λ chosen
    coefficients: Floats
    baseline: Floats  # as much of it as predictions need
    failure: str | None = None


def generator_for(seed: int, number: int) -> np.random.Generator:
    """A replicate's random numbers, which depend on the seed and its number alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))


def perturb(draw: Draw, terms: int, seed: int, numbers: range) -> list[Replicate]:
    """Make the replicate of each number. One that fails to converge is kept, with its cause."""
    replicates = []
    for number in with_progress(numbers, "Replicates"):
        try:
            replicates.append(Replicate(number, *draw(generator_for(seed, number))))
        except ConvergenceError as error:
            replicates.append(Replicate(number, np.nan, np.full(terms, np.nan), np.empty(0), str(error)))
    return replicates


def count_failures(replicates: Sequence[Replicate]) -> dict[str, int]:
    """How many replicates failed of each cause, commonest first. Too many are an error."""
    causes = Counter(replicate.failure for replicate in replicates if replicate.failure is not None)
    if causes.total() > MOST_FAILURES * len(replicates):
        raise ConvergenceError(
            f"{causes.total()} of {len(replicates)} replicates failed, too many for honest intervals. "
            f"Most often: {causes.most_common(1)[0][0]}"
        )
    return dict(causes.most_common())
