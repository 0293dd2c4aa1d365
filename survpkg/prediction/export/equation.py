"""A model's linear predictor as a sum of coefficients times products of simple factors.

A spline is written out as powers and truncated powers, which a reader or a calculator can work out.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import NamedTuple, Self

import numpy as np

from survpkg.numerics.arrays import Floats
from survpkg.prediction.predictor import Predictor
from survpkg.terms.encoder import Encoder
from survpkg.terms.formulas import FormulaPart
from survpkg.terms.splines import Curve

# A patient's value of each column: a number, or the name of a level.
Patient = Mapping[str, float | str]


@dataclass(frozen=True)
class Factor:
    """1 at a level of a column and else 0; or (x − knot)^degree, where x is the column or its transform."""

    column: str
    level: str | None = None
    transform: FormulaPart | None = None
    limits: tuple[float, float] | None = None  # x is kept within these
    knot: float = 0.0
    degree: int = 1
    is_truncated: bool = False  # whether it is 0 below the knot

    def at(self, value: float | str) -> float:
        if isinstance(value, str):
            return float(value == self.level)
        x = (
            value
            if self.transform is None
            else float(self.transform.transformed(np.array(value, np.float64)))
        )
        return float(self.of_argument(np.array(x)))

    def of_argument(self, x: Floats) -> Floats:
        """The factor at these values of the column's transform."""
        gap = (x if self.limits is None else x.clip(*self.limits)) - self.knot
        return (np.maximum(gap, 0) if self.is_truncated else gap) ** self.degree


class Product(NamedTuple):
    """Some factors, or none for a constant, and the period in which they act if that isn't always."""

    factors: tuple[Factor, ...] = ()
    window: tuple[float, float | None] | None = None

    def at(self, patient: Patient) -> float:
        return prod((factor.at(patient[factor.column]) for factor in self.factors), start=1.0)

    @property
    def columns(self) -> set[str]:
        return {factor.column for factor in self.factors}


Sum = dict[Product, float]


@dataclass(frozen=True)
class Equation:
    """The products that any cause has, and each cause's coefficients in the fit and in its replicates."""

    products: list[Product]
    coefficients: list[Floats]

    @classmethod
    def of(cls, predictor: Predictor) -> Self:
        causes, sums = (predictor, *predictor.rivals), _sums_of_terms(predictor.needs)
        names = [[cause.encoder.terms[position].name for position in cause.terms] for cause in causes]
        used = [name for name in predictor.needs.names if any(name in each for each in names)]
        products = sorted(
            dict.fromkeys(each for name in used for each in sums[name]), key=lambda each: not each.factors
        )
        matrices = [
            np.array([[sums[name].get(each, 0.0) for each in products] for name in own]) for own in names
        ]
        shaped = (
            matrix.reshape(len(own), len(products)) for matrix, own in zip(matrices, names, strict=True)
        )
        return cls(
            products, [cause.coefficients @ matrix for cause, matrix in zip(causes, shaped, strict=True)]
        )

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(factor.column for each in self.products for factor in each.factors))


def _sums_of_terms(encoder: Encoder) -> dict[str, Sum]:
    sums: dict[str, Sum] = {}
    for variable in encoder.covariates:
        levels: list[str | None] = [level for level in variable.levels if level != variable.reference]
        for term, level in zip(variable.terms(), levels or [None], strict=True):
            sums[term.name] = {Product((Factor(variable.name, level),)): 1.0}
    for formula in encoder.derived:
        transforms = (part for part in formula.parts if not part.is_plain)
        parts = sums | {
            part.name: {Product((Factor(part.column, transform=part),)): 1.0} for part in transforms
        }
        sums |= {
            name: _multiplied(*(parts[each] for each in names))
            for name, names in formula.part_names().items()
        }
    for name, term in (pair for periods in encoder.periods for pair in periods.pairs()):
        centred = sums[name] | {Product(): -term.mean}
        sums[term.name] = {each._replace(window=term.window): weight for each, weight in centred.items()}
    for curve in encoder.curves:
        for name, powers in zip(curve.term_names, _powers(curve), strict=True):
            sums[name] = powers if curve.by is None else _multiplied(sums[curve.by], powers)
    return sums


def _multiplied(*sums: Sum) -> Sum:
    found: Sum = defaultdict(float)
    for choice in product(*(each.items() for each in sums)):
        found[Product(tuple(factor for each, _ in choice for factor in each.factors))] += prod(
            x for _, x in choice
        )
    return dict(found)


def _powers(curve: Curve) -> list[Sum]:
    """Each of a spline's basis functions, as a sum of powers. The two agree between any pair of knots."""
    knots, plain = curve.knots, Factor(curve.of, transform=curve.transform)
    if curve.is_natural:
        factors = [plain, *(replace(plain, knot=knot, degree=3, is_truncated=True) for knot in knots)]
        knots = (2 * knots[0] - knots[1], *knots, 2 * knots[-1] - knots[-2])
    else:
        plain = replace(plain, limits=(knots[0], knots[-1]), knot=knots[0])
        factors = [replace(plain, degree=degree) for degree in range(1, curve.degree + 1)]
        factors += [replace(plain, knot=knot, degree=curve.degree, is_truncated=True) for knot in knots[1:-1]]
    x = np.interp(np.linspace(0, len(knots) - 1, 8 * len(knots)), range(len(knots)), knots)
    columns = np.column_stack([np.ones(len(x)), *(factor.of_argument(x) for factor in factors)])
    sizes = np.abs(columns).max(axis=0)
    weights = np.linalg.lstsq(columns / sizes, replace(curve, transform=None).basis(x))[0] / sizes[:, None]
    products = [Product(), *(Product((factor,)) for factor in factors)]
    return [dict(zip(products, each, strict=True)) for each in weights.T.tolist()]
