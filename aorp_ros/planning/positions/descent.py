"""A quick local minimum on open ground."""

import numpy as np
from scipy.spatial.distance import cdist

from aorp_ros.arrays import Floats
from aorp_ros.planning.geometry import Shapes, nearest_in
from aorp_ros.planning.positions.placement import NEGLIGIBLE_M, straight_cost

SETTLED = 1e-7


def descend(shapes: Shapes, weights: Floats, xy: Floats, *, steps: int = 40) -> Floats:
    """Weiszfeld steps, each projected onto the regions.

    All stops move at once, so each goes half way: then no step can raise the cost.
    """
    xy = nearest_in(shapes, xy)
    cost = straight_cost(weights, xy)
    for _ in range(steps):
        pulls = weights / np.maximum(cdist(xy, xy), NEGLIGIBLE_M)
        targets = pulls @ xy / pulls.sum(axis=1, keepdims=True)
        moved = nearest_in(shapes, (xy + targets) / 2)
        moved_cost = straight_cost(weights, moved)
        if moved_cost >= cost * (1 - SETTLED):
            break
        xy, cost = moved, moved_cost
    return xy
