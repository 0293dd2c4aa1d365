"""Smooth terms as columns of the design: B-splines, (3) in Du, Zhang and Lu (2012)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survpkg.config.smooth import Smooth
from survpkg.data.curves import Curve, rug_of
from survpkg.data.design import Term
from survpkg.errors import InputError, located
from survpkg.numerics.arrays import Floats
from survpkg.reading.columns import as_numbers
from survpkg.terms.covariates import Covariate, make_term


def encode_splines(
    rows: pd.DataFrame, smooth: Sequence[Smooth], references: Mapping[str, str], weights: Floats
) -> tuple[tuple[Curve, ...], list[tuple[Term, Floats]]]:
    """The curves, with a term and a column for each of their basis functions."""
    curves, encoded = [], []
    # A basis adds up to 1, so `by` × θ holds `by` itself. If an earlier term does too, θ must be centred.
    in_model = {term.of for term in smooth if term.by is None}
    for position, spec in enumerate(smooth):
        if spec.basis != "spline":
            continue
        with located(f"smooth.{position}"):
            values = as_numbers(rows[spec.of])
            curve = Curve(spec.of, spec.of, None, spec.degree, _place_knots(values, spec), None)
            basis = curve.basis(values)
            if spec.by is None or spec.by in in_model:
                curve = replace(curve, means=tuple(np.average(basis, axis=0, weights=weights).tolist()))
                basis = curve.basis(values)
            multipliers = [(curve, np.ones(len(rows)))]
            if spec.by is not None:
                in_model.add(spec.by)
                by = Covariate.read(rows[spec.by], references.get(spec.by))
                multipliers = [
                    (replace(curve, name=f"{term.name}:{spec.of}", by=term.name, multiplier=spec.by), column)
                    for term, column in by.encode(weights)
                ]
            for curve, multiplier in multipliers:
                curves.append(replace(curve, rug=rug_of(values[multiplier != 0])))
                for name, column in zip(curve.term_names, basis.T * multiplier, strict=True):
                    if np.ptp(column) == 0:
                        raise InputError(f"{curve.name!r} has no data between some knots. Use fewer knots.")
                    encoded.append((replace(make_term(name, spec.of, column, weights), linear=False), column))
    return tuple(curves), encoded


def _place_knots(values: Floats, spec: Smooth) -> tuple[float, ...]:
    """The ends of the data, and the interior knots between them."""
    distinct = np.unique(values)
    if isinstance(spec.knots, int):
        # Quantiles of the distinct values never coincide, however heavy the ties.
        knots = np.quantile(distinct, np.linspace(0, 1, spec.knots + 2))
    else:
        knots = np.array([distinct[0], *spec.knots, distinct[-1]])
    needed = len(knots) + spec.degree - 1
    if len(distinct) < needed:
        raise InputError(
            f"column {spec.of!r} has {len(distinct)} distinct values, and this spline needs {needed}. "
            "Lower its knots or degree, or use the column as a linear or categorical covariate."
        )
    if (np.diff(knots) <= 0).any():
        raise InputError(
            f"knots must lie inside the range of {spec.of!r}, {distinct[0]:g} to {distinct[-1]:g}."
        )
    return tuple(knots.tolist())
