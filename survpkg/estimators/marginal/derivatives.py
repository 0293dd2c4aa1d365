"""The score and the information of the marginal likelihood, in the notation of ranks.py and recursion.py.

With S = Σₖ ∂ log fₖ(vₖ)/∂β, and expectations over the steps v given the ranks (Louis, 1982):

    score = E S        information = −E ∂S/∂β − Var S

Var S needs each step's covariance with all earlier ones, so ∂hₖ/∂β is carried forward beside hₖ.
"""

from typing import NamedTuple

import numpy as np

from survpkg.estimators.families import Family
from survpkg.estimators.marginal.grid import NODE_COUNT, Grid
from survpkg.estimators.marginal.ranks import Ranks
from survpkg.estimators.marginal.recursion import integrate, node_at
from survpkg.estimators.transformation.hazards import log_likelihood_at, slope_at
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled_bare, compiled_vectorised


class _Group(NamedTuple):
    """The subjects begin … end − 1, whose factor is shared equally among the steps first … last."""

    begin: int
    end: int
    event: bool
    first: int
    last: int


class _Subjects(NamedTuple):
    """The subjects' η and terms, and the three results of `moments`."""

    predictor: Floats
    matrix: Floats
    first_derivative: Floats
    second_derivative: Floats
    partners: Floats


class _Work(NamedTuple):
    """The work space of the sweep. The axes are (panels, columns, nodes), or those of them that apply."""

    values: Floats  # the last column holds hₖ, and the others its derivatives
    integrals: Floats  # of `values`
    scores: Floats  # ∂ log fₖ/∂β
    paired: Floats  # what a step's own score is multiplied by in E SS′
    tie_paired: Floats  # `paired`, summed over a tie's steps
    tie_mass: Floats
    slopes: Floats


def moments(
    family: Family,
    ranks: Ranks,
    grid: Grid,
    predictor: Floats,
    factors: Floats,
    adjoint: Floats,
    mass: Floats,
    matrix: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Each subject's expected first and second derivative in η, and rows P with Z′P + P′Z = E SS′.

    With several strata, E SS′ is summed over the strata.
    """
    (count, terms), panels = matrix.shape, grid.stop.max()
    first, second, partners = np.zeros(count), np.zeros(count), np.zeros((count, terms))
    values, integrals = np.zeros((2, panels, terms + 1, NODE_COUNT))
    scores, paired, tie_paired = np.zeros((3, panels, terms, NODE_COUNT))
    tie_mass, slopes = np.zeros((panels, NODE_COUNT)), np.empty(NODE_COUNT)
    work = _Work(values, integrals, scores, paired, tie_paired, tie_mass, slopes)
    subjects = _Subjects(predictor, matrix, first, second, partners)
    _sweep(family, ranks, grid, factors, adjoint, mass, subjects, work)
    return first, second, partners


@compiled_bare
def _sweep(
    family: Family,
    ranks: Ranks,
    grid: Grid,
    factors: Floats,
    adjoint: Floats,
    mass: Floats,
    subjects: _Subjects,
    work: _Work,
) -> None:
    """Add up the results in `subjects`, going forward in time."""
    values, integrals, scores, paired, tie_paired = work[:5]
    terms = scores.shape[1]
    for time in range(len(ranks.first_step) - 1):
        first, last = ranks.first_step[time], ranks.first_step[time + 1] - 1
        first_censored = ranks.first_subject[time] + last - first + 1
        events = _Group(ranks.first_subject[time], first_censored, True, first, last)
        censored = _Group(first_censored, ranks.first_subject[time + 1], False, last, last)
        for panel in range(grid.start[first], grid.stop[last]):
            for term in range(terms):
                for node in range(NODE_COUNT):
                    scores[panel, term, node] = tie_paired[panel, term, node] = 0.0
        _add_group(family, grid, mass, events, subjects, work)
        for k in range(first, last + 1):
            if k == last and censored.begin < censored.end:
                _add_group(family, grid, mass, censored, subjects, work)
            integrate(grid, k, values, integrals)
            for panel in range(grid.start[k], grid.stop[k]):
                cell = grid.row[k] + panel - grid.start[k]
                for term in range(terms):
                    for node in range(NODE_COUNT):
                        earlier = factors[cell, node] * integrals[panel, term, node]
                        now = factors[cell, node] * integrals[panel, terms, node] * scores[panel, term, node]
                        values[panel, term, node] = earlier + now
                        paired[panel, term, node] = adjoint[cell, node] * (earlier + now / 2)
                        tie_paired[panel, term, node] += paired[panel, term, node]
                for node in range(NODE_COUNT):
                    values[panel, terms, node] = factors[cell, node] * integrals[panel, terms, node]
        _find_partners(family, grid, events, subjects, tie_paired, work.slopes)
        _find_partners(family, grid, censored, subjects, paired, work.slopes)


@compiled_vectorised
def _add_group(
    family: Family, grid: Grid, mass: Floats, group: _Group, subjects: _Subjects, work: _Work
) -> None:
    """Add a group to the scores of its steps, and find the expected derivatives of its subjects."""
    begin, end, event, first, last = group
    predictor, matrix, first_derivative, second_derivative = subjects[:4]
    scores, tie_mass, slopes = work.scores, work.tie_mass, work.slopes
    share, edges = 1 / (last - first + 1), grid.edges[grid.first_edge[first] :]
    for panel in range(grid.start[first], grid.stop[last]):
        for node in range(NODE_COUNT):
            tie_mass[panel, node] = 0.0
    for k in range(first, last + 1):
        for panel in range(grid.start[k], grid.stop[k]):
            for node in range(NODE_COUNT):
                tie_mass[panel, node] += share * mass[grid.row[k] + panel - grid.start[k], node]
    for i in range(begin, end):
        for panel in range(grid.start[first], grid.stop[last]):
            for node in range(NODE_COUNT):
                x = node_at(edges, panel, node) + predictor[i]
                _, slopes[node], curvature = log_likelihood_at(family, x, event)
                first_derivative[i] += tie_mass[panel, node] * slopes[node]
                second_derivative[i] += tie_mass[panel, node] * curvature
            for term in range(matrix.shape[1]):
                for node in range(NODE_COUNT):
                    scores[panel, term, node] += share * matrix[i, term] * slopes[node]


@compiled_vectorised
def _find_partners(
    family: Family, grid: Grid, group: _Group, subjects: _Subjects, paired: Floats, slopes: Floats
) -> None:
    """Fill a group's rows of P, given what the scores of its steps are multiplied by."""
    begin, end, event, first, last = group
    edges = grid.edges[grid.first_edge[first] :]
    for i in range(begin, end):
        for panel in range(grid.start[first], grid.stop[last]):
            for node in range(NODE_COUNT):
                x = node_at(edges, panel, node) + subjects.predictor[i]
                slopes[node] = slope_at(family, x, event) / (last - first + 1)
            for term in range(paired.shape[1]):
                total = 0.0
                for node in range(NODE_COUNT):
                    total += slopes[node] * paired[panel, term, node]
                subjects.partners[i, term] += total
