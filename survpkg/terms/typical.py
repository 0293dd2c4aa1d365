"""Effects at typical values, for the terms that are part of a product or a power.

With `trt` and `trt:age` in a model, the coefficient of `trt` is its effect at age 0. Its effect at the
typical age a is β(trt) + a β(trt:age). All such effects together are Cβ, the coefficients that the same model
would have if each covariate were measured from its typical value. A factor's typical value is its reference
level.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.terms.encoder import Encoder
from survpkg.terms.formulas import FormulaPart
from survpkg.terms.term import Term

# The parts of a term that are made from one column. A factor's part has the name of the level's term.
Parts = frozenset[FormulaPart]
# The value of each column at which an effect holds: a number, or a level.
Conditions = Mapping[str, float | str]


@dataclass(frozen=True)
class TypicalValues:
    """The matrix C that turns coefficients into effects at typical values."""

    positions: Integers  # of the terms that C mixes; every other effect is the term's coefficient
    contrasts: Floats  # C, among those terms
    conditions: Mapping[str, Conditions]  # by term, for those whose effect depends on some value

    @classmethod
    def of(cls, encoder: Encoder, with_powers: bool = True) -> Self:
        """The contrasts for an encoder's terms.

        Unless `with_powers`, a term's effect takes in only the terms that have further columns, so `age^2`
        adds nothing to the effect of `age`.
        """
        made_of, typical = _parts_of_terms(encoder), typical_values(encoder)
        positions = [k for k, term in enumerate(encoder.terms) if term.name in made_of]
        terms, sharing = [encoder.terms[k] for k in positions], dict[str, list[int]]()
        for place, term in enumerate(terms):
            for column in made_of[term.name]:
                sharing.setdefault(column, []).append(place)
        entries, conditions = {}, dict[str, dict[str, float | str]]()
        for row, term in enumerate(terms):
            parts = made_of[term.name]
            for place in sharing[next(iter(parts))]:
                other = made_of[terms[place].name]
                shares = [
                    _share(parts.get(column), other.get(column), typical[column])
                    for column in {**parts, **other}
                ]
                is_same = parts == other if with_powers else parts.keys() == other.keys()
                if is_same or None in shares or not _overlaps(term, terms[place]):
                    continue
                # A product whose coefficient changes during the term's period has no single effect to add.
                is_added = _lasts_through(terms[place], term)
                entries[row, place] = math.prod(shares) * is_added  # type: ignore[arg-type]
                conditions.setdefault(term.name, {}).update(
                    (column, typical[column] if is_added or isinstance(typical[column], str) else 0.0)
                    for column in other
                    if parts.get(column) != other[column]
                )
        moved = sorted({place for pair, entry in entries.items() if entry for place in pair})
        contrasts, index = np.eye(len(moved)), {place: k for k, place in enumerate(moved)}
        for (row, place), entry in entries.items():
            if entry:
                contrasts[index[row], index[place]] = entry
        return cls(np.array(positions, np.int64)[moved], contrasts, conditions)

    @property
    def moves_any(self) -> bool:
        """Whether some effect differs from its term's coefficient."""
        return bool(len(self.positions))

    def effects(self, coefficients: Floats) -> Floats:
        """The effects Cβ from the coefficients β, along the last axis."""
        effects = coefficients.copy()
        effects[..., self.positions] = coefficients[..., self.positions] @ self.contrasts.T
        return effects

    def coefficients(self, effects: Floats) -> Floats:
        """The coefficients β from the effects Cβ, along the last axis."""
        if not self.moves_any:
            return effects
        return replace(self, contrasts=np.asarray(np.linalg.inv(self.contrasts), np.float64)).effects(effects)

    def recentred(self, matrix: Floats) -> Floats:
        """The design matrix whose coefficients are the effects Cβ."""
        inverse, recentred = np.linalg.inv(self.contrasts), matrix.copy(order="F")
        for position, column in zip(self.positions, inverse.T, strict=True):
            used = np.abs(column) > 1e-13 * np.abs(column).max()  # or an unrelated column's NaN would spread
            recentred[:, position] = matrix[:, self.positions[used]] @ column[used]
        return recentred


