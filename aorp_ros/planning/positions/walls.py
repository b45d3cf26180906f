"""Stops for shortest-path distances, by descent over ever finer candidate points."""

import numpy as np

from aorp_ros.arrays import Floats, Ints
from aorp_ros.planning.candidates import Candidates, around, edge_spacings
from aorp_ros.planning.positions.placement import Placement, good_enough
from aorp_ros.planning.problem import Problem

# In spacings of the edge points. The long reaches take a stop into its region's interior.
REACHES = (4, 2, 2, 1, 1, 0.5, 0.25, 0.1, 0.03)
GATHERINGS = 24


def place_between_walls(problem: Problem, weights: Floats, straight: Placement) -> Placement:
    """Improve on the `straight` placement, whose floor holds here too: no path beats a line."""
    xy = straight.xy
    floor = max(straight.floor, float((weights * problem.region_distances).sum() / 2))
    cost = _cost(weights, problem.space.distances(xy, xy))
    if cost <= straight.cost * (1 + 1e-9) or floor >= good_enough(cost):
        return Placement(xy, cost, floor)

    pairs, edges = np.arange(len(xy)), problem.candidates
    # Each start gathers the stops as close as they can get to some point.
    hubs = edges.distances[:: -(-len(edges.xy) // GATHERINGS)]
    gathered = [own.start + hubs[:, own].argmin(axis=1) for own in map(edges.of, range(len(xy)))]
    starts = [edges.nearest(pairs, xy), *np.transpose(gathered)]
    found, found_cost = min((_descend(edges, weights, s) for s in starts), key=lambda f: f[1])
    if found_cost < cost:
        xy, cost = found, found_cost
    spacings = edge_spacings(problem.shapes, problem.space)
    for reach in REACHES:
        nearby = around(problem.shapes, problem.space, pairs, xy, reach * spacings)
        xy, cost = _descend(nearby, weights, nearby.nearest(pairs, xy))
    return Placement(xy, cost, floor)


def _cost(weights: Floats, distances: Floats) -> float:
    return float((weights * np.where(weights > 0, distances, 0)).sum() / 2)


def _descend(candidates: Candidates, weights: Floats, chosen: Ints) -> tuple[Floats, float]:
    """Move one stop at a time to its best candidate, until none moves."""
    chosen, moved = chosen.copy(), True
    while moved:
        moved = False
        for pair, ties in enumerate(weights):
            own, others = candidates.of(pair), np.flatnonzero(ties)
            costs = candidates.distances[own, chosen[others]] @ ties[others]
            if costs.min() < costs[chosen[pair] - own.start] * (1 - 1e-12):
                chosen[pair], moved = own.start + costs.argmin(), True
    return candidates.xy[chosen], _cost(weights, candidates.distances[np.ix_(chosen, chosen)])
