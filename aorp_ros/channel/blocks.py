"""Vecchia's approximation by blocks: each block is conditioned on a few coarser cells."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from aorp_ros.arrays import Floats, Ints
from aorp_ros.channel.cells import EDGE_SHIFT, members, squares

EXACT_CELLS = 320
COARSEST_SQUARES = 32
BLOCK = 48
PARENTS = 16
UNSAMPLED_CELLS = 3500
SAMPLED_BLOCKS_A_LEVEL = 24


@dataclass(frozen=True)
class Block:
    """Indices of cells, of which the first `parents` are only conditioned on."""

    cells: Ints
    parents: int


def split_into_blocks(xy: Floats) -> list[Block]:
    """Blocks from coarse to fine, so that both long and short distances are seen.

    The fine levels of a large survey are sampled: the parameters are known well enough by then.
    """
    if len(xy) <= EXACT_CELLS:
        return [Block(np.arange(len(xy)), 0)]
    earlier, *levels = _levels(xy)
    blocks = [Block(earlier, 0)]
    for level in levels:
        tree = KDTree(xy[earlier], balanced_tree=False)
        clusters = _clusters(xy, level)
        if len(xy) > UNSAMPLED_CELLS and len(clusters) > SAMPLED_BLOCKS_A_LEVEL:
            chosen = np.linspace(0, len(clusters) - 1, SAMPLED_BLOCKS_A_LEVEL).astype(int)
            clusters = [clusters[number] for number in chosen]
        for cluster in clusters:
            parents = earlier[_nearest_to_any(tree, xy[cluster])]
            blocks.append(Block(np.concatenate([parents, cluster]), len(parents)))
        earlier = np.concatenate([earlier, level])
    return blocks


def _levels(xy: Floats) -> list[Ints]:
    """Each level adds the most central cell of every square that has none, at half the size."""
    levels: list[Ints] = []
    taken = np.zeros(len(xy), dtype=bool)
    size = 2 ** np.ceil(np.log2(np.ptp(xy, axis=0).max()))
    while not taken.all():
        square = squares(xy, size)
        if square.max() >= COARSEST_SQUARES:
            if taken.sum() > len(xy) / 2:
                return [*levels, np.flatnonzero(~taken)]
            count = np.bincount(square)
            centre = np.column_stack([np.bincount(square, axis) / count for axis in xy.T])
            # The shift breaks the tie between the two cells of a square.
            distance = np.linalg.norm(xy - centre[square] - size * np.array([0.03, 0.07]), axis=1)
            order = np.lexsort((distance, ~taken, square))
            central = order[np.cumsum(count) - count]
            if len(new := central[~taken[central]]):
                levels.append(new)
                taken[new] = True
        size /= 2
    return levels


def _clusters(xy: Floats, cells: Ints) -> list[Ints]:
    """Halve the longer side, at a cut that a small shift of the cells does not move."""
    if len(cells) <= BLOCK:
        return [cells]
    low, high = xy[cells].min(0), xy[cells].max(0)
    axis = int(np.argmax(high - low))
    step = 2 ** np.floor(np.log2((high - low)[axis] / 4))
    cut = step * (np.floor((low + high)[axis] / 2 / step) + EDGE_SHIFT)
    halves = members((xy[cells, axis] > cut).astype(np.int64))
    return [cluster for half in halves for cluster in _clusters(xy, cells[half])]


def _nearest_to_any(tree: KDTree, xy: Floats) -> Ints:
    distance, index = tree.query(xy, min(6, tree.n))
    by_distance = index.ravel()[np.argsort(distance.ravel())]
    _, first = np.unique(by_distance, return_index=True)
    return by_distance[np.sort(first)[:PARENTS]]
