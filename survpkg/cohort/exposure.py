"""The values of an exposure that are compared, and the groups of patients that are observed at them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from survpkg.basics.level_order import shown_order
from survpkg.cohort.design import Design
from survpkg.cohort.patients import Patients
from survpkg.config.exposure import Exposure
from survpkg.config.reader import level_name
from survpkg.errors import InputError
from survpkg.numerics.arrays import Flags, Floats
from survpkg.numerics.quantiles import quantiles
from survpkg.terms.variables import Variable

# A number with no more values than the first is taken value by value. A figure can tell the second apart.
FEW_VALUES, MOST_LEVELS = 5, 8
QUARTILES, MEDIAN = (0.25, 0.5, 0.75), (0.5,)


@dataclass(frozen=True)
class Grouping:
    """Groups of a column's values, by name: each is the values above its first limit, up to its second."""

    limits: dict[str, tuple[float, float]]
    is_cut: bool = False  # whether a group is a range of numbers, or else one level or value

    @classmethod
    def of(cls, variable: Variable, patients: Patients, shares: tuple[float, ...]) -> Self:
        """A group for each level, or for each of a few values, or else between these quantiles."""
        if named := _named_values(variable, patients):
            return cls({name: (np.nextafter(value, -np.inf), value) for name, value in named.items()})
        values = patients.rows.values[variable.name]
        cuts = np.unique(round_quantiles(variable.name, patients, shares))
        cuts = cuts[cuts < np.nanmax(values)]
        if not len(cuts):  # most patients have the highest value
            cuts = np.array([values[values < np.nanmax(values)].max()])
        names = [level_name(float(cut)) for cut in cuts]
        names = [f"≤{names[0]}", *(f">{low} to {high}" for low, high in pairwise(names)), f">{names[-1]}"]
        return cls(dict(zip(names, pairwise([-np.inf, *cuts.tolist(), np.inf]), strict=True)), is_cut=True)

    def rows(self, values: Floats) -> dict[str, Flags]:
        """The rows of each group. An empty cell is in none."""
        return {name: (low < values) & (values <= high) for name, (low, high) in self.limits.items()}


@dataclass(frozen=True)
class ExposureLevels:
    """An exposure's column, the values at which a model is asked about it, and its observed groups."""

    column: str
    values: dict[str, float]  # by name, with the reference first
    grouping: Grouping  # with the reference group first
    # For a number with more than two values: the value that its dose-response curve is compared with.
    curve_reference: float | None

    @classmethod
    def of(cls, design: Design, patients: Patients, spec: Exposure) -> Self:
        encoder, column = design.encoder, str(design.encoder.exposure)
        variable = next((each for each in encoder.covariates if each.name == column), Variable(column))
        named, grouping = _named_values(variable, patients), Grouping.of(variable, patients, QUARTILES)
        _check(variable, design.values[column], spec)
        pinned = next(
            (curve.reference for curve in encoder.curves if curve.of == column and not curve.by), None
        )
        if variable.reference is not None:
            values = {variable.reference: named[variable.reference]} | named
        else:
            usual = [*named.values()] or round_quantiles(column, patients, (0.5, 0.25, 0.75)).tolist()
            if len(set(usual)) == 1:  # most patients have one value
                usual += [float(np.nanmin(design.values[column])), float(np.nanmax(design.values[column]))]
            numbers = spec.values or (usual if pinned is None else [pinned, *sorted(usual)])
            values = {level_name(number): number for number in numbers}
        if (reference := next(iter(values))) in grouping.limits:
            grouping = Grouping({reference: grouping.limits[reference]} | grouping.limits)
        has_doses = not variable.levels and len(named) != 2
        return cls(
            column, values, grouping, (values[reference] if pinned is None else pinned) if has_doses else None
        )


def round_quantiles(column: str, patients: Patients, shares: tuple[float, ...]) -> Floats:
    """A column's quantiles among the patients, rounded to about a fiftieth of their spread."""
    values, weights = patients.rows.values[column][patients.first], patients.rows.weights[patients.first]
    filled = ~np.isnan(values)
    low, high, *found = quantiles(values[filled], weights[filled], [0.05, 0.95, *shares])
    digits = 1 - int(np.floor(np.log10((high - low) or np.ptp(values[filled]) or 1)))
    # A value near 0 in a skewed column keeps two digits of its own.
    rounded = [
        round(x, max(digits, 1 - int(np.floor(np.log10(abs(x)))) if low >= 0 and x else digits))
        for x in found
    ]
    return np.clip(rounded, values[filled].min(), values[filled].max())


def _named_values(variable: Variable, patients: Patients) -> dict[str, float]:
    """A factor's codes by level, or a number's values if they are few. Otherwise it is empty."""
    if variable.levels:
        codes = {level: float(code) for code, level in enumerate(variable.levels)}
        ordered = patients.rows.overview.assembly.ordered
        return {level: codes[level] for level in shown_order(codes, variable.name, ordered)}
    values = patients.rows.values[variable.name]
    distinct = np.unique(values[~np.isnan(values)])
    return {level_name(value): value for value in distinct.tolist()} if len(distinct) <= FEW_VALUES else {}


def _check(variable: Variable, column: Floats, spec: Exposure) -> None:
    name, low, high = variable.name, np.nanmin(column), np.nanmax(column)
    if len(variable.levels) > MOST_LEVELS:
        raise InputError(
            f"exposure: column {name!r} has {len(variable.levels)} levels, and at most {MOST_LEVELS} can be "
            "compared. Join some of them, or keep some with where."
        )
    if variable.levels and spec.values is not None:
        raise InputError(
            f"exposure.values: column {name!r} is categorical, so all its levels are compared. Set its "
            "reference level under categorical."
        )
    for value in (value for value in spec.values or () if not low <= value <= high):
        raise InputError(
            f"exposure.values: {value:g} is outside the range of column {name!r}, {low:g} to {high:g}."
        )
