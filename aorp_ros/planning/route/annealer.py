"""Runs the compiled loop on a route, cooling as the work is spent."""

from dataclasses import dataclass

import numpy as np
import shapely

from aorp_ros.arrays import Floats
from aorp_ros.planning.route.anchors import reachable_floor
from aorp_ros.planning.route.fluid.layout import CHANCE, GIVEN, PASS, ROW, Records
from aorp_ros.planning.route.fluid.loop import anneal
from aorp_ros.planning.route.fluid.moves import NEW_ROWS
from aorp_ros.planning.route.model import RouteModel, packed, places, without_docks
from aorp_ros.planning.search.annealer import WORK_A_SECOND, Effort

# A route holds at most this many rows, and this many more for each pair.
ROWS, ROWS_A_PAIR = 60, 8
STAGES = 24
PASS_SHARE = 0.2
CAP_MARGIN = 0.01
# Links are noticed a moment late, so a job that is to end on the way must do so with a little more
# traffic. The margin is wider where just missing that would cost a stop time.
MARGIN, HALT_MARGIN = 1.01, 1.08
# The last run takes steps of this share of the usual length, on maps that are not blurred.
FINE_STEPS = 0.4
MOST_CORNERS = 64
# Between walls, waypoints are chosen from this many points, and ways turn at up to so many corners.
NODES, NODES_A_RADIO, WALL_CORNERS = 1200, 120, 300


@dataclass(frozen=True, eq=False)
class Aim:
    """A good place for each pair and job, the cap in seconds, the slack and the most mean power.

    The cost counts with `stress_weight` the wait under fading and `stress` times the traffic.
    """

    anchors: Floats
    cap_s: float | None
    stress: float
    stress_weight: float
    most_w: float | None = None


@dataclass(frozen=True, eq=False)
class Found:
    """A route, and its cost in seconds."""

    cost: float
    rows: Records


class Annealer:
    """Anneals routes like `starts`: on smoothed maps, or `finely` to finish one off."""

    def __init__(
        self,
        model: RouteModel,
        aim: Aim,
        effort: Effort,
        starts: list[Records],
        *,
        finely: bool = False,
    ) -> None:
        self._effort, self._model, self._aim = effort, model, aim
        self._world = world = model.world._replace(pairs=model.world.pairs.copy())
        self._step_scale = FINE_STEPS if finely else 1.0
        if not finely:
            self._world = world = world._replace(
                maps=packed([each.blurred() for each in model.maps])[1]
            )
        ends = np.column_stack(
            [world.pairs[end] for end in ("source", "source", "destination", "source")]
        )
        world.pairs["anchors"][:, :PASS, :2] = aim.anchors
        world.pairs["anchors"][:, :, 2] = world.radios["step"][ends]
        self.most_rows = max(
            ROWS + ROWS_A_PAIR * len(world.pairs), *(len(rows) + NEW_ROWS + 1 for rows in starts)
        )
        self._legs = model.empty_legs(2 * self.most_rows + 3, 1 + finely)
        if not model.problem.space.is_open:
            nodes = _nodes(model, places(np.concatenate(starts)), effort.random, finely)
            metres = np.nan_to_num(model.problem.space.distances(nodes, nodes), posinf=1e12)
            self._world = world._replace(nodes=nodes, metres=np.ascontiguousarray(metres))

    def cost(self, rows: Records) -> float:
        """A route's cost in seconds."""
        return self.run(rows, 0.0, 1.0, 1.0).cost

    def run(self, start: Records, share: float, hot: float, cold: float) -> Found:
        """Spend `share` of the budget. Temperatures are in units of the cost of a mean row."""
        world, effort = self._world, self._effort
        routes, runs = np.zeros((3, self.most_rows), ROW), self._model.new_run()
        first, run = routes[0, : len(start)], runs[0]
        first[:] = routes[2, : len(start)] = start
        first["after"] = GIVEN
        if np.ptp(places(without_docks(start)), axis=0).max() < 0.01 and not start["dwell"].any():
            first["dwell"] += 1.0  # or else no time would pass
        run["size"] = run["best_size"] = len(start)
        run["best_cost"], run["tolerance"] = np.inf, 1e-4
        run["cap"] = (self._aim.cap_s or np.inf) * (1 - CAP_MARGIN)
        run["most_j"] *= 1 - CAP_MARGIN
        if self._aim.most_w:
            run["most_w"] = self._aim.most_w - run["hover_w"]
        run["stress_weight"], run["row_cost"] = self._aim.stress_weight, self._model.row_cost
        run["pass_share"], run["step_scale"], run["grouped"] = PASS_SHARE, self._step_scale, True
        usual = min(HALT_MARGIN if self._model.problem.stop_time else MARGIN, self._aim.stress)
        cases = [self._model.empty_queues(traffic) for traffic in (usual, self._aim.stress)]
        queues = np.array([cases, cases])
        scratch = np.zeros(len(self._legs), dtype=bool), np.zeros((MOST_CORNERS, 2))
        work = share * effort.seconds * WORK_A_SECOND
        limit = 1
        while True:
            done = run["work"]
            anneal(
                world,
                runs,
                routes,
                self._legs,
                queues,
                scratch,
                int(effort.random.integers(2**31)),
                limit,
            )
            effort.record(run["work"] - done)
            if run["work"] >= work:
                return Found(run["best_cost"], routes[2, : run["best_size"]].copy())
            heat = hot * (cold / hot) ** (run["work"] / work)
            run["temperature"] = heat * min(run["nominal"], run["cost"]) / run["size"]
            run["tolerance"] = np.clip(heat / run["size"], 1e-4, 3e-3)
            limit = int(min(work + 1, run["work"] + min(work / STAGES, WORK_A_SECOND / 10)))


def _nodes(model: RouteModel, kept: Floats, random: np.random.Generator, nearby: bool) -> Floats:
    """The places `kept`, the walls' corners, and free points: near `kept`, or anywhere in reach."""
    floor = reachable_floor(model)
    assert floor is not None
    count = min(NODES, NODES_A_RADIO * len(model.maps))
    if nearby:
        spread = np.median([each.step for each in model.maps]) * random.random((3 * count, 1))
        offered = kept[random.integers(len(kept), size=3 * count)] + spread * random.normal(
            size=(3 * count, 2)
        )
    else:
        offered = np.vstack([each.xy[each.layers[:, CHANCE] >= 0.5] for each in model.maps])
        offered = offered[random.permutation(len(offered))[: 20 * count]]
    outline, tolerance = floor, 0.05
    while shapely.get_num_coordinates(outline) > WALL_CORNERS and tolerance < floor.length:
        outline, tolerance = floor.simplify(tolerance, preserve_topology=False), 1.5 * tolerance
    free = offered[shapely.contains_xy(floor, offered)][:count]
    corners = shapely.get_coordinates(outline)
    return np.unique(
        np.vstack([kept, free, corners[shapely.dwithin(floor, shapely.points(corners), 1e-6)]]),
        axis=0,
    )
