"""A design with fewer rows or terms."""

from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np

from survpkg.data.design import Design, Term
from survpkg.data.identifiability import find_obstacle
from survpkg.numerics.arrays import Flags, Floats, Integers
from survpkg.terms.covariates import make_term

Column = TypeVar("Column", Floats, Integers)


def take_rows(design: Design, rows: Flags) -> Design:
    """Its terms are described as they were. Before it is fitted, `take_terms` must describe them afresh."""

    def taken(values: Column | None) -> Column | None:
        return None if values is None else values[rows]

    outcome, matrix, cluster = design.outcome, design.matrix[rows], taken(design.cluster)
    observed = outcome.event[rows] & (np.isfinite(matrix).all(axis=1) if design.overview.steps else True)
    return Design(
        overview=replace(design.overview, rows=len(matrix), events=int(observed.sum())),
        outcome=outcome.take(rows),
        matrix=matrix,
        weights=design.weights[rows],
        cluster=None if cluster is None else np.unique(cluster, return_inverse=True)[1],
        kernel_values=taken(design.kernel_values),
        multipliers=taken(design.multipliers),
    )


def take_terms(design: Design, wanted: Flags) -> tuple[Design, Integers]:
    """The design of those of the wanted terms that its rows can tell apart from 0, and their positions."""
    overview = design.overview
    terms, matrix = list(compress(overview.terms, wanted)), design.matrix[:, wanted]
    usable = _usable(terms, matrix, design.outcome.stratum)
    described = []
    for term, column in zip(compress(terms, usable), matrix[:, usable].T, strict=True):
        seen = ~np.isnan(column)
        fresh = make_term(term.name, term.covariate, column[seen], design.weights[seen], term.reference)
        described.append(replace(fresh, linear=term.linear))
    names = {term.covariate for term in terms}
    covariates = tuple(covariate for covariate in overview.covariates if covariate.name in names)
    overview = replace(overview, terms=tuple(described), covariates=covariates, candidates=len(wanted))
    design = replace(design, overview=overview, matrix=matrix[:, usable])
    overview = replace(overview, obstacle=find_obstacle(design))
    return replace(design, overview=overview), np.flatnonzero(wanted)[usable]


def _usable(terms: list[Term], matrix: Floats, stratum: Integers) -> Flags:
    """A term must vary within a stratum. If no row has a factor's reference, a level takes its place."""
    complete = np.isfinite(matrix).all(axis=1)
    matrix, stratum = matrix[complete], stratum[complete]
    _, firsts, own = np.unique(stratum, return_index=True, return_inverse=True)
    usable = np.asarray((matrix != matrix[firsts[own]]).any(axis=0))
    levels: dict[str, list[int]] = {}
    for position in np.flatnonzero(usable).tolist():
        if terms[position].reference is not None:
            levels.setdefault(terms[position].covariate, []).append(position)
    for positions in levels.values():
        if matrix[:, positions].any(axis=1).all():
            usable[max(positions, key=lambda position: matrix[:, position].sum())] = False
    return usable
