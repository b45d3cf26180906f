"""Routes to start the search from."""

from dataclasses import replace

import numpy as np
import shapely

from aorp_ros.arrays import Bools
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.route.anchors import Anchors
from aorp_ros.planning.route.fluid.layout import DELIVER, LOAD, PASS, RELAY, Records
from aorp_ros.planning.route.grouping import grouped
from aorp_ros.planning.route.model import RouteModel, make_rows, places, rows_of
from aorp_ros.planning.tour import shortest_tour
from aorp_ros.regions.region import Region
from aorp_ros.scenario.sections.planner import PlannerSettings

MOST_TRIPS = 4
# A job of an earlier route stays where it is while its chance is this share of link.p_connect.
STILL_GOOD = 0.85


def first_routes(model: RouteModel, anchors: Anchors, settings: PlannerSettings) -> list[Records]:
    """Tours of the anchors, and with a small store also trips that carry one pair at a time."""
    problem = model.problem
    far = np.isinf(anchors.relaying)
    # Relaying can be too slow where carrying, which gets close to each radio in turn, is not.
    slow = far | (anchors.carrying < anchors.relaying)
    relayed_load = problem.rates_bps @ np.where(far, anchors.carrying, anchors.relaying)
    carried = slow if relayed_load > 0.6 else far
    tour = _tour(model, _jobs(anchors, np.arange(len(far)), carried), settings)
    routes = [tour, tour[::-1]]
    lap_s = np.hypot(*(places(tour) - places(np.roll(tour, 1))).T).sum() / problem.speed
    if carried.any() and problem.storage_bits < 3 * lap_s * problem.rates_bps[carried].sum():
        order = tour["pair"][tour["job"] != DELIVER]
        trips = np.ceil(MOST_TRIPS * problem.rates_bps / problem.rates_bps.max())
        spread = [order[trips[order] > turn] for turn in (0, 2, 1, 3)]
        routes = [
            _jobs(anchors, each, carried) for each in (np.concatenate(spread), order)
        ] + routes
    return routes


def repaired(model: RouteModel, anchors: Anchors, plan: Plan) -> Records:
    """An earlier route, with failing jobs moved towards their anchors and missing ones added."""
    problem, rows = model.problem, rows_of(model.problem, plan)
    rows = rows[(rows["job"] != PASS) | (rows["every"] > 0) | problem.space.contains(places(rows))]
    rows["job"][
        np.isinf(np.pad(anchors.seconds_per_bit, [(0, 0), (0, 1)]))[rows["pair"], rows["job"]]
    ] = PASS
    rows["dwell"][rows["job"] == PASS] = 0.0
    for share in (0.2, 0.4, 1.0):
        failing = model.rate_exactly(rows) < STILL_GOOD * problem.hop_links.p_connect
        for index, (pair, job) in enumerate(rows[["pair", "job"]].tolist()):
            place = places(rows[index : index + 1])[0]
            if job != PASS and problem.pairs[pair] not in problem.hop_links.radios:
                failing[index] |= problem.shapes[pair].distance(shapely.Point(place)) > 1e-6
            if job != PASS and (failing[index] or not problem.space.contains(place)[0]):
                rows["x"][index], rows["y"][index] = place + share * (anchors.xy[pair, job] - place)
    has = np.zeros((len(problem.pairs), PASS + 1), dtype=bool)
    has[rows["pair"], rows["job"]] = True
    missing = np.flatnonzero(~(has[:, RELAY] | has[:, LOAD] & has[:, DELIVER]))
    return grouped(
        model, np.concatenate([rows, _jobs(anchors, missing, np.isinf(anchors.relaying))])
    )


def _jobs(anchors: Anchors, pairs: np.ndarray, carried: Bools) -> Records:
    """For each of the pairs in turn, a relay, or a load and a delivery."""
    jobs = [
        (pair, job) for pair in pairs for job in ((LOAD, DELIVER) if carried[pair] else (RELAY,))
    ]
    owners, kinds = np.array(jobs, dtype=int).reshape(-1, 2).T
    return make_rows(owners, anchors.xy[owners, kinds], kinds)


def _tour(model: RouteModel, rows: Records, settings: PlannerSettings) -> Records:
    """The rows in the order of a short round, with one delivery for each destination."""
    keys = np.where(
        rows["job"] == DELIVER,
        model.world.pairs["destination"][rows["pair"]],
        -1 - np.arange(len(rows)),
    )
    rows = rows[np.sort(np.unique(keys, return_index=True)[1])]
    if len(rows) < 4:
        return rows
    problem = model.problem
    sites = replace(
        problem,
        pairs=tuple(problem.pairs[pair] for pair in rows["pair"]),
        rates_bps=np.full(len(rows), 0.1 * problem.capacity_bps / len(rows)),
        regions=tuple(map(Region.from_shape, shapely.points(places(rows)))),
    )
    return rows[shortest_tour(sites, settings.model_copy(update={"solver": "auto"})).pairs]
