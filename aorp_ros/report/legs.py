"""The stretches that a plan drives, and how often it calls at each stop."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats, Point
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.charging import laps_per_charge
from aorp_ros.planning.geometry import SAME_PLACE_M
from aorp_ros.planning.plan import Job, Plan
from aorp_ros.queueing.markov import observed_chain, stationary

MOST_RANDOM_LEGS = 400
DOCK = -1


@dataclass(frozen=True)
class Leg:
    """The way from stop `start` to stop `end`, which makes up `share` of all switches.

    Either end may be `DOCK`.
    """

    start: int
    end: int
    share: float
    path: Floats

    @property
    def length_m(self) -> float:
        """The length of the path in metres."""
        return float(np.hypot(*np.diff(self.path, axis=0).T).sum())


def switch_shares(plan: Plan) -> dict[tuple[int, int], float]:
    """The long-run share of the switches that go from one stop to another."""
    if plan.table is None:
        chain = observed_chain(np.array(plan.frequencies))
        moves = stationary(chain)[:, None] * chain
        return {(a, b): float(moves[a, b]) for a, b in np.argwhere(moves > 0).tolist()}
    shares: dict[tuple[int, int], float] = defaultdict(float)
    for row, following in zip(plan.table, plan.table[1:] + plan.table[:1], strict=True):
        shares[row.stop, following.stop] += 1 / len(plan.table)
    return shares


def visit_shares(plan: Plan) -> list[float]:
    """The long-run share of the visits that each stop gets."""
    shares = switch_shares(plan)
    return np.bincount([start for start, _ in shares], [*shares.values()], len(plan.stops)).tolist()


def jobs_at_stops(plan: Plan) -> list[list[Job]]:
    """The different jobs that are done at each stop. A waypoint that is only passed has none."""
    jobs: list[list[Job]] = [[] if plan.table else ["relay"] for _ in plan.stops]
    for row in plan.table or ():
        if row.job != "pass" and row.job not in jobs[row.stop]:
            jobs[row.stop].append(row.job)
    return jobs


def legs_of(plan: Plan, space: FreeSpace) -> list[Leg]:
    """Every leg of a table in the order first driven, or the commonest of a random order.

    The switches that go by way of the dock are left out.
    """
    direct, by_dock = switch_shares(plan), _switches_by_dock(plan)
    rest = ((ends, share - by_dock.get(ends, 0.0)) for ends, share in direct.items())
    shares = [(ends, share) for ends, share in rest if share > 1e-9 * direct[ends]]
    if plan.table is None:
        shares = sorted(shares, key=lambda entry: -entry[1])[:MOST_RANDOM_LEGS]
    legs = [
        Leg(start, end, share, space.path(plan.stops[start].point, plan.stops[end].point))
        for (start, end), share in shares
    ]
    return [leg for leg in legs if leg.length_m > SAME_PLACE_M]


def dock_legs(plan: Plan, space: FreeSpace, dock: Point | None) -> list[Leg]:
    """The ways to the dock and back that the plan's charging takes."""
    if dock is None:
        return []
    shares: dict[tuple[int, int], float] = defaultdict(float)
    for (start, end), share in _switches_by_dock(plan).items():
        shares[start, DOCK] += share
        shares[DOCK, end] += share
    places = [*(stop.point for stop in plan.stops), dock]
    legs = [Leg(a, b, share, space.path(places[a], places[b])) for (a, b), share in shares.items()]
    return [leg for leg in legs if leg.length_m > SAME_PLACE_M]


def _switches_by_dock(plan: Plan) -> dict[tuple[int, int], float]:
    """The part of `switch_shares` in which the robot charges on its way."""
    charging, table = plan.charging, plan.table
    if charging is None or not charging.interval_s:
        return {}
    if table is None:
        chance = min(plan.stage_s / charging.interval_s, 1.0)
        return {ends: chance * share for ends, share in switch_shares(plan).items()}
    shares: dict[tuple[int, int], float] = defaultdict(float)
    for row in charging.before_rows:
        shares[table[row - 1].stop, table[row].stop] += 1 / len(table) / laps_per_charge(plan)
    return shares
