import numpy as np
import pytest

pytest.importorskip("rclpy")

import shapely
from nav_msgs.msg import OccupancyGrid
from ros.sites import given_regions, surveyed
from std_msgs.msg import Header

from aorp_ros import api, msg
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_pose

PLANNER, PREDICTOR = "aorp_planner", "aorp_predictor"


def start_station(graph, scenario, parameters=None):
    plans = graph.record(topics.PLAN)
    for node in ("predictor", "planner"):
        graph.start(node, {"scenario": scenario} | (parameters or {}))
    return plans


def replanned(graph, plans, name, value, is_new):
    assert graph.set_parameter(PLANNER, name, value).successful
    graph.wait_for(lambda: is_new(plans[-1]), f"a plan for {name} = {value}")
    return plans[-1]


def test_regions_grids_markers_and_a_plan_that_follows_its_parameters(graph):
    scenario = surveyed(graph.folder)
    regions, grids = graph.record(topics.REGIONS), graph.record(topics.probability("b"))
    markers = graph.record(topics.REGION_MARKERS), graph.record(topics.PLAN_MARKERS)
    plans = start_station(graph, scenario)
    first = graph.wait_for(lambda: all([regions, grids, *markers]) and plans)[0]
    assert first.wait_s == pytest.approx(api.plan(api.load_scenario(scenario)).wait_s, rel=1e-3)
    percent = np.reshape(grids[0].data, (grids[0].info.height, grids[0].info.width))
    assert percent[20, 60] > 90  # at (40, 0), between b's radios
    assert percent[20, 20] == 0
    assert {"a1", "b2"} <= {marker.text for marker in markers[0][0].markers}
    assert {"route", "stops"} <= {marker.ns for marker in markers[1][0].markers}

    faster = replanned(graph, plans, "robot.speed", 2, lambda plan: plan.speed == 2)
    assert faster.wait_s == pytest.approx(first.wait_s / 2, rel=1e-3)
    replanned(graph, plans, "pairs.a.rate_bps", 10**6, lambda p: p.pairs[0].rate_bps == 1e6)
    loose = replanned(graph, plans, "planner.policy", "aorp", lambda plan: plan.frequencies)
    strict = replanned(
        graph, plans, "link.p_connect", 0.9, lambda p: p.wait_s > 1.02 * loose.wait_s
    )
    graph.wait_for(lambda: len(regions) > 1)
    areas = [shapely.from_wkt(message.regions[0].wkt).area for message in (regions[0], regions[-1])]
    assert areas[1] < areas[0]
    assert graph.get_parameter(PREDICTOR, "link.p_connect") == 0.9

    count = len(plans)
    assert graph.call(topics.REPLAN).success
    graph.wait_for(lambda: len(plans) > count)
    assert plans[-1].wait_s == pytest.approx(strict.wait_s, rel=1e-3)

    assert graph.set_parameter(PLANNER, "link.threshold_dbm", -20).successful
    graph.wait_for_diagnosis(PREDICTOR, "Its last region is kept")


def test_a_failed_solve_keeps_the_last_plan(graph):
    plans = graph.record(topics.PLAN)
    graph.start("planner", {"scenario": given_regions(graph.folder)})
    refusal = graph.call(topics.REPLAN)
    assert not refusal.success
    assert "Waiting for regions" in refusal.message

    regions = graph.advertise(topics.REGIONS)
    regions.publish(msg.RelayRegions(regions=[msg.RelayRegion(pair="a", wkt="rubbish")]))
    graph.wait_for_diagnosis(PLANNER, "Rejected aorp/regions")
    places = {"a": "POINT (0 0)", "b": "POINT (30 0)", "c": "POINT (0 40)"}
    regions.publish(
        msg.RelayRegions(regions=[msg.RelayRegion(pair=p, wkt=wkt) for p, wkt in places.items()])
    )
    graph.wait_for(lambda: plans)

    assert graph.set_parameter(PLANNER, "planner.max_unvisited_s", 1).successful
    graph.wait_for_diagnosis(PLANNER, "No new plan was made, so the last one stays")
    latecomer = graph.record(topics.PLAN)
    assert graph.wait_for(lambda: latecomer) == plans == plans[:1]

    replanned(graph, plans, "planner.max_unvisited_s", 1000, lambda plan: plan != plans[0])
    graph.wait_for(lambda: graph.diagnosis(PLANNER) == "active")


def test_regions_that_only_shift_wait_for_the_interval_and_a_new_pair_does_not(graph):
    plans, regions = graph.record(topics.PLAN), graph.advertise(topics.REGIONS)
    scenario = given_regions(graph.folder, mission={"replan_interval_s": 10**6})
    planner = graph.start("planner", {"scenario": scenario})

    def send(**places):
        shapes = [msg.RelayRegion(pair=p, wkt=f"POINT ({x} 0)") for p, x in places.items()]
        regions.publish(msg.RelayRegions(regions=shapes))

    send(a=0, b=30)
    graph.wait_for(lambda: plans)
    send(a=0, b=10)
    graph.spin_for(1.0)
    send(a=0, b=10, c=20)
    graph.wait_for(lambda: len(plans[-1].stops) == 3)
    assert len(plans) == planner.log.count("CPU seconds") == 2


def room(wall_rows):
    """From (-5, -5) to (35, 45), with a wall between pairs a and b."""
    cells = np.zeros((100, 80), np.int8)
    cells[:wall_rows, 40] = 100
    grid = OccupancyGrid(header=Header(frame_id="map"), data=cells.ravel().tolist())
    grid.info.height, grid.info.width = cells.shape
    grid.info.resolution, grid.info.origin = 0.5, to_pose(-5, -5)
    return grid


def test_a_live_map_is_waited_for_and_driven_round(graph):
    routes = graph.record(topics.PLAN_MARKERS)
    maps = graph.advertise(topics.Topic("map", OccupancyGrid, "", topics.LATCHED))
    plans = start_station(graph, given_regions(graph.folder, map_topic="map"))
    graph.wait_for_diagnosis(PLANNER, "Waiting for the map")
    maps.publish(OccupancyGrid(data=[0, 0]))
    graph.wait_for_diagnosis(PREDICTOR, "2 cells do not fill 0 by 0")
    assert not plans

    maps.publish(room(wall_rows=0))
    open_wait_s = graph.wait_for(lambda: plans)[0].wait_s
    maps.publish(room(wall_rows=80))
    graph.wait_for(lambda: plans[-1].wait_s > 1.2 * open_wait_s and len(routes) == len(plans))
    (route,) = (marker for marker in routes[-1].markers if marker.ns == "route")
    legs = shapely.linestrings(np.reshape([(p.x, p.y) for p in route.points], (-1, 2, 2)))
    assert not shapely.intersects(legs, shapely.box(15, -5, 15.5, 35)).any()

    maps.publish(room(wall_rows=100))
    graph.wait_for_diagnosis(PREDICTOR, "pairs.b is unreachable")
