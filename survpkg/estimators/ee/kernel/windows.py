"""The nodes at which the local equations are solved, and the subjects in each node's window.

Lu and Zhang (2010) solve the equations at every Xᵢ, which costs n² h. Here the nodes are values of X that lie
a fraction of a bandwidth apart, or are neighbours. f is linear between nodes, and so across a gap in X.
"""

from dataclasses import dataclass
from typing import NamedTuple

from scipy.sparse import csr_array

from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_inline


class Pairs(NamedTuple):
    """Each node paired with each subject in its window. Subjects are sorted by X, so a window is a slice."""

    values: Floats  # (subjects,) X, in order
    nodes: Floats
    extents: Floats  # (nodes,) how far each window reaches within the range of X
    first: Integers  # (nodes,) where each window starts among the subjects
    bounds: Integers  # (nodes + 1,) where each window starts among the pairs
    weights: Floats  # (pairs,) the kernel's weight


@compiled_inline
def window_of(pairs: Pairs, node: int) -> tuple[slice, slice]:
    """A node's slice of the subjects, and its slice of the pairs."""
    start, stop = pairs.bounds[node], pairs.bounds[node + 1]
    return slice(pairs.first[node], pairs.first[node] + stop - start), slice(start, stop)


@dataclass(frozen=True)
class Windows:
    """The windows of one bandwidth, with the maps between the nodes and the subjects."""

    pairs: Pairs
    bandwidths: Floats  # at each node, after widening
    order: Integers  # the subjects of the risk sets, in order of X
    rank: Integers  # the inverse of `order`
    interpolation: csr_array  # (subjects in order of X, nodes)
    average: Floats  # the weights on the nodes that give a curve's mean over the design's rows

    @property
    def nodes(self) -> Floats:
        return self.pairs.nodes

    def at_subjects(self, levels: Floats) -> Floats:
        """A curve's value for each subject of the risk sets, from its levels at the nodes."""
        return (self.interpolation @ levels)[self.rank]

    def centred(self, levels: Floats) -> Floats:
        """The levels less the curve's mean over the rows. H absorbs any constant in f."""
        return levels - self.average @ levels
