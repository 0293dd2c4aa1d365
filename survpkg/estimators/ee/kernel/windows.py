"""Where the local equations are solved, and which subjects each of them weighs.

The paper solves them at every Xᵢ, which costs n² h. Here they are solved at nodes: values of X that lie a
fraction of a bandwidth apart, or are neighbours. f is linear in between, so a gap in X is bridged by a line.
"""

from dataclasses import dataclass
from typing import NamedTuple

from scipy.sparse import csr_array

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled


class Pairs(NamedTuple):
    """Each node with each subject in its window. With the subjects in order of X, a window is a slice."""

    values: Floats  # (subjects,) X, in order
    nodes: Floats
    extents: Floats  # (nodes,) how far each window reaches within the range of X
    first: Integers  # (nodes,) where each window starts among the subjects
    bounds: Integers  # (nodes + 1,) where each window starts among the pairs
    weights: Floats  # (pairs,) the kernel's


@compiled
def window_of(pairs: Pairs, node: int) -> tuple[slice, slice]:
    """A node's slice of the subjects, and its slice of the pairs."""
    start, stop = pairs.bounds[node], pairs.bounds[node + 1]
    return slice(pairs.first[node], pairs.first[node] + stop - start), slice(start, stop)


@dataclass(frozen=True)
class Windows:
    pairs: Pairs
    bandwidths: Floats  # at each node, after widening
    order: Integers  # the subjects of the risk sets, in order of X
    rank: Integers  # its inverse
    interpolation: csr_array  # (subjects in order of X, nodes)
    average: Floats  # the weights on the nodes that give a curve's mean over the design's rows

    @property
    def nodes(self) -> Floats:
        return self.pairs.nodes

    def at_subjects(self, levels: Floats) -> Floats:
        """A curve at each subject of the risk sets."""
        return (self.interpolation @ levels)[self.rank]

    def centred(self, levels: Floats) -> Floats:
        """H absorbs any constant in f, so f is pinned to a mean of 0."""
        return levels - self.average @ levels
