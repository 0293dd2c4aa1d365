"""Checking whether the data can tell the terms apart."""

from itertools import compress

import numpy as np

from survpkg.basics import limits
from survpkg.data.design import Design
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Floats, Integers

# A combination of standardised terms with less variance than this counts as constant.
COLLINEAR_VARIANCE = 1e-12


def find_obstacle(design: Design) -> str | None:
    """Why there can be no unpenalized fit, if the design alone shows that. A penalty may still get past it.

    Raises `InputError` for a term that is constant within each stratum, of which no method can say anything.
    """
    overview = design.overview
    names, columns, scales = overview.names, list(design.matrix.T), list(overview.scale)
    if overview.kernel is not None and design.kernel_values is not None:
        # Its curve holds a straight line, at any bandwidth.
        names, columns = [*names, overview.kernel.name], [*columns, design.kernel_values]
        scales.append(design.kernel_values.std())
    stratum, where = design.outcome.stratum, f"within each stratum of {overview.roles.get('strata')!r}"
    if overview.steps:
        if overview.events <= len(names) + 2:
            raise InputError(
                f"there are {len(names)} terms and only {overview.events} complete rows, too few to model "
                f"the missing values. Leave {quoted(overview.steps[-1].columns)} out of covariates."
            )
        complete = np.isfinite(design.matrix).all(axis=1)
        columns, stratum, where = [c[complete] for c in columns], stratum[complete], "in the complete rows"
    centred = _centre_within_strata(columns, scales, stratum)
    if (constant := np.einsum("ij,ij->j", centred, centred) < COLLINEAR_VARIANCE * len(centred)).any():
        raise InputError(
            f"{quoted(compress(names, constant))} can't be estimated, being constant {where}. "
            "Leave it out of covariates."
        )
    if len(names) >= overview.events:
        return (
            f"there are {len(names)} terms and only {overview.events} {overview.counted}, too few for an "
            "unpenalized fit."
        )
    if len(names) > limits.TERMS.most:  # it is refused, unless it is screened first
        return f"there are {len(names)} terms, too many for an unpenalized fit."
    variances, combinations = np.linalg.eigh(centred.T @ centred / len(centred))
    involved = np.linalg.norm(combinations[:, variances < COLLINEAR_VARIANCE], axis=1) > 1e-4
    if involved.any():
        return f"the terms {quoted(compress(names, involved))} are collinear: one follows from the others."
    return None


def _centre_within_strata(columns: list[Floats], scales: list[float], stratum: Integers) -> Floats:
    sizes = np.bincount(stratum).clip(1)
    centred = np.empty((len(stratum), len(columns)), order="F")
    for column, (values, scale) in enumerate(zip(columns, scales, strict=True)):
        shifted = (values - values[0]) / scale
        means = shifted.mean() if len(sizes) == 1 else (np.bincount(stratum, shifted) / sizes)[stratum]
        np.subtract(shifted, means, out=centred[:, column])
    return centred
