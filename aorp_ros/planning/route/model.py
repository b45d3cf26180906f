"""A problem laid out for the compiled code, and routes as arrays of its rows."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from aorp_ros.arrays import Bools, Bounds, Floats
from aorp_ros.planning.charging import laps_per_charge, most_stretch_wh
from aorp_ros.planning.plan import JOBS, Plan, Stop, Visit
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.route.fluid.layout import (
    ACTION,
    DELIVER,
    LOAD,
    PAIR,
    PASS,
    QUEUE,
    RADIO,
    RELAY,
    ROW,
    RUN,
    UNKNOWN_SHARE,
    Records,
    World,
)
from aorp_ros.planning.route.maps import SIDE_POINTS, HopMap, radio_map, region_map
from aorp_ros.planning.schedules import stops_of
from aorp_ros.scenario.battery import HOUR_S

# A dead place rules out this many of its map's steps around it.
DEAD_STEPS = 0.7
# Each pair of figures below goes from a signal that is certain to one with this much doubt, in dB.
DOUBTS_DB = 0.0, 2.0
# What a way out fails to move waits a whole lap, so it is trusted with only a share of its mean.
WAY_OUT_SHARES = 0.97, 0.7
# Routes would fill with rows of tiny gain, so each is charged this share of the wait for one pair.
ROW_COSTS = 6e-4, 6e-3


class RouteModel:
    """The maps of a problem's radios, and the `world` that holds them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, links = problem, problem.hop_links
        bounds = _workspace(problem)
        self.maps: list[HopMap] = []
        index: dict[str, int] = {}
        pairs = np.zeros(len(problem.pairs), PAIR)
        for pair, name, shape in zip(pairs, problem.pairs, problem.shapes, strict=True):
            if name not in links.radios:
                pair["source"] = pair["destination"] = len(self.maps)
                self.maps.append(region_map(links, shape))
            for end, radio in zip(
                ("source", "destination"), links.radios.get(name, ()), strict=False
            ):
                if radio not in index:
                    index[radio] = len(self.maps)
                    self.maps.append(radio_map(links, radio, bounds))
                pair[end], pair["carries"] = index[radio], problem.storage_bits > 0
        pairs["rate"], pairs["relays"] = problem.rates_bps, ~shapely.is_empty(problem.shapes)
        doubts_db = np.array([each.doubt_db for each in self.maps])
        doubts_db = np.maximum(doubts_db[pairs["source"]], doubts_db[pairs["destination"]])
        pairs["way_out_share"] = np.interp(doubts_db, DOUBTS_DB, WAY_OUT_SHARES)
        self.row_cost = float(np.interp(doubts_db, DOUBTS_DB, ROW_COSTS).mean()) / len(pairs)
        """The share of the wait that a row must save."""
        radios, maps = packed(self.maps)
        dead = [
            (number, x, y, DEAD_STEPS * radios[pairs[number]["source"]]["step"])
            for number, name in enumerate(problem.pairs)
            for x, y in links.dead.get(name, ())
        ]
        dead_xy = np.array(dead, dtype=float).reshape(-1, 4)
        self.world = World(radios, maps, pairs, dead_xy, np.empty((0, 2)), np.empty((0, 0)))
        self._bounds = bounds

    def scaled(self, traffic: float) -> "RouteModel":
        """The same model with `traffic` times the rates."""
        model = copy.copy(self)
        model.problem = replace(self.problem, rates_bps=traffic * self.problem.rates_bps)
        return model

    def new_run(self) -> Records:
        """One RUN with the problem's rules."""
        runs, problem = np.zeros(1, RUN), self.problem
        runs["xmin"], runs["ymin"], runs["xmax"], runs["ymax"] = self._bounds
        runs["speed"], runs["stop_time"] = problem.speed, problem.stop_time
        runs["storage"], runs["p_connect"] = problem.storage_bits, problem.hop_links.p_connect
        power = problem.power
        runs["moving_w"] = power.moving_w(problem.speed)
        runs["sending_w"], runs["hover_w"] = power.relaying_w, power.hover_w
        if battery := problem.battery:
            runs["has_dock"], (runs["dock_x"], runs["dock_y"]) = True, battery.dock
            runs["dock_s"], runs["swap_s"] = battery.dock_s, battery.refill_s(0.0)
            runs["charge_s_per_j"] = (battery.refill_s(1.0) - battery.refill_s(0.0)) / HOUR_S
            runs["usable_j"] = HOUR_S * battery.usable_wh
            runs["most_j"] = HOUR_S * most_stretch_wh(battery)
        return runs

    def empty_queues(self, traffic: float = 1.0) -> Records:
        """The pairs' queues, filling at `traffic` times their rates."""
        queues = np.zeros(len(self.problem.pairs), QUEUE)
        queues["rate"] = traffic * np.asarray(self.problem.rates_bps)
        queues["destination"] = self.world.pairs["destination"]
        return queues

    def empty_legs(self, count: int, fineness: int = 1) -> Records:
        """Room for the actions of `count` legs. Most of it is never touched."""
        pairs = self.world.pairs
        sharing = max(np.bincount(pairs[end]).max() for end in ("source", "destination"))
        return np.zeros((count, fineness * (256 + 8 * len(pairs) + 24 * sharing)), ACTION)

    def is_dead(self, pair: int, xy: Floats) -> Bools:
        """Whether each place is near one where the pair's link has failed."""
        dead = self.world.dead[self.world.dead[:, 0] == pair]
        return (np.linalg.norm(xy[:, None] - dead[:, 1:3], axis=2) < dead[:, 3]).any(axis=1)

    def rate_exactly(self, rows: Records) -> Floats:
        """Give the rows their times for a bit from the channels, and return each job's chance."""
        chances, problem = np.ones(len(rows)), self.problem
        for pair in np.unique(rows["pair"]):
            own = np.flatnonzero((rows["pair"] == pair) & (rows["job"] != PASS))
            if not len(own):
                continue
            xy, jobs = places(rows[own]), rows["job"][own]
            hops = problem.hop_links.hops(problem.pairs[pair], xy)
            for hop, name, idle in zip(hops, ("load", "deliver"), (DELIVER, LOAD), strict=True):
                rates = hop.rates
                rows[f"{name}_time"][own] = rates.seconds_per_bit * (jobs != idle)
                rows[f"faded_{name}_time"][own] = hop.faded.seconds_per_bit * (jobs != idle)
                chances[own] *= np.where(jobs == idle, 1.0, rates.chance)
            chances[own] *= ~self.is_dead(pair, xy)
            chances[own] *= (jobs == RELAY) | bool(self.world.pairs["carries"][pair])
        return chances