def typical_values(encoder: Encoder) -> dict[str, float | str]:
    """Each covariate's typical value, which for a factor is its reference level.

    A fit stored before format 7 has no typical numbers, and its effects are those at 0.
    """
    return {
        v.name: encoder.typical.get(v.name, 0.0) if v.reference is None else v.reference
        for v in encoder.covariates
    }


def curve_conditions(encoder: Encoder, of: str, by: str | None) -> Conditions:
    """The values of other columns at which a curve holds: 0, or a factor's reference level.

    These are the columns whose products or varying coefficients add to the curve at any other value.
    """
    columns = [
        name for formula in encoder.derived if (by or of) in formula.sources for name in formula.sources
    ]
    columns += [curve.multiplier or of for curve in encoder.curves if curve.of == of and by is None]
    references = {variable.name: variable.reference or 0.0 for variable in encoder.covariates}
    return {name: references[name] for name in columns if name not in (of, by) and name in references}


def _parts_of_terms(encoder: Encoder) -> dict[str, dict[str, Parts]]:
    """The parts of each term, by column, for the formulas' terms and the terms of their columns."""
    made_of: dict[str, dict[str, Parts]] = {}
    sources = {name for formula in encoder.derived for name in formula.sources}
    for variable in (variable for variable in encoder.covariates if variable.name in sources):
        made_of |= {
            term.name: {variable.name: frozenset([FormulaPart(term.name, variable.name)])}
            for term in variable.terms()
        }
    for formula in encoder.derived:
        for term_name, names in formula.part_names().items():
            by_column = made_of[term_name] = {}
            for part, name in zip(formula.parts, names, strict=True):
                plain = FormulaPart(name if part.is_plain else "", part.column, part.function, part.power)
                by_column[part.column] = by_column.get(part.column, frozenset()) | {plain}
    for timed in encoder.periods:
        made_of |= {term.name: made_of[name] for name, term in timed.pairs() if name in made_of}
    return made_of


def _share(parts: Parts | None, other: Parts | None, typical: float | str) -> float | None:
    """One column's factor in the entry of C by which another term adds to a term's effect.

    `parts` and `other` are the two terms' parts from that column. None means that nothing is added.
    """
    if parts == other:
        return 1.0
    if other is None or (parts is not None and isinstance(typical, str)):
        return None
    if isinstance(typical, str):
        return 0.0

    def value_at(x: float) -> float:
        value = math.prod(x if part.is_plain else float(part.transformed(np.array(x))) for part in other)
        return value if math.isfinite(value) else 0.0

    if parts is None:
        return value_at(typical)
    order, power = _power_of(parts), _power_of(other)
    if order is None or order < 1 or not order.is_integer():
        return None
    if power is not None:  # the coefficient of (x − a)^order in the expansion of x^power around a
        binomial = math.prod((power - k) / (k + 1) for k in range(int(order)))
        return (binomial * typical ** (power - order) if typical else 0.0) if binomial else None
    step = 1e-5 * (abs(typical) or 1.0)
    return (value_at(typical + step) - value_at(typical - step)) / (2 * step) if order == 1 else None


def _power_of(parts: Parts) -> float | None:
    """The power of the column that these parts multiply to, if they hold no other function."""
    if any(part.function is not None for part in parts):
        return None
    return sum(1.0 if part.power is None else part.power for part in parts)


def _span(term: Term) -> tuple[float, float]:
    low, high = term.window or (0.0, None)
    return low, math.inf if high is None else high


def _overlaps(term: Term, other: Term) -> bool:
    return _span(term)[0] < _span(other)[1] and _span(other)[0] < _span(term)[1]


def _lasts_through(term: Term, other: Term) -> bool:
    """Whether the period of `term` covers the whole period of `other`."""
    return _span(term)[0] <= _span(other)[0] and _span(other)[1] <= _span(term)[1]
