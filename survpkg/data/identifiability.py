"""Checking that an unpenalized fit can tell the terms apart."""

import numpy as np

from survpkg.arrays import Floats
from survpkg.data.design import Design
from survpkg.errors import InputError, quoted

# A combination of standardised terms with less variance than this counts as constant.
COLLINEAR_VARIANCE = 1e-12


def require_identifiable(design: Design) -> None:
    """Refuse too few events, and terms that are constant within strata or exactly collinear."""
    overview = design.overview
    if len(overview.terms) >= overview.events:
        raise InputError(
            f"there are {len(overview.terms)} terms and only {overview.events} events. The initial fit "
            "needs more events than terms, so list fewer covariates."
        )
    names = np.array(overview.names)
    covariance = _covariance_within_strata(design)
    if (constant := np.diag(covariance) < COLLINEAR_VARIANCE).any():
        raise InputError(
            f"{quoted(names[constant].tolist())} can't be estimated, being constant within each stratum "
            f"of {overview.roles.get('strata')!r}. Leave it out of covariates."
        )
    variances, combinations = np.linalg.eigh(covariance)
    involved = np.linalg.norm(combinations[:, variances < COLLINEAR_VARIANCE], axis=1) > 1e-4
    if involved.any():
        raise InputError(
            f"the terms {quoted(names[involved].tolist())} are collinear: one follows exactly from the "
            "others. Leave one of their columns out of covariates."
        )


def _covariance_within_strata(design: Design) -> Floats:
    stratum = design.outcome.stratum
    sizes = np.bincount(stratum)
    centred = np.empty_like(design.matrix, order="F")
    for column, (values, scale) in enumerate(zip(design.matrix.T, design.overview.scale, strict=True)):
        shifted = (values - values[0]) / scale
        centred[:, column] = shifted - (np.bincount(stratum, shifted) / sizes)[stratum]
    return centred.T @ centred / len(stratum)
