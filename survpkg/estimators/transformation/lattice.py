"""Polynomial interpolation of Λ(η + h) and λ(η + h), which makes sums over risk sets cheap.

Both axes are cut into panels of width 1, each with the same Chebyshev nodes xⱼ and basis ℓⱼ. For η in
the panel that starts at a, and h in the one that starts at b,

    Λ(η + h) = Σⱼ Σₗ ℓⱼ(η − a) Λ(a + b + xⱼ + xₗ) ℓₗ(h − b)

to rounding error. The matrix in the middle, a tile, depends on a + b alone, so a fit needs few of them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from survpkg.estimators.families import Family
from survpkg.estimators.transformation.hazards import CUMULATIVE, HAZARD, hazards_at
from survpkg.numerics.arrays import Floats, Integers
from survpkg.numerics.compiled import compiled_bare, compiled_inline
from survpkg.numerics.lanes import WIDTH, Lanes, lane, load, products_of_others, spread, zero_lanes

# No family has a singularity within 2.8 of the real line, so the error falls elevenfold with each node.
NODE_COUNT = WIDTH
NODES = (1 - np.cos(np.linspace(0, np.pi, NODE_COUNT))) / 2
LAGRANGE_WEIGHTS = 1 / (NODES[:, None] - NODES + np.eye(NODE_COUNT)).prod(axis=1)

FEW_PANELS = 32
TILE_SLOTS = 128
# Below this Λ and λ are under 1e-34 in every family, so one tile does for all.
LOWEST_CORNER = -80


class Tiles(NamedTuple):
    """A family's tiles, filled on first use. Slot s holds the tile whose a + b is corner[s]."""

    family: Family
    corner: Integers  # (slots,)
    values: Floats  # (slots, 2, nodes, nodes): Λ and λ, each symmetric


def empty_tiles(family: Family) -> Tiles:
    never = np.full(TILE_SLOTS, np.iinfo(np.int64).min)
    return Tiles(family, never, zero_lanes(TILE_SLOTS, 2, NODE_COUNT))


class Panels(NamedTuple):
    """The subjects' η by panel. Of a wide range only the occupied panels exist, so an outlier costs one."""

    corner: Integers  # (panels,) where each starts
    panel: Integers  # (n,)
    offset: Floats  # (n,) η − corner, in [0, 1]


def into_panels(predictor: Floats) -> Panels:
    """The panel of each η, and its offset within that panel."""
    floor = np.floor(predictor)
    low, high = floor.min(), floor.max()
    if high - low < FEW_PANELS:  # a few empty panels cost less than finding the occupied ones
        return Panels(np.arange(int(low), int(high) + 1), (floor - low).astype(np.int64), predictor - floor)
    panel, corner = pd.factorize(floor.astype(np.int64))
    return Panels(corner, panel, predictor - floor)


@compiled_inline
def tile_slot(tiles: Tiles, corner: int) -> int:
    """The slot of the tile for a + b = `corner`, filled if need be. The next call may overwrite it."""
    corner = max(corner, LOWEST_CORNER)
    slot = corner % TILE_SLOTS
    if tiles.corner[slot] != corner:
        tiles.corner[slot] = corner
        _fill_tile(tiles.family, corner, tiles.values[slot])
    return slot


@compiled_bare
def _fill_tile(family: Family, corner: int, tile: Floats) -> None:
    for j in range(NODE_COUNT):
        for i in range(NODE_COUNT):
            tile[CUMULATIVE, j, i], tile[HAZARD, j, i] = hazards_at(family, corner + (NODES[j] + NODES[i]))


@compiled_inline
def basis_at(offset: float) -> Lanes:
    """ℓⱼ(offset), by Lagrange's formula, which needs no division."""
    return load(LAGRANGE_WEIGHTS, ()) * products_of_others(offset - load(NODES, ()))


@compiled_inline
def apply_tile(tiles: Tiles, slot: int, function: int, vector: Lanes) -> Lanes:
    """Tile × vector, which carries a vector from one axis's nodes to the other's."""
    even = odd = spread(0.0)
    for j in range(0, NODE_COUNT, 2):
        even += load(tiles.values, (slot, function, j)) * lane(vector, j)
        odd += load(tiles.values, (slot, function, j + 1)) * lane(vector, j + 1)
    return even + odd