def make_rows(pairs: ArrayLike, xy: ArrayLike, jobs: ArrayLike, dwells: ArrayLike = 0.0) -> Records:
    """A route from its rows' pairs, places, jobs and dwells."""
    rows = np.zeros(np.size(pairs), ROW)
    rows["pair"], rows["job"], rows["dwell"] = pairs, jobs, dwells
    rows["x"], rows["y"] = np.reshape(xy, (-1, 2)).T
    rows["share"] = 1.0
    return rows


def places(rows: Records) -> Floats:
    """The rows' places (n, 2) in metres."""
    return np.column_stack([rows["x"], rows["y"]])


def rows_of(problem: Problem, plan: Plan) -> Records:
    """The rows of a plan's table that belong to the problem's pairs, and those of its charges."""
    pairs, xy = stops_of(problem, plan)
    visits = plan.table or ()
    stops, jobs = [visit.stop for visit in visits], [JOBS.index(visit.job) for visit in visits]
    rows = make_rows(pairs[stops], xy[stops], jobs, [visit.dwell_s for visit in visits])
    if plan.policy == "route":
        rows["leave"], rows["share"] = [visit.leave_bits for visit in visits], UNKNOWN_SHARE
    # A halting plan that stays in one place has no laps to count its charges by.
    if problem.battery and plan.charging and plan.period_s:
        befores = plan.charging.before_rows
        rows = with_docks(problem, rows, befores, laps_per_charge(plan) if len(befores) == 1 else 1)
    return rows[rows["pair"] >= 0]


def with_docks(problem: Problem, rows: Records, befores: Sequence[int], every: int = 1) -> Records:
    """The rows with a charge before some of them, which is taken once in `every` laps."""
    assert problem.battery is not None
    dock = make_rows(0, problem.battery.dock, PASS)
    dock["every"] = every
    return np.insert(rows, np.array(befores, dtype=int), dock)


def without_docks(rows: Records) -> Records:
    """The rows of the table alone."""
    return rows[rows["every"] == 0]


def without_repeats(rows: Records) -> Records:
    """A copy in which charges that directly follow one another are one, and none comes last."""
    rows = rows[(rows["every"] == 0) | (np.roll(rows["every"], 1) == 0)]
    return np.roll(rows, 1) if rows["every"][-1] else rows


def plan_of(problem: Problem, rows: Records) -> Plan:
    """A route as a plan that has no figures yet."""
    stops: dict[Stop, int] = {}
    table = []
    columns = ["pair", "x", "y", "job", "dwell", "leave"]
    for pair, x, y, job, dwell, leave in without_docks(rows)[columns].tolist():
        stop = stops.setdefault(Stop(pair=problem.pairs[pair], x=x, y=y), len(stops))
        table.append(Visit(stop=stop, dwell_s=dwell, job=JOBS[job], leave_bits=leave))
    return Plan(policy="route", wait_s=0, lower_bound_s=0, stops=tuple(stops), table=tuple(table))


def _workspace(problem: Problem) -> Bounds:
    """The scenario's bounds, or else a generous box around the radios and the regions."""
    channels, shapes = problem.hop_links.channels, list(problem.shapes)
    if channels is not None:
        if bounds := channels.scenario.workspace.bounds:
            return float(bounds[0]), float(bounds[1]), float(bounds[2]), float(bounds[3])
        shapes += [shapely.Point(radio.position) for radio in channels.scenario.radios.values()]
    xmin, ymin, xmax, ymax = shapely.total_bounds(shapes).tolist()
    margin = 0.2 * math.hypot(xmax - xmin, ymax - ymin) + 1
    return xmin - margin, ymin - margin, xmax + margin, ymax + margin


def packed(maps: list[HopMap]) -> tuple[Records, np.ndarray]:
    """The maps in one array, each with its last line and column repeated for interpolating."""
    radios, side = np.zeros(len(maps), RADIO), SIDE_POINTS + 1
    bounds = np.array([each.bounds for each in maps]).T
    radios["xmin"], radios["ymin"], radios["xmax"], radios["ymax"] = bounds
    radios["per_x"], radios["per_y"] = (SIDE_POINTS - 1) / (bounds[2:] - bounds[:2])
    radios["step"] = [each.step for each in maps]
    radios["first"], radios["columns"] = side**2 * np.arange(len(maps)), side
    layers = np.array([each.layers for each in maps], dtype=np.float32)
    squares = layers.reshape(len(maps), SIDE_POINTS, SIDE_POINTS, -1)
    padded = np.pad(squares, [(0, 0), (0, 1), (0, 1), (0, 0)], mode="edge")
    return radios, padded.reshape(-1, layers.shape[-1])
