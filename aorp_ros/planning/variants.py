"""Other stops and orders that may suit the battery, or the limit on power, better."""

from dataclasses import replace

import numpy as np
import shapely

from aorp_ros import progress
from aorp_ros.arrays import Floats
from aorp_ros.planning.best import default_budget_s
from aorp_ros.planning.charging import check_reach, laps_per_charge, most_stretch_wh, round_trips_wh
from aorp_ros.planning.geometry import nearest_in
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.resting import least_power_w
from aorp_ros.planning.schedules import Table, table_of
from aorp_ros.planning.search.annealer import Annealer, Effort
from aorp_ros.planning.tidying import merge_stops
from aorp_ros.regions.region import Region
from aorp_ros.scenario.sections.planner import PlannerSettings

TASK = "Fitting the table to the energy"
# A stop is far if the way there and back takes this share of what a charge gives.
FAR = 0.5
# The share of the budget of `best` for one more search, and the runs that it is split into.
SEARCH_SHARE, RUNS = 0.4, 4
# The dock shapes the order only if it is visited at least once in this many laps.
FEW_LAPS = 3


def nearest_to_dock(problem: Problem) -> Floats:
    """Each pair's stop with the shortest way to the dock. A pair out of range is refused."""
    assert problem.battery is not None
    count, stops = len(problem.pairs), []
    straight = nearest_in(problem.shapes, np.tile(problem.battery.dock, (count, 1)))
    for pair, name in enumerate(problem.pairs):
        xy = straight[[pair]]
        if not problem.space.is_open:
            xy = np.vstack([xy, problem.candidates.xy[problem.candidates.of(pair)]])
        check_reach(problem, name, xy)
        stops.append(xy[problem.space.distances(problem.battery.dock, xy).argmin()])
    return np.array(stops)


def far_from_dock(problem: Problem, xy: Floats) -> np.ndarray:
    """Which of the stops take much of a charge."""
    assert problem.battery is not None
    return round_trips_wh(problem, xy) > FAR * most_stretch_wh(problem.battery)


def served_on_dock(problem: Problem, plan: Plan) -> Table | None:
    """The table in which the pairs in reach of the dock are visited only there, after a charge."""
    assert problem.battery is not None and plan.charging is not None
    table, dock = table_of(problem, plan), problem.battery.dock
    near = np.flatnonzero(shapely.intersects_xy(problem.shapes, *dock))
    if not len(near):
        return None
    table, added = _inserted(table, plan.charging.before_rows, near, dock)
    return _only(table, added | ~np.isin(table.pairs, near))


def reordered(
    problem: Problem, settings: PlannerSettings, plan: Plan, price_s: float, share: float
) -> Table | None:
    """Search again from `plan`, with the dock in the table and `price_s` on the share of driving.

    It takes `share` of the usual time. None if neither would change the search.
    """
    table, count, searched = table_of(problem, plan), len(problem.pairs), problem
    charging, laps = plan.charging, laps_per_charge(plan)
    if problem.battery and charging and charging.interval_s and laps <= FEW_LAPS:
        searched = _with_dock_as_pair(problem, charging.duration_s / charging.interval_s)
        table = _only(table, np.tile(np.arange(len(table.pairs)), laps))
        table, _ = _inserted(table, charging.before_rows, np.array([count]), problem.battery.dock)
    elif not price_s:
        return None
    seconds = SEARCH_SHARE * (settings.time_budget_s or share * default_budget_s(count))
    effort = Effort(TASK, seconds, np.random.default_rng(settings.seed))
    annealer = Annealer(searched, effort, cap_s=settings.max_unvisited_s, price_s=price_s)
    runs = [annealer.run(table, 0.7 / RUNS, hot=0.25 / 2**run, cold=0.004) for run in range(RUNS)]
    cooled = annealer.run(min(runs, key=lambda run: run.merit).table, 0.2, hot=0.02, cold=0.0005)
    table = merge_stops(searched, annealer.polish(cooled.table, 0.1), settings.max_unvisited_s)
    progress.report(TASK, 1.0)
    return _only(table, table.pairs < count)


def price_of_driving_s(problem: Problem, plan: Plan, thriftier: Plan) -> float:
    """The seconds of wait that a whole share of driving is worth, between two rested plans."""
    saved_w = plan.power_w - thriftier.power_w
    if saved_w <= 1e-9 * (plan.power_w - least_power_w(problem)):
        return 0.0
    return max(thriftier.wait_s - plan.wait_s, 0) * problem.power.moving_w(problem.speed) / saved_w


def _with_dock_as_pair(problem: Problem, docked_share: float) -> Problem:
    """Energy is a queue too: it builds up, and is served at the dock. But its wait is no matter."""
    assert problem.battery is not None
    load = float(np.clip(docked_share, 1e-6, 0.9 * (1 - problem.traffic.load)))
    rate_bps = 1e-9 * load * problem.rates_bps.sum()
    slowness = np.broadcast_to(problem.slowness, len(problem.pairs))
    return replace(
        problem,
        pairs=(*problem.pairs, "dock"),
        rates_bps=np.append(problem.rates_bps, rate_bps),
        regions=(*problem.regions, Region.from_shape(shapely.Point(problem.battery.dock))),
        slowness=np.append(slowness, load * problem.capacity_bps / rate_bps),
    )


def _inserted(
    table: Table, rows: tuple[int, ...], pairs: np.ndarray, point: tuple[float, float]
) -> tuple[Table, np.ndarray]:
    """The table with visits to `pairs` at `point` before each of `rows`, and which are new."""
    at = np.repeat(rows, len(pairs))
    longer = Table(
        np.insert(table.pairs, at, np.tile(pairs, len(rows))),
        np.insert(table.xy, at, point, axis=0),
        np.insert(table.dwells_s, at, 0.0),
    )
    return longer, np.insert(np.zeros(len(table.pairs), dtype=bool), at, True)


def _only(table: Table, rows: np.ndarray) -> Table:
    return Table(table.pairs[rows], table.xy[rows], table.dwells_s[rows])
