"""The back end against the stand-in for Nav2's docking server."""

import math

import numpy as np
import pytest
import shapely

pytest.importorskip("nav2_msgs")

from action_msgs.msg import GoalStatus
from nav2.clients import BackEnd, Fake, Operator
from ros.isolation import isolated_graph

from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.maps.path import Path
from aorp_ros.ros.navigation import nav2_docking, nav2_staging
from aorp_ros.ros.navigation.nav2_dock_ways import approach, departure, likely_yaw
from aorp_ros.ros.navigation.nav2_docking import docking_actions
from aorp_ros.ros.navigation.nav2_driver import DOUBT_S

pytestmark = [
    pytest.mark.xdist_group("nav2 docking"),
    pytest.mark.skipif(
        getattr(docking_actions(), "__name__", "") != "nav2_msgs.action",
        reason="Humble's nav2_msgs has no docking actions",
    ),
]

DOCK, STAGING, NEAR = (0, -10), (0, -9.3), (1, -8.5)
BATTERY = {"robot.battery_wh": 100, "robot.dock": DOCK, "robot.charge_power_w": 50}
BY_ID = {"navigation.dock_id": "home"}
ARRIVED = ("arrived", "")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with isolated_graph(tmp_path_factory.mktemp("docking")) as graph:
        yield Fake(graph, dock=True)


@pytest.fixture
def fake(running):
    running.set(mode="arrive")
    running.set("fake_docking", dock_mode="work", humble=False)
    running.place(*NEAR)
    return running


def ready(fake, values=BY_ID):
    back_end = BackEnd(fake.graph, BATTERY | values)
    server = back_end.navigator._server
    fake.graph.wait_for(lambda: back_end.navigator.driver.can_follow, "the controller's server")
    fake.graph.wait_for(lambda: not server or server.is_offered, "the docking server")
    return back_end


def go(back_end, point, **flags):
    back_end.go(point, **flags)
    report = back_end.next_report()
    if report == ARRIVED:
        back_end.graph.wait_for(lambda: math.dist(back_end.latest.point, point) < 0.01, "the pose")
    return report


def kinds(fake, *wanted):
    return [event["kind"] for event in fake.events if event["kind"] in wanted]


def test_it_docks_by_pose_round_a_keep_out_and_leaves_by_undocking(fake):
    keep_out = shapely.box(1, -12, 2, -8)
    fake.place(6, -9)
    values = {"workspace.keep_out": keep_out.wkt, "navigation.dock_yaw": -math.pi / 2}
    with ready(fake, values | {"robot.radius": 0.2}) as back_end:
        assert go(back_end, DOCK, keep_shape=True, docks=True) == ARRIVED
        (request,) = fake.of_kind("dock", 1)
        assert (request["id"], request["pose"]) == (False, pytest.approx([*DOCK, -math.pi / 2]))
        assert 0.7 < math.dist(request["robot"], DOCK) <= 2
        assert not shapely.LineString([request["robot"], STAGING]).intersects(keep_out)

        assert go(back_end, DOCK, docks=True) == ARRIVED  # as after a pause: it stays where it is
        assert go(back_end, DOCK, docks=True, undocks=True) == ARRIVED
        assert go(back_end, (0, 0), keep_shape=True, undocks=True) == ARRIVED
        fake.of_kind("undocked", 2)
        assert kinds(fake, "docked", "undocked") == ["docked", "undocked"] * 2
        assert not back_end.reports


def test_a_robot_that_starts_on_the_dock_undocks_and_one_that_is_beside_it_drives_on(fake):
    fake.place(*DOCK)
    with ready(fake) as back_end:
        fake.set("fake_docking", dock_mode="stuck")
        kind, reason = go(back_end, (0, 0))
        assert (kind, "could not undock" in reason, fake.of_kind("goal")) == ("refused", True, [])

        fake.set("fake_docking", dock_mode="hold")
        back_end.go((0, 0))
        fake.of_kind("undock", 2)
        back_end.go((0.3, -9.9))  # in place of a goal that is still undocking
        fake.set("fake_docking", dock_mode="work")
        assert back_end.next_report() == ARRIVED
        assert fake.of_kind("goal", 1)[0]["robot"] == pytest.approx(STAGING)

        fake.graph.wait_for(lambda: back_end.latest.point == (0.3, -9.9))
        assert go(back_end, (0, 0), undocks=True) == ARRIVED
        assert go(back_end, (5, 0), undocks=True) == ARRIVED
        fake.of_kind("arrived", 3)
        assert kinds(fake, "undock", "undocked") == ["undock", "undock", "undocked", "undock"]


def test_each_failure_is_named_and_an_inactive_server_is_given_a_while(fake):
    with ready(fake, {"navigation.dock_id": "shed"}) as back_end:
        kind, reason = go(back_end, DOCK, docks=True)
        assert (kind, "Correct navigation.dock_id" in reason) == ("failed", True)
    with ready(fake) as back_end:
        fake.set(mode="abort")
        assert "FAILED_TO_STAGE" in go(back_end, DOCK, docks=True)[1]
        fake.set(mode="arrive")
        fake.set("fake_docking", dock_mode="inactive")
        assert go(back_end, DOCK, docks=True)[0] == "refused"
        back_end.ahead_s += DOUBT_S + 1
        kind, reason = go(back_end, DOCK, docks=True)
        assert (kind, "until it is active" in reason) == ("failed", True)
        for mode, name in [("blind", "FAILED_TO_DETECT_DOCK"), ("dead", "FAILED_TO_CHARGE")]:
            fake.set("fake_docking", dock_mode=mode)
            kind, reason = go(back_end, DOCK, docks=True)
            assert (kind, name in reason) == ("failed", True)


