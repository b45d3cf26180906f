"""A wait that no policy can beat. docs/derivations.md has the program and its proof."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform

from aorp_ros.arrays import Bools, Floats, Ints
from aorp_ros.polling.conic import ConeProgram
from aorp_ros.polling.traffic import Traffic

# Switches this much shorter than the longest count as free, which keeps the program well scaled.
FREE_SWITCH = 1e-5


@dataclass(frozen=True, eq=False)
class _Places:
    """Groups of pairs with no free switch from one group to another."""

    switch: Floats
    loads: Floats
    costs: Floats


def lower_bound(traffic: Traffic, switch_s: Floats, *, clusters: bool = True) -> float:
    """`switch_s` holds the least time from any stop of one pair to any stop of another.

    Without `clusters` only absences from single pairs count, which is looser.
    """
    scale = switch_s.max()
    if scale == 0:
        return traffic.standing_wait_s
    switch = switch_s / scale
    free = switch < FREE_SWITCH
    choices = [np.arange(len(switch))]
    if free.sum() > len(switch):
        choices.append(_pairs_apart(traffic.loads, free))
    bounds = [
        _solve(_places(traffic, switch, kept), 1 - traffic.load, clusters) for kept in choices
    ]
    return traffic.standing_wait_s + float(scale * max(bounds))


def _pairs_apart(loads: Floats, free: Bools) -> Ints:
    """Busy pairs that overlap no other. Leaving out the rest breaks up chains of overlaps."""
    kept: list[int] = []
    for pair in np.lexsort((free.sum(axis=1), -loads / free.sum(axis=1))):
        if not free[pair, kept].any():
            kept.append(pair)
    return np.array(kept)


def _places(traffic: Traffic, switch: Floats, kept: Ints) -> _Places:
    switch, loads = switch[np.ix_(kept, kept)], traffic.loads[kept]
    count, place = connected_components(switch < FREE_SWITCH, directed=False)
    between = np.full((count, count), np.inf)
    np.minimum.at(between, (place[:, None], place), switch)
    costs = loads / (2 * traffic.load * (1 - loads))
    return _Places(between, np.bincount(place, loads), np.bincount(place, costs))


def _solve(places: _Places, spare: float, clusters: bool) -> float:
    """Sets are the places and, as a tree above them, their single-linkage clusters."""
    count = len(places.loads)
    if count == 1:
        return 0.0
    merges = linkage(squareform(places.switch, checks=False), "single")[:, :2].astype(int)
    merges = merges[:-1] if clusters else merges[:0]
    first, second = np.triu_indices(count, 1)
    switch = places.switch[first, second]

    # Rates are in units of `spare` and squared absences in units of its inverse.
    program = ConeProgram()
    flow = program.variables(len(switch), nonnegative=True)
    idle = program.variables(count, nonnegative=True)
    entries, inside, squares = (program.variables(count + len(merges)) for _ in range(3))
    program.at_most([(flow, switch)], 1.0)
    program.equal([(flow, spare * switch), (idle, 1.0)], 1 - places.loads.sum())
    for place in range(count):
        touching = flow[(first == place) | (second == place)]
        program.equal([(entries[place], 2.0), (touching, -1.0)], 0.0)
        program.equal([(inside[place], 1.0), (idle[place], -1.0)], places.loads[place])

    cluster_of = np.arange(count)
    for parent, children in enumerate(merges, start=count):
        was_apart = cluster_of[first] != cluster_of[second]
        cluster_of[np.isin(cluster_of, children)] = parent
        joining = was_apart & (cluster_of[first] == cluster_of[second])
        within = flow[joining]
        program.equal([(entries[parent], 1.0), (entries[children], -1.0), (within, 1.0)], 0.0)
        travel = (within, -spare * switch[joining])
        program.equal([(inside[parent], 1.0), (inside[children], -1.0), travel], 0.0)
        for child in children:
            program.square_at_most(
                ([(inside[parent], 1.0), (inside[child], -1.0)], 0.0),
                [(entries[child], 1.0)],
                [(squares[child], 1.0), (squares[parent], -1.0)],
            )
    for member in range(len(entries)):
        outside = ([(inside[member], -1.0)], 1.0)
        program.square_at_most(outside, [(entries[member], 1.0)], [(squares[member], 1.0)])
    solution = program.minimise(squares[:count], places.costs)
    return max(solution.floor, 0.0) / spare
