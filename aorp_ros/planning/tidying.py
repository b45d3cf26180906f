"""Fewer distinct stops for almost the same wait: each stop is a link that may turn out dead."""

from dataclasses import replace

import numpy as np

from aorp_ros.planning.problem import Problem
from aorp_ros.planning.routes import TableRoute
from aorp_ros.polling.tables import time_table

# The share of the wait that all mergers together may cost.
AFFORDABLE = 2e-4
MOST_TRIES = 150


def merge_stops(problem: Problem, route: TableRoute, cap_s: float | None) -> TableRoute:
    """Let a pair's visits share a stop, trying the closest two of its stops first."""
    stops, used = np.unique(np.column_stack([route.pairs, route.xy]), axis=0, return_inverse=True)
    used, xy = used.ravel(), stops[:, 1:]
    distances = problem.space.distances(xy, xy)
    switch = problem.switch_s(distances)

    def merit(order: np.ndarray) -> tuple[float, float]:
        legs = switch[np.roll(order, 1), order]
        return time_table(problem.traffic, route.pairs, legs, route.dwells_s).merit(cap_s)

    excess, wait = merit(used)
    siblings = np.argwhere((stops[:, :1] == stops[:, 0]) & ~np.eye(len(stops), dtype=bool))
    closest = np.argsort(distances[tuple(siblings.T)], kind="stable")[:MOST_TRIES]
    for dropped, kept in siblings[closest]:
        if dropped in used and kept in used:
            merged = np.where(used == dropped, kept, used)
            if merit(merged) <= (excess, wait * (1 + AFFORDABLE)):
                used = merged
    return replace(route, xy=xy[used])