@pytest.mark.parametrize("humble", [False, True])
def test_a_halt_while_the_server_stages_leaves_no_goal_and_blames_no_operator(fake, humble):
    fake.set(mode="hold")
    fake.set("fake_docking", humble=humble)
    with ready(fake) as back_end:
        back_end.go(DOCK, docks=True)
        fake.of_kind("held", 1)
        back_end.navigator.halt()
        fake.of_kind("docking cancelled", 1)
        fake.of_kind("cancelled", 1 + humble)
        fake.set(mode="arrive")
        assert go(back_end, DOCK, docks=True) == ARRIVED


def test_a_docking_goes_on_under_a_goal_that_wants_it_and_ends_under_another(fake):
    fake.set("fake_docking", dock_mode="hold")
    with ready(fake) as back_end:
        back_end.go(DOCK, docks=True)
        fake.of_kind("controlling", 1)
        back_end.go(DOCK, docks=True)
        assert go(back_end, (0, 0)) == ARRIVED
        fake.of_kind("arrived", 2)
        order = ["dock", "goal", "docking cancelled", "goal"]
        assert kinds(fake, *order) == order


@pytest.mark.parametrize("deed", ["a goal while staging", "a cancel while staging", "a later goal"])
def test_an_operator_who_steps_in_pauses_the_mission_and_ends_the_docking(fake, deed):
    operator = Operator(fake.graph)
    fake.set(mode="hold" if "staging" in deed else "arrive")
    fake.set("fake_docking", dock_mode="hold")
    with ready(fake) as back_end:
        back_end.go(DOCK, docks=True)
        fake.of_kind("held" if "staging" in deed else "controlling", 1)
        fake.set(mode="hold")
        theirs = operator.cancel_all() if "cancel" in deed else operator.send(9, 9)
        kind, reason = back_end.next_report()
        assert (kind, "somebody else" in reason) == ("pause", True)
        fake.of_kind("docking cancelled", 1)
        if deed == "a later goal":
            fake.set(mode="arrive")
            assert operator.status_of(theirs) == GoalStatus.STATUS_SUCCEEDED
    operator.client.destroy()


@pytest.mark.parametrize("ends", [False, True])
def test_an_operators_goal_from_before_the_start_pauses_though_no_docking_server_speaks(
    fake, monkeypatch, ends
):
    monkeypatch.setattr(nav2_docking, "DOCK_ROBOT", "silent_dock")
    monkeypatch.setattr(nav2_staging, "FIRST_NEWS_S", 2.0)
    fake.set(mode="hold")
    operator = Operator(fake.graph)
    theirs = operator.send(9, 9)
    with BackEnd(fake.graph, BATTERY) as back_end:
        fake.graph.wait_for(lambda: back_end.navigator.driver.tree_watch.is_heard, "Nav2's status")
        back_end.go((0, 0))
        fake.set(mode="arrive" if ends else "hold")
        kind, reason = back_end.next_report()
        assert (kind, "somebody else" in reason) == ("pause", True)
        fake.set(mode="arrive")
        assert operator.status_of(theirs) == GoalStatus.STATUS_SUCCEEDED
        assert [event["point"] for event in fake.of_kind("goal")] == [[9, 9]]
    operator.client.destroy()


def test_the_servers_own_way_may_not_cross_a_keep_out(fake):
    fake.set(mode="hold")
    values = {"workspace.keep_out": shapely.box(0.1, -9.25, 0.4, -8.8).wkt, "robot.radius": 0.0}
    with ready(fake, BY_ID | values) as back_end:
        kind, reason = go(back_end, DOCK, docks=True)
        assert (kind, "crosses workspace.keep_out" in reason) == ("failed", True)
        fake.of_kind("docking cancelled", 1)


@pytest.mark.parametrize(
    "values", [{"navigation.docking": False}, {"robot.charge_power_w": None, "robot.swap_time": 60}]
)
def test_a_server_that_is_not_wanted_is_left_alone(fake, values):
    with ready(fake, values) as back_end:
        assert go(back_end, DOCK, docks=True) == go(back_end, NEAR, undocks=True) == ARRIVED
        fake.of_kind("arrived", 2)
        assert not kinds(fake, "dock", "undock")


def test_the_ways_to_and_from_a_dock_against_a_wall():
    room, nothing = FreeSpace([shapely.box(0, 0, 10, 10)]), shapely.Polygon()
    dock = (5.0, -0.1)
    assert likely_yaw(dock, (9, 1), room) == pytest.approx(-math.pi / 2)
    assert likely_yaw((5, 5), (9, 5), room) == likely_yaw((5, 5), (9, 5), None) == math.pi
    path = Path(room.path((5, 9), dock))
    assert approach(path, nothing, 0.2)[-1] == pytest.approx([5, 1.9])
    assert Path(approach(Path(np.array([dock])), shapely.box(0, 0, 1, 1), 0.2)).length == 0

    way = departure(Path(room.path(dock, (9, 0))), (5, 0.6), room)
    assert way[[0, -1]].tolist() == [[5, 0.6], [9, 0]]
    assert room.contains(way).all()
    assert (np.diff(way[:, 0]) >= 0).all()
