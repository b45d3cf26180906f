"""The best place for each job, from which the first routes are built."""

from dataclasses import dataclass

import numpy as np
import shapely

from aorp_ros.arrays import Bools, Floats
from aorp_ros.errors import PlanningError
from aorp_ros.maps.shapes import polygons_of
from aorp_ros.planning.charging import check_reach, most_stretch_wh, round_trips_wh
from aorp_ros.planning.levels import Spots
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.route.fluid.layout import (
    BIT_TIME,
    DELIVER,
    FADED_BIT_TIME,
    LOAD,
    PASS,
    RELAY,
    STEADY,
)
from aorp_ros.planning.route.model import RouteModel

# Of the places that are about equally fast, the one nearest to their middle is taken.
ABOUT_AS_FAST = 1.02
# A trip from the dock that takes no more than this share of the battery leaves enough for the job.
EASY_TRIP = 0.7
PLACES = {RELAY: "place to relay", LOAD: "place to load", DELIVER: "place to deliver"}


@dataclass(frozen=True, eq=False)
class Anchors:
    """For each pair and job, a place in metres and its seconds a bit, infinite if there is none."""

    xy: Floats
    seconds_per_bit: Floats

    @property
    def relaying(self) -> Floats:
        """The seconds that relaying takes for a bit of each pair."""
        return self.seconds_per_bit[:, RELAY]

    @property
    def carrying(self) -> Floats:
        """The seconds that loading and delivering take for a bit of each pair."""
        return self.seconds_per_bit[:, LOAD] + self.seconds_per_bit[:, DELIVER]


def find_anchors(model: RouteModel) -> Anchors:
    """The anchors of all pairs. A pair that can be neither relayed nor carried is refused."""
    problem, floor = model.problem, reachable_floor(model)
    count, links = len(problem.pairs), problem.hop_links
    xy, times = np.zeros((count, PASS, 2)), np.full((count, PASS), np.inf)
    usable = [
        (each.layers[:, STEADY] >= links.p_connect)
        & (floor is None or shapely.intersects_xy(floor, each.xy))
        for each in model.maps
    ]
    for index, (name, pair) in enumerate(zip(problem.pairs, model.world.pairs, strict=True)):
        options = {}
        if pair["relays"]:
            spots = Spots.over(problem.shapes[index])
            points = spots.xy[spots.inside]
            hops = links.hops(name, points)
            plain = sum(hop.rates.seconds_per_bit for hop in hops)
            options[RELAY] = points, plain, sum(hop.faded.seconds_per_bit for hop in hops)
        for job, end in ((LOAD, "source"), (DELIVER, "destination")) if pair["carries"] else ():
            each, chosen = model.maps[pair[end]], usable[pair[end]]
            if chosen.any():
                options[job] = (
                    each.xy[chosen],
                    *each.layers[chosen][:, [BIT_TIME, FADED_BIT_TIME]].T,
                )
            elif not pair["relays"]:
                raise PlanningError(
                    f"pairs.{name}: the robot can get to no place where the link to its {end}, "
                    f"radio {links.radios[name][job == DELIVER]!r}, reaches link.p_connect. Survey "
                    "nearer to that radio, lower link.p_connect, check the map and "
                    f"workspace.bounds, or set pairs.{name}.enabled to false."
                )
        too_far = []
        for job, (points, plain, faded) in options.items():
            best = _best_in_range(problem, points, faded, model.is_dead(index, points))
            if best is None:
                too_far.append(job)
            else:
                xy[index, job], times[index, job] = points[best], np.asarray(plain)[best]
        if too_far and np.isinf(min(times[index, RELAY], times[index, LOAD:].sum())):
            check_reach(problem, name, options[too_far[-1]][0], PLACES[too_far[-1]])
    return Anchors(xy, times)


def reachable_floor(model: RouteModel) -> shapely.Geometry | None:
    """The connected part of free space with the most regions, then maps, or None if all is open."""
    problem = model.problem
    if problem.space.shape is None:
        return None
    boxes = [shapely.box(*each.bounds) for each in model.maps]
    return max(
        polygons_of(problem.space.shape),
        key=lambda part: (
            shapely.intersects(part, problem.shapes).sum(),
            shapely.intersects(part, boxes).sum(),
            part.area,
        ),
    )


def _best_in_range(
    problem: Problem, xy: Floats, seconds_per_bit: Floats | int, dead: Bools
) -> int | None:
    """The best place of those that leave some of the battery for the job, if any does."""
    best = _best(xy, seconds_per_bit, dead)
    if problem.battery is None:
        return best
    most_wh = most_stretch_wh(problem.battery)
    if round_trips_wh(problem, xy[[best]])[0] <= EASY_TRIP * most_wh:
        return best
    trips_wh = round_trips_wh(problem, xy)
    if trips_wh.min() >= most_wh:
        return None
    near = np.flatnonzero(trips_wh <= max(EASY_TRIP * most_wh, (trips_wh.min() + most_wh) / 2))
    return int(near[_best(xy[near], np.asarray(seconds_per_bit)[near], dead[near])])


def _best(xy: Floats, seconds_per_bit: Floats | int, dead: Bools) -> int:
    times = np.where(dead & ~dead.all(), np.inf, seconds_per_bit)
    fast = np.flatnonzero(times <= ABOUT_AS_FAST * times.min())
    return int(fast[np.hypot(*(xy[fast] - xy[fast].mean(axis=0)).T).argmin()])
