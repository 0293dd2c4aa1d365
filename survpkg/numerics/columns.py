"""Products with chosen columns of a column-major matrix, without copying the columns."""

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_vectorised


def combination(matrix: Floats, terms: Integers, coefficients: Floats) -> Floats:
    """The linear combination matrix[:, terms] @ coefficients."""
    if len(terms) == matrix.shape[1]:
        return matrix @ coefficients
    return _combine(matrix.T, terms, coefficients, np.zeros(len(matrix)))


def products(matrix: Floats, terms: Integers, vector: Floats) -> Floats:
    """The inner products vector @ matrix[:, terms]."""
    return vector @ matrix if len(terms) == matrix.shape[1] else _multiply(matrix.T, terms, vector)


@compiled_vectorised
def _combine(columns: Floats, terms: Integers, coefficients: Floats, total: Floats) -> Floats:
    for position, term in enumerate(terms):
        column, coefficient = columns[term], coefficients[position]
        if coefficient != 0:
            for i in range(len(total)):
                total[i] += coefficient * column[i]
    return total


@compiled_vectorised
def _multiply(columns: Floats, terms: Integers, vector: Floats) -> Floats:
    sums = np.empty(len(terms))
    for position, term in enumerate(terms):
        column, total = columns[term], 0.0
        for i in range(len(vector)):
            total += vector[i] * column[i]
        sums[position] = total
    return sums
