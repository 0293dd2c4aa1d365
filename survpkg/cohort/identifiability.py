"""Which terms the rows of a design can tell apart."""

from dataclasses import replace
from itertools import compress

import numpy as np

from survpkg.basics import limits
from survpkg.cohort.design import Design
from survpkg.errors import InputError, quoted
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.terms.term import BLOCK_CELLS, Term

# A combination of standardised terms with less variance than this counts as constant.
COLLINEAR_VARIANCE = 1e-12


def take_terms(design: Design, wanted: Flags) -> tuple[Design, Integers]:
    """The design of the wanted terms, measured afresh, and their positions among all the terms.

    A term that these rows can't estimate, such as a constant one, is left out.
    """
    terms, matrix = list(compress(design.encoder.terms, wanted)), design.matrix[:, wanted]
    uncentred = design.uncentred[:, wanted] if design.encoder.periods else matrix
    usable = _usable(terms, uncentred, design.outcome.stratum, design.overview.imputes)
    positions, matrix = np.flatnonzero(wanted)[usable], matrix[:, usable]
    encoder = design.encoder.only(positions).measured(matrix, design.covariate_weights)
    design = replace(design, encoder=encoder, matrix=matrix)
    return replace(design, why_no_full_fit=why_no_full_fit(design)), positions


def why_no_full_fit(design: Design) -> str | None:
    """Why there can be no unpenalized fit, if the design alone shows that. A penalty may still get past it.

    Raises `InputError` for a term that is constant within each stratum, of which no method can say anything.
    """
    overview, encoder = design.overview, design.encoder
    names, scales = encoder.names, encoder.scale
    matrix = _filled(design.matrix) if overview.imputes else design.matrix
    if encoder.kernel is not None and design.kernel_values is not None:
        # Its curve holds a straight line, at any bandwidth.
        names, matrix = [*names, encoder.kernel.name], np.column_stack([matrix, design.kernel_values])
        scales = np.r_[scales, design.kernel_values.std()]
    stratum, where = design.outcome.stratum, f"within each stratum of {overview.roles.get('strata')!r}"
    if overview.models_missingness:
        if overview.events <= len(names) + 2:
            raise InputError(
                f"there are {len(names)} terms and only {overview.events} complete rows, too few to model "
                f"the missing values. Leave {quoted(overview.steps[-1].columns)} out of covariates."
            )
        complete = np.isfinite(design.matrix).all(axis=1)
        matrix, stratum, where = matrix[complete], stratum[complete], "in the complete rows"
    width = max(BLOCK_CELLS // len(matrix), 1)
    blocks = [slice(first, first + width) for first in range(0, len(names), width)]
    is_wide = len(names) >= overview.events or len(names) > limits.TERMS.most
    centred, squares = np.empty((len(matrix), 0 if is_wide else len(names)), order="F"), np.empty(len(names))
    for block in blocks:
        columns = _centre_within_strata(matrix[:, block], scales[block], stratum)
        squares[block] = np.einsum("ij,ij->j", columns, columns)
        if not is_wide:
            centred[:, block] = columns
    if (constant := squares < COLLINEAR_VARIANCE * len(matrix)).any():
        raise InputError(
            f"{quoted(compress(names, constant))} can't be estimated, being constant {where}. "
            "Leave it out of covariates."
        )
    if len(names) >= overview.events:
        only = f"{overview.events} {overview.counted}"
        return f"there are {len(names)} terms and only {only}, too few for an unpenalized fit."
    if len(names) > limits.TERMS.most:
        return f"there are {len(names)} terms, too many for an unpenalized fit."
    variances, combinations = np.linalg.eigh(centred.T @ centred / len(centred))
    involved = np.linalg.norm(combinations[:, variances < COLLINEAR_VARIANCE], axis=1) > 1e-4
    if involved.any():
        return f"the terms {quoted(compress(names, involved))} are collinear: one follows from the others."
    return None


def _filled(matrix: Floats) -> Floats:
    """The matrix with each column's least value in its empty cells, so a constant column stays constant."""
    return np.where(np.isnan(matrix), np.nan_to_num(np.fmin.reduce(matrix, axis=0)), matrix)


def _centre_within_strata(columns: Floats, scales: Floats, stratum: Integers) -> Floats:
    shifted = columns - columns[0]
    if stratum.any():
        sizes = np.bincount(stratum).clip(1)
        for column in shifted.T:
            column -= (np.bincount(stratum, column) / sizes)[stratum]
    else:
        shifted -= shifted.mean(axis=0)
    shifted *= 1 / scales
    return shifted


def _usable(terms: list[Term], matrix: Floats, stratum: Integers, imputes: bool) -> Flags:
    """Which terms vary within some stratum.

    If no row has a factor's reference level, its commonest level becomes the reference, and is left out.
    """
    rows = slice(None) if imputes else np.isfinite(matrix).all(axis=1)
    matrix, stratum = matrix[rows], stratum[rows]
    filled = _filled(matrix) if imputes else matrix
    _, firsts, cell = np.unique(stratum, return_index=True, return_inverse=True)
    usable = np.asarray((filled != filled[firsts[cell]]).any(axis=0))
    levels: dict[str, list[int]] = {}
    for position in np.flatnonzero(usable).tolist():
        if terms[position].reference is not None:
            levels.setdefault(terms[position].covariate, []).append(position)
    for positions in levels.values():
        if matrix[:, positions].any(axis=1).all():
            usable[max(positions, key=lambda position: filled[:, position].sum())] = False
    return usable
