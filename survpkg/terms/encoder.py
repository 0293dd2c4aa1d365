"""The one place where rows become a matrix: the rows fitted, those held out, and new subjects."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np

from survpkg.basics import limits
from survpkg.config.smooth import Smooth
from survpkg.numerics.arrays import Flags, Floats
from survpkg.reading.names import Names
from survpkg.reading.table import require_distinct
from survpkg.terms.kernels import KernelCurve, learn_kernel
from survpkg.terms.splines import Curve, learn_splines
from survpkg.terms.term import Block, SourceValues, Term
from survpkg.terms.variables import Variable


@dataclass(frozen=True)
class Encoder:
    terms: tuple[Term, ...]  # the linear ones first
    covariates: tuple[Variable, ...] = ()  # those of the linear terms, and of `by`
    curves: tuple[Curve, ...] = ()  # the splines
    kernel: KernelCurve | None = None  # it has no terms, as the model fits it locally

    @classmethod
    def learn(
        cls,
        variables: Sequence[Variable],
        smooth: Sequence[Smooth],
        values: SourceValues,
        weights: Floats,
        event: Flags,
    ) -> tuple[Self, Floats]:
        """The encoder of these rows, and their matrix."""
        curves = tuple(learn_splines(smooth, {each.name: each for each in variables}, values, weights))
        multipliers = {term.by for term in smooth}
        blocks: list[Block] = [*(each for each in variables if each.name not in multipliers), *curves]
        terms = tuple(term for block in blocks for term in block.terms())
        require_distinct((term.name for term in terms), "term")
        limits.CELLS.enforce(len(terms) * len(weights), "with a column for each level, the table")
        encoder = cls(terms, tuple(variables), curves, learn_kernel(smooth, values, event))
        matrix = encoder.encode(values, len(weights))
        return encoder.measured(matrix, weights), matrix

    def relearnt(self, values: SourceValues, weights: Floats) -> Self:
        """With the same terms, but with nothing in their columns that other rows than these decided."""
        return replace(self, curves=tuple(curve.relearnt(values, weights) for curve in self.curves))

    def measured(self, matrix: Floats, weights: Floats) -> Self:
        terms = zip(self.terms, matrix.T, strict=True)
        return replace(self, terms=tuple(term.measured(column, weights) for term, column in terms))

    def encode(self, values: SourceValues, rows: int) -> Floats:
        """A row for each subject and a column for each term."""
        columns, matrix = dict(values), np.empty((rows, len(self.terms)), order="F")
        if rows:
            for block in self._blocks():
                columns |= block.encode(columns)
            for position, term in enumerate(self.terms):
                matrix[:, position] = columns[term.name]
        return matrix

    def only(self, positions: Iterable[int]) -> Self:
        """The encoder of some of its terms."""
        terms = tuple(self.terms[position] for position in positions)
        needed = {term.covariate for term in terms} | {curve.multiplier for curve in self.curves}
        return replace(self, terms=terms, covariates=tuple(v for v in self.covariates if v.name in needed))

    def depending_on(self, source: str) -> tuple[Self, list[int]]:
        """The encoder of the terms that this column of the table bears on, and their positions."""
        curves = tuple(curve for curve in self.curves if source in curve.sources)
        names = {term.name for block in self._blocks() if source in block.sources for term in block.terms()}
        positions = [position for position, term in enumerate(self.terms) if term.name in names]
        return replace(self, curves=curves).only(positions), positions

    @property
    def sources(self) -> list[str]:
        """The columns of the table that it needs."""
        names = [name for block in self._blocks() for name in block.sources]
        return list(dict.fromkeys(names if self.kernel is None else [*names, self.kernel.of]))

    def _blocks(self) -> list[Block]:
        return [*self.covariates, *self.curves]

    @property
    def all_curves(self) -> list[Curve | KernelCurve]:
        return [*self.curves] if self.kernel is None else [*self.curves, self.kernel]

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @cached_property
    def scale(self) -> Floats:
        return np.array([term.scale for term in self.terms])

    @cached_property
    def linear(self) -> Flags:
        return np.array([term.linear for term in self.terms], bool)

    @property
    def linear_terms(self) -> list[Term]:
        return [term for term in self.terms if term.linear]

    def factor_correlations(self) -> dict[int, Floats]:
        """The correlation matrix of each factor that has several terms, by the first one's position."""
        correlations = {}
        for _, group in groupby(enumerate(self.linear_terms), lambda pair: pair[1].covariate):
            positions, terms = zip(*group, strict=True)
            if len(terms) > 1:
                shares = np.array([term.mean for term in terms])
                root_odds = np.sqrt(shares / (1 - shares))
                correlations[positions[0]] = np.diag(1 / (1 - shares)) - np.outer(root_odds, root_odds)
        return correlations

    def terms_of(self, covariates: Collection[str]) -> Flags:
        """Which terms belong to the given covariates."""
        if covariates:
            names = [*(term.covariate for term in self.terms), *(curve.of for curve in self.all_curves)]
            names += [covariate.name for covariate in self.covariates]
            covariates = set(map(Names(names, "covariate").find, covariates))
        return np.array([term.covariate in covariates for term in self.terms], bool)
