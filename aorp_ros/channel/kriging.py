"""Equation 1, from the cells near each tile of the plane and a summary of those further out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from aorp_ros.arrays import Floats, Ints
from aorp_ros.channel.cells import EDGE_SHIFT, members
from aorp_ros.channel.fading import Evidence, Fading
from aorp_ros.channel.likelihood import inverse_root
from aorp_ros.channel.trend import Trend

EXACT_CELLS = 320
NEAR_CELLS = 64
FAR_CELLS = 1024
FAR_DECORRELATIONS = 3.0
SECTORS = 8
RING_RATIO = 1.6
CHUNK = 1024


@dataclass(frozen=True)
class Neighbours:
    """Observations: position, noise variance, and the residual followed by the trend's doubt."""

    xy: Floats
    noise: Floats
    columns: Floats


class Kriging:
    """A prediction depends on the point alone, never on which others are asked with it."""

    def __init__(self, evidence: Evidence, fading: Fading, trend: Trend) -> None:
        self._fading, self._trend = fading, trend
        self._to_columns = np.column_stack([-trend.coefficients, trend.root])
        columns = trend.basis.at(evidence.xy) @ self._to_columns
        columns[:, 0] += evidence.value_dbm
        self._all = Neighbours(evidence.xy, fading.noise(evidence.count) + evidence.slack, columns)
        self._tree = KDTree(evidence.xy, balanced_tree=False)

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation of one new reading at each point."""
        mean, variance = np.empty(len(xy)), np.empty(len(xy))
        for points, near in self._tiles(xy):
            covariance = self._fading.covariance(cdist(near.xy, near.xy)) + np.diag(near.noise)
            root = inverse_root(covariance) if len(covariance) else covariance
            whitened = root @ near.columns
            for start in range(0, len(points), CHUNK):
                part = points[start : start + CHUNK]
                weights = self._fading.covariance(cdist(xy[part], near.xy)) @ root.T
                update = weights @ whitened - self._trend.basis.at(xy[part]) @ self._to_columns
                mean[part] = update[:, 0]
                variance[part] = _squares(update[:, 1:]) - _squares(weights)
        return mean, np.sqrt(np.maximum(variance + self._fading.total, 0))

    def _tiles(self, xy: Floats) -> Iterator[tuple[Ints, Neighbours]]:
        """Squares of a fixed quadtree, halved until their nearest cells surround them."""
        points = np.arange(len(xy))
        if self._tree.n <= EXACT_CELLS:
            yield points, self._all
            return
        size = 2 ** np.ceil(np.log2((self._tree.maxes - self._tree.mins).max() / 4))
        corner = size * EDGE_SHIFT
        waiting = [(points, size)]
        while waiting:
            points, size = waiting.pop()
            square = np.floor((xy[points] - corner) / size)
            tiles = [points[tile] for tile in members(square[:, 0] + square[:, 1] * 2**24)]
            if not tiles:
                continue
            centres = corner + size * (np.floor((xy[[t[0] for t in tiles]] - corner) / size) + 0.5)
            distance, index = self._tree.query(centres, NEAR_CELLS)
            crowded = distance[:, -1] < size
            for tile in np.flatnonzero(~crowded):
                yield (
                    tiles[tile],
                    self._around(centres[tile], size, index[tile], distance[tile, -1]),
                )
            if crowded.any():
                waiting.append(
                    (np.concatenate([tiles[t] for t in np.flatnonzero(crowded)]), size / 2)
                )

    def _around(self, centre: Floats, size: float, near: Ints, radius: float) -> Neighbours:
        """The near cells as they are, and those beyond averaged by ring and sector."""
        cells = self._all
        reach = size / 2**0.5 + FAR_DECORRELATIONS * self._fading.decorrelation_m
        if reach <= radius:
            return Neighbours(cells.xy[near], cells.noise[near], cells.columns[near])
        distance, index = self._tree.query(centre, FAR_CELLS, distance_upper_bound=reach)
        index = index[np.isfinite(distance)]
        east, north = (cells.xy[index] - centre).T
        ring = np.floor(np.log(np.maximum(distance[: len(index)] / radius, 1)) / np.log(RING_RATIO))
        group = ring * SECTORS + np.floor(np.arctan2(north, east) / (2 * np.pi) * SECTORS) % SECTORS
        group[:NEAR_CELLS] = -1 - np.arange(NEAR_CELLS)
        group = np.unique(group, return_inverse=True)[1]
        precision = 1 / cells.noise[index]
        noise = 1 / np.bincount(group, precision)
        average = csr_matrix((precision * noise[group], (group, np.arange(len(index)))))
        return Neighbours(average @ cells.xy[index], noise, average @ cells.columns[index])


def _squares(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)
