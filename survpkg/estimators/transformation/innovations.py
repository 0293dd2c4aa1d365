"""The information of a likelihood with H profiled out, as a sum of squares with one term for each subject.

Going back in time, subject i, with the curvature cᵢ, joins a pool of weight S whose terms have the mean m.
That adds cᵢS / (S + cᵢ) × (zᵢ − m)(zᵢ − m)′ to the squares. In Cox's model the pool is the risk set. In the
other families the pool also loses weight between event times: S becomes S L / (S + L), where L is the `link`
between two steps of H in npmle/steps.py.
"""

import math
import operator
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare

# A block of this many numbers stays in the processor's cache.
BLOCK_CELLS = 50_000


@dataclass(frozen=True)
class Innovations:
    """Each subject's factors in the sum of squares. Methods take a column-major matrix, subjects by terms."""

    factors: Floats  # (n, 3): c / (S + c), S / (S + c), and the root of the square's weight

    @classmethod
    def of(cls, stop: Integers, curvature: Floats, links: Floats, counts: Floats) -> Self:
        """The factors of subjects with these exits and curvatures.

        `links` ties each event time to the one before: 0 not at all, and ∞ rigidly. A subject's square is
        multiplied by the entry of `counts` at the subject's exit.
        """
        factors = np.empty((len(stop), 3))
        _pool(stop, curvature, links, counts, factors)
        return cls(factors)

    def root(self, matrix: Floats, terms: Integers) -> Floats:
        """A matrix R with a row for each term, such that the terms' information is RR′."""
        rows = np.empty((len(terms), len(matrix)))
        _deviate(matrix.T, terms, self.factors, 0, np.zeros(len(terms)), rows)
        return rows

    def information(self, matrix: Floats, terms: Integers) -> Floats:
        width, means = max(BLOCK_CELLS // max(len(terms), 1), 512), np.zeros(len(terms))

        def squares(stop: int) -> Floats:
            rows = np.empty((len(terms), min(width, stop)))
            _deviate(matrix.T, terms, self.factors, stop - rows.shape[1], means, rows)
            return rows @ rows.T

        return reduce(operator.iadd, map(squares, range(len(matrix), 0, -width)))


@compiled_bare
def _pool(stop: Integers, curvature: Floats, links: Floats, counts: Floats, factors: Floats) -> None:
    held, step = 0.0, len(links) - 1
    for i in range(len(stop) - 1, -1, -1):
        while step >= stop[i]:
            if links[step] < math.inf:
                held = held * links[step] / (held + links[step]) if links[step] > 0 else 0.0
            step -= 1
        before = held
        held += curvature[i]
        inverse = 1 / held if held != 0 else 0.0
        factors[i, 0], factors[i, 1] = curvature[i] * inverse, before * inverse
        factors[i, 2] = math.sqrt(curvature[i] * inverse * before * counts[step])


@compiled_bare
def _deviate(
    columns: Floats, terms: Integers, factors: Floats, first: int, means: Floats, rows: Floats
) -> None:
    """Fill `rows` with the weighted deviations from the pool's running `means`, from subject `first` on.

    Each mean waits for the one before it, so four terms go through together to keep the processor busy. The
    last term is repeated to fill the last four.
    """
    last, block = len(terms) - 1, factors[first:]
    for a in range(0, len(terms), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        xa, xb = columns[terms[a], first:], columns[terms[b], first:]
        xc, xd = columns[terms[c], first:], columns[terms[d], first:]
        ra, rb, rc, rd = rows[a], rows[b], rows[c], rows[d]
        ma, mb, mc, md = means[a], means[b], means[c], means[d]
        for back in range(rows.shape[1]):
            i = np.uint64(rows.shape[1] - 1 - back)  # an unsigned index needs no test for a negative one
            gain, kept, root = block[i, 0], block[i, 1], block[i, 2]
            va, vb, vc, vd = xa[i], xb[i], xc[i], xd[i]
            ra[i], rb[i] = root * (va - ma), root * (vb - mb)
            rc[i], rd[i] = root * (vc - mc), root * (vd - md)
            ma, mb = kept * ma + gain * va, kept * mb + gain * vb
            mc, md = kept * mc + gain * vc, kept * md + gain * vd
        means[a], means[b], means[c], means[d] = ma, mb, mc, md
