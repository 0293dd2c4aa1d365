"""Checking whether the data can tell the terms apart."""

import numpy as np

from survpkg.arrays import Floats
from survpkg.data.design import Design
from survpkg.errors import InputError, quoted

# A combination of standardised terms with less variance than this counts as constant.
COLLINEAR_VARIANCE = 1e-12


def find_obstacle(design: Design) -> str | None:
    """Why there can be no unpenalized fit, if the design alone shows that. A penalty may still get past it.

    Raises `InputError` for a term that is constant within each stratum, of which no method can say anything.
    """
    overview = design.overview
    names = np.array(overview.names)
    centred = _centre_within_strata(design)
    if (constant := np.einsum("ij,ij->j", centred, centred) < COLLINEAR_VARIANCE * overview.rows).any():
        raise InputError(
            f"{quoted(names[constant].tolist())} can't be estimated, being constant within each stratum "
            f"of {overview.roles.get('strata')!r}. Leave it out of covariates."
        )
    if len(names) >= overview.events:
        return (
            f"there are {len(names)} terms and only {overview.events} events, too few for an unpenalized fit."
        )
    variances, combinations = np.linalg.eigh(centred.T @ centred / overview.rows)
    involved = np.linalg.norm(combinations[:, variances < COLLINEAR_VARIANCE], axis=1) > 1e-4
    if involved.any():
        return f"the terms {quoted(names[involved].tolist())} are collinear: one follows from the others."
    return None


def _centre_within_strata(design: Design) -> Floats:
    stratum = design.outcome.stratum
    sizes = np.bincount(stratum)
    centred = np.empty_like(design.matrix, order="F")
    for column, (values, scale) in enumerate(zip(design.matrix.T, design.overview.scale, strict=True)):
        shifted = (values - values[0]) / scale
        centred[:, column] = shifted - (np.bincount(stratum, shifted) / sizes)[stratum]
    return centred
