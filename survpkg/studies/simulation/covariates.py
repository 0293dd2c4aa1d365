"""Where a simulation's covariates come from: the distributions of its design, or a real data set's rows."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from survpkg.cohort.design import Design
from survpkg.config.population import EVENT, RESPONSE, TIME, Distribution, Population
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Floats
from survpkg.reading.names import Names

Columns = dict[str, Floats]


class Covariates(Protocol):
    @property
    def truth(self) -> dict[str, float]:
        """The coefficient of every term."""

    def draw(self, rows: int, generator: np.random.Generator) -> Columns:
        """A column for each term, in their order."""

    def moments(self, combinations: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of each row's linear combination of the terms."""


def covariates_for(population: Population, design: Design | None) -> Covariates:
    """The source of a population's covariates. `design` is the real data set that it names, if any."""
    if design is None:
        return Drawn(population)
    terms, count = design.encoder.names[: population.count], len(design.encoder.terms)
    if (population.count or 0) > count:
        raise InputError(f"design.count: data set {population.dataset!r} has only {count} terms.")
    for name in {TIME, RESPONSE, EVENT, *population.distributions}.intersection(terms):
        problem = f"has a covariate {name!r}, a name that the design needs"
        raise InputError(f"data set {population.dataset!r} {problem}.")
    with located("design.coefficients"):
        names = Names(terms, "term")
        effects = {names.find(term): value for term, value in population.truth.items()}
    truth = dict.fromkeys(terms, 0.0) | effects
    matrix = design.matrix[np.isfinite(design.matrix).all(axis=1), : len(terms)]
    matrix = matrix - matrix.mean(axis=0)
    return Real(truth, matrix / matrix.std(axis=0) if population.standardize else matrix)


@dataclass(frozen=True)
class Real:
    """Covariates that are drawn from the complete rows of a real data set."""

    truth: dict[str, float]
    matrix: Floats  # centred

    def draw(self, rows: int, generator: np.random.Generator) -> Columns:
        """Draw patients without replacement, unless the data set has too few."""
        drawn = generator.choice(len(self.matrix), rows, replace=rows > len(self.matrix))
        return dict(zip(self.truth, self.matrix[drawn].T, strict=True))

    def moments(self, combinations: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(combinations)), np.array([(self.matrix @ row).var() for row in combinations])


@dataclass(frozen=True)
class Drawn:
    """Covariates that are drawn from the distributions of the population's design."""

    population: Population

    @property
    def truth(self) -> dict[str, float]:
        return self.population.truth

    def draw(self, rows: int, generator: np.random.Generator) -> Columns:
        """Draw correlated normal columns. The caller replaces any column that has another distribution."""
        normals, rho = generator.standard_normal((len(self.truth), rows)), self.population.correlation
        for j in range(1, len(normals)):  # so that columns j and k have the correlation ρ^|j − k|
            normals[j] = rho * normals[j - 1] + np.sqrt(1 - rho**2) * normals[j]
        return dict(zip(self.truth, normals, strict=True))

    def moments(self, combinations: Floats) -> tuple[Floats, Floats]:
        position = np.arange(len(self.truth))
        means = np.zeros(len(position))
        covariance = self.population.correlation ** np.abs(position - position[:, None])
        for j, term in enumerate(self.truth):
            if (distribution := self.population.distributions.get(term)) is not None:
                covariance[j] = covariance[:, j] = 0
                means[j], covariance[j, j] = _mean_and_variance(distribution)
        return combinations @ means, (combinations @ covariance * combinations).sum(axis=1)


def _mean_and_variance(distribution: Distribution) -> tuple[float, float]:
    if distribution.bernoulli is not None:
        return distribution.bernoulli, distribution.bernoulli * (1 - distribution.bernoulli)
    assert distribution.uniform is not None
    low, high = distribution.uniform
    return (low + high) / 2, (high - low) ** 2 / 12
