"""The score and the information of the marginal likelihood, in the notation of ranks.py and recursion.py.

With S = Σₖ ∂ log fₖ(vₖ)/∂β, and expectations over the steps v given the ranks (Louis, 1982):

    score = E S        information = −E ∂S/∂β − Var S

Var S needs each step's covariance with all earlier ones, so ∂hₖ/∂β is carried forward beside hₖ.
"""

import numpy as np

from survpkg.estimators.families import Family
from survpkg.estimators.marginal.grid import NODE_COUNT, Grid
from survpkg.estimators.marginal.ranks import Ranks
from survpkg.estimators.marginal.recursion import integrate, node_at
from survpkg.estimators.transformation.hazards import log_likelihood_at, slope_at
from survpkg.numerics.arrays import Floats
from survpkg.numerics.compiled import compiled_vectorised


@compiled_vectorised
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
    subjects, terms = matrix.shape
    panels = grid.stop.max()
    first_derivative, second_derivative = np.zeros(subjects), np.zeros(subjects)
    partners = np.zeros((subjects, terms))

    # Column `terms` holds hₖ, and the others its derivatives.
    values = np.zeros((panels, terms + 1, NODE_COUNT))
    integrals = np.zeros((panels, terms + 1, NODE_COUNT))
    scores = np.zeros((panels, terms, NODE_COUNT))  # ∂ log fₖ/∂β
    tie_mass = np.zeros((panels, NODE_COUNT))
    # What a step's own score is multiplied by in E SS′: at that step, and summed over a tie's steps.
    paired, tie_paired = np.zeros((2, panels, terms, NODE_COUNT))
    slopes = np.empty(NODE_COUNT)

    def add_subjects(begin: int, end: int, event: bool, first: int, last: int) -> None:
        """Add subjects whose factor is shared equally among the steps first … last."""
        share, edges = 1 / (last - first + 1), grid.edges[grid.first_edge[first] :]
        tie_mass[grid.start[first] : grid.stop[last]] = 0.0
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
                for term in range(terms):
                    for node in range(NODE_COUNT):
                        scores[panel, term, node] += share * matrix[i, term] * slopes[node]

    def find_partners(begin: int, end: int, event: bool, first: int, last: int, summed: Floats) -> None:
        edges = grid.edges[grid.first_edge[first] :]
        for i in range(begin, end):
            for panel in range(grid.start[first], grid.stop[last]):
                for node in range(NODE_COUNT):
                    x = node_at(edges, panel, node) + predictor[i]
                    slopes[node] = slope_at(family, x, event) / (last - first + 1)
                for term in range(terms):
                    total = 0.0
                    for node in range(NODE_COUNT):
                        total += slopes[node] * summed[panel, term, node]
                    partners[i, term] += total

    for time in range(len(ranks.first_step) - 1):
        first, last = ranks.first_step[time], ranks.first_step[time + 1] - 1
        first_censored = ranks.first_subject[time] + last - first + 1
        scores[grid.start[first] : grid.stop[last]] = tie_paired[grid.start[first] : grid.stop[last]] = 0.0
        add_subjects(ranks.first_subject[time], first_censored, True, first, last)
        for k in range(first, last + 1):
            if k == last and first_censored < ranks.first_subject[time + 1]:
                add_subjects(first_censored, ranks.first_subject[time + 1], False, last, last)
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
        find_partners(ranks.first_subject[time], first_censored, True, first, last, tie_paired)
        find_partners(first_censored, ranks.first_subject[time + 1], False, last, last, paired)
    return first_derivative, second_derivative, partners
