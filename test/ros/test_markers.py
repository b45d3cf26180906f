import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Header

from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.route.figures import Piece
from aorp_ros.report.colours import PALETTE
from aorp_ros.ros.conversions.markers import plan_legs, plan_markers


def test_a_route_has_the_colour_of_the_pair_that_flows_on_it():
    stops = [{"pair": "far", "x": x, "y": 0} for x in (0, 50, 100)]
    table = [{"stop": n, "job": job} for n, job in enumerate(("load", "pass", "deliver"))]
    plan = Plan(policy="route", wait_s=1, lower_bound_s=0, stops=stops, table=table)
    pieces = [
        Piece(np.array([[first, 0.0], [last, 0.0]]), pair, job, 1.0, 1.0)
        for first, last, pair, job in [
            (0, 20, "far", "load"),
            (20, 80, "", "pass"),
            (80, 100, "far", "deliver"),
        ]
    ]
    markers = plan_markers(Header(), plan, [], pieces, ["other", "far"]).markers
    flows = {marker.ns: marker for marker in markers if marker.points}
    assert {job: [p.x for p in flows[job].points] for job in flows} == {
        "load": [0, 20],
        "deliver": [80, 100],
    }
    colour = flows["load"].color
    assert "#" + bytes(round(255 * c) for c in (colour.r, colour.g, colour.b)).hex() == PALETTE[1]
    assert [marker.text for marker in markers if marker.text] == ["far:load", "far:deliver"]


def test_the_dock_and_the_ways_to_it_are_shown():
    stops = [{"pair": name, "x": x, "y": 0} for name, x in (("a", 0), ("b", 50))]
    levels = {"lowest_wh": 1, "below_wh": 2, "until_wh": 3, "interval_s": 200, "duration_s": 20}
    plan = Plan(
        policy="tour",
        wait_s=1,
        lower_bound_s=0,
        stops=stops,
        table=[{"stop": 0}, {"stop": 1}],
        period_s=200,
        charging={"before_rows": [1], **levels},
    )
    legs = plan_legs(plan, FreeSpace(), (25, 30))
    markers = plan_markers(Header(), plan, legs, dock=(25, 30)).markers
    (route,) = (marker for marker in markers if marker.ns == "route")
    assert [point.x for point in route.points] == [50, 0, 0, 25, 25, 50]
    dock, label = (marker for marker in markers if marker.ns == "dock")
    assert (dock.pose.position.y, label.text) == (30, "dock")
