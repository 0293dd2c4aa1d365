"""The one place where rows become a design matrix, whether they are fitted, held out, or new subjects."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np

from survpkg.basics import limits
from survpkg.config.smooth import Smooth
from survpkg.errors import located
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.quantiles import quantiles
from survpkg.reading.names import Names
from survpkg.reading.table import require_distinct
from survpkg.terms.formulas import Derived
from survpkg.terms.kernels import KernelCurve, learn_kernel
from survpkg.terms.periods import Periods
from survpkg.terms.splines import Curve, learn_splines
from survpkg.terms.term import SourceValues, Term, TermBlock, measured
from survpkg.terms.variables import Variable


@dataclass(frozen=True)
class Encoder:
    """A model's terms, with the levels, knots and scales that are needed to compute them for any rows."""

    terms: tuple[Term, ...]  # the linear ones first
    # The table's columns behind the linear terms, and behind a curve's `by`.
    covariates: tuple[Variable, ...] = ()
    curves: tuple[Curve, ...] = ()  # the splines
    kernel: KernelCurve | None = None  # a kernel curve has no terms, as the model fits it locally
    derived: tuple[Derived, ...] = ()  # transforms and products
    periods: tuple[Periods, ...] = ()
    hierarchy: bool = True  # whether a product is kept only with its parts
    # The typical value of each numeric column in a product or power: its median, or the lower of two values.
    typical: dict[str, float] = field(default_factory=dict)
    exposure: str | None = None  # the column whose effect is the analysis's question

    @classmethod
    def learn(
        cls,
        variables: Sequence[Variable],
        smooth: Sequence[Smooth],
        values: SourceValues,
        weights: Floats,
        event: Flags,
        formulas: Sequence[str | Derived] | None = None,
        periods: Mapping[str, Sequence[float]] = {},
    ) -> tuple[Self, Floats]:
        """An encoder learnt from these rows, and their design matrix.

        `formulas` lists the linear covariates. By default they are all the variables but the curves'
        multipliers. `periods` has the times at which a covariate's coefficient may change.
        """
        by_name = {variable.name: variable for variable in variables}
        curves = tuple(learn_splines(smooth, by_name, values, weights))
        multipliers = {term.by for term in smooth}
        linear: dict[str, TermBlock] = {v.name: v for v in variables if v.name not in multipliers}
        derived = {item.name: item.learnt(by_name) for item in formulas or () if isinstance(item, Derived)}
        for item in derived.values():  # refuse a huge product before its names alone fill the memory
            width = prod(len(part.terms) for part in item.parts)
            subject = f"with the {width:,} terms of the product {item.name!r}, the table"
            limits.PRODUCT_CELLS.enforce(width * len(weights), subject)
        if formulas is not None:
            names = (item if isinstance(item, str) else item.name for item in formulas)
            linear = {name: derived.get(name) or by_name[name] for name in names}
        timed = []
        for asked, cuts in periods.items():
            with located("periods"):
                name = Names(linear, "linear covariate").find(asked)
            block, columns = linear[name], dict(values)
            for source in block.sources:
                columns |= by_name[source].encode(values)
            constant = measured(block.terms(), np.array([*block.encode(columns).values()]).T, weights)
            timed.append(Periods(name, tuple(cuts), tuple(constant), block.sources))
            linear[name] = timed[-1]
        blocks = [*linear.values(), *curves]
        terms = tuple(term for block in blocks for term in block.terms())
        require_distinct((term.name for term in terms), "term")
        limits.CELLS.enforce(len(terms) * len(weights), "with a column for each level, the table")
        numbers = dict.fromkeys(
            name for formula in derived.values() for name in formula.sources if not by_name[name].levels
        )
        encoder = cls(
            terms,
            tuple(variables),
            curves,
            learn_kernel(smooth, values, event),
            tuple(derived.values()),
            tuple(timed),
            typical={name: _typical(values[name], weights) for name in numbers},
        )
        matrix = encoder.encode(values, len(weights))
        return encoder.measured(matrix, weights), matrix

    def relearnt(self, values: SourceValues, weights: Floats) -> Self:
        """The encoder with the same terms, and with its splines' knots and centres learnt from these rows."""
        return replace(self, curves=tuple(curve.relearnt(values, weights) for curve in self.curves))

    def measured(self, matrix: Floats, weights: Floats) -> Self:
        """The encoder with each term's mean, scale and gap taken from this design matrix."""
        return replace(self, terms=tuple(measured(self.terms, matrix, weights)))

    def encode(self, values: SourceValues, rows: int) -> Floats:
        """The design matrix of these values, with a row for each subject and a column for each term."""
        columns, matrix = dict(values), np.empty((rows, len(self.terms)), order="F")
        if rows:
            for block in self._blocks():
                columns |= block.encode(columns)
            for position, term in enumerate(self.terms):
                matrix[:, position] = columns[term.name]
        return matrix

    @property
    def formulas(self) -> list[Derived]:
        """The formulas that rows must have a value of: `derived`, and the curves' transforms."""
        transforms = (curve.transform for curve in self.curves if curve.transform is not None)
        return [*self.derived, *(Derived(part.name, (part,)) for part in transforms)]

    def only(self, positions: Iterable[int]) -> Self:
        """The encoder of the terms at these positions."""
        terms = tuple(self.terms[position] for position in positions)
        needed = {term.covariate for term in terms} | {curve.multiplier for curve in self.curves}
        derived, periods = (
            tuple(d for d in self.derived if d.name in needed),
            tuple(p for p in self.periods if p.name in needed),
        )
        needed.update(name for formula in derived for name in formula.sources)
        covariates = tuple(v for v in self.covariates if v.name in needed)
        return replace(self, terms=terms, covariates=covariates, derived=derived, periods=periods)

    def parts_of_products(self) -> dict[int, list[int]]:
        """For the position of each product's term, the positions of its parts and of its lower products."""
        products = {formula.name: formula.key for formula in self.derived if len(formula.parts) > 1}
        keys = (
            [products.get(term.covariate, frozenset([term.covariate])) for term in self.terms]
            if products
            else []
        )
        return {
            position: [k for k, other in enumerate(keys) if other < key]
            for position, key in enumerate(keys)
            if len(key) > 1
        }

    def depending_on(self, source: str) -> tuple[Self, list[int]]:
        """The encoder of the terms that are computed from the column `source`, and their positions."""
        curves = tuple(curve for curve in self.curves if source in curve.sources)
        names = {term.name for block in self._blocks() if source in block.sources for term in block.terms()}
        positions = [position for position, term in enumerate(self.terms) if term.name in names]
        return replace(self, curves=curves).only(positions), positions

    @property
    def sources(self) -> list[str]:
        """The columns of the table that the encoder needs."""
        names = [name for block in self._blocks() for name in block.sources]
        return list(dict.fromkeys(names if self.kernel is None else [*names, self.kernel.of]))

    def _blocks(self) -> list[TermBlock]:
        return [*self.covariates, *self.derived, *self.periods, *self.curves]

    @property
    def all_curves(self) -> list[Curve | KernelCurve]:
        return [*self.curves] if self.kernel is None else [*self.curves, self.kernel]

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @cached_property
    def scale(self) -> Floats:
        """The standard deviation of each term."""
        return np.array([term.scale for term in self.terms])

    @cached_property
    def centres(self) -> Floats:
        """What is subtracted from each term: the covariate's mean if the term is of a period, and else 0."""
        means = {term.name: term.mean for timed in self.periods for term in timed.terms()}
        return np.array([means.get(term.name, 0.0) for term in self.terms])

    @cached_property
    def linear(self) -> Flags:
        """Which terms are linear, rather than part of a spline."""
        return np.array([term.linear for term in self.terms], bool)

    @property
    def linear_terms(self) -> list[Term]:
        return [term for term in self.terms if term.linear]

    @cached_property
    def columns_of_terms(self) -> list[frozenset[str]]:
        """For each term, the columns of the table that it is made from."""
        made = {term.name: frozenset(block.sources) for block in self._blocks() for term in block.terms()}
        return [made.get(term.name, frozenset([term.covariate])) for term in self.terms]

    @cached_property
    def of_exposure(self) -> Flags:
        """Which terms are made from the exposure alone. They are never penalized or screened out."""
        if self.exposure is None:
            return np.zeros(len(self.terms), bool)
        return np.array([columns == {self.exposure} for columns in self.columns_of_terms], bool)

    def terms_of(self, covariates: Collection[str]) -> Flags:
        """Which terms belong to the given covariates."""
        if covariates:
            names = [*(term.covariate for term in self.terms), *(curve.of for curve in self.all_curves)]
            names += [covariate.name for covariate in self.covariates]
            covariates = set(map(Names(names, "covariate").find, covariates))
        return np.array([term.covariate in covariates for term in self.terms], bool)


def _typical(values: Floats, weights: Floats) -> float:
    filled = ~np.isnan(values)
    if len(distinct := np.unique(values[filled])) <= 2:
        return float(distinct[0])
    return float(quantiles(values[filled], weights[filled], [0.5])[0])
