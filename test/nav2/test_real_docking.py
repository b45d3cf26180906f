"""Against Nav2's own docking server, wherever it is installed. The dock is against a wall."""

import math

import numpy as np
import pytest
import shapely

pytest.importorskip("nav2_msgs")

from nav2.clients import BackEnd, Operator
from nav2.mission import REGIONS, Mission

pytestmark = pytest.mark.xdist_group("real nav2")

DOCK, YAW = (6.2, 0.3), -math.pi / 2
KEEP_OUT = shapely.box(4.5, 0, 5.3, 1.6)
BATTERY = {"battery_wh": 100, "dock": list(DOCK), "charge_power_w": 50}
ARRIVED = ("arrived", "")


@pytest.fixture(scope="module")
def server(stack):
    from nav2.stack import DOCKING_SERVER, executable

    if not executable(DOCKING_SERVER):
        pytest.skip(f"{DOCKING_SERVER} is not installed")
    return stack.start_docking_server()


def back_end_of(stack, **navigation):
    workspace = {"map": str(stack.map), "keep_out": KEEP_OUT.wkt}
    values = {"workspace": workspace, "robot": BATTERY | {"radius": 0.22}, "navigation": navigation}
    back_end = BackEnd(stack.graph, values, sim_time=True)
    navigator = back_end.navigator
    stack.graph.wait_for(lambda: navigator.driver.can_follow and navigator._server.is_offered)
    return back_end


def go(back_end, point, **flags):
    back_end.go(point, keep_shape=True, **flags)
    return back_end.next_report()


@pytest.mark.parametrize("keys", [{"dock_id": "home"}, {"dock_yaw": YAW}, {}], ids=str)
def test_it_docks_round_a_keep_out_and_undocks(stack, server, keys):
    stack.place(3.5, 1, 0.5)
    with back_end_of(stack, **keys) as back_end:
        assert go(back_end, DOCK, docks=True) == ARRIVED
        assert math.dist(stack.point, DOCK) < 0.11
        assert abs(back_end.latest.yaw - YAW) < 0.3
        assert go(back_end, DOCK, docks=True) == ARRIVED
        seen = len(stack.track)
        assert go(back_end, (3.5, 1), undocks=True) == ARRIVED
    assert min(row[3] for row in stack.track[seen:]) < -0.05
    assert math.dist(stack.point, (3.5, 1)) < 0.35
    assert shapely.LineString(np.array(stack.track)[:, 1:3]).distance(KEEP_OUT) > 0.22


def test_a_robot_is_undocked_after_all_was_restarted_and_not_if_it_is_only_near(stack, server):
    stack.place(*DOCK, YAW)
    for transition in ("deactivate", "cleanup"):
        assert stack.graph.transition("docking_server", transition)
    stack.activate("docking_server")
    stack.wait(1.0)
    for start, words in [(DOCK, "Robot has undocked"), ((6.2, 1.0), "no need to undock")]:
        stack.place(*start, YAW)
        seen = len(server.log)
        with back_end_of(stack) as back_end:
            assert go(back_end, (6.2, 2.5)) == ARRIVED
        assert words in server.log[seen:]


def test_failures_are_named(stack, server):
    stack.place(6.2, 1.0, YAW)
    with back_end_of(stack, dock_id="shed") as back_end:
        kind, reason = go(back_end, DOCK, docks=True)
        assert (kind, "DOCK_NOT_IN_DB" in reason) == ("failed", True)
    with back_end_of(stack, dock_id="home") as back_end:
        assert stack.graph.transition("docking_server", "deactivate")
        kind, reason = go(back_end, DOCK, docks=True)
        assert (kind, "until it is active" in reason) == ("refused", True)
        assert stack.graph.transition("docking_server", "activate")

        stack.set_base("charger", False)
        stack.wait(1.0)
        kind, reason = go(back_end, DOCK, docks=True)
        assert (kind, "FAILED_TO_CHARGE" in reason) == ("failed", True)
        stack.set_base("charger", True)
        assert go(back_end, DOCK, docks=True, undocks=True) == ARRIVED


@pytest.mark.parametrize("deed", ["halt", "goal", "cancel"])
def test_staging_ends_on_a_halt_and_gives_way_to_an_operator(stack, server, deed):
    stack.place(6.2, 2.2, YAW)
    operator = Operator(stack.graph)
    stack.set_base("stuck", True)  # so that it is still staging
    with back_end_of(stack, dock_id="home") as back_end:
        back_end.go(DOCK, docks=True)
        stack.graph.wait_for(lambda: stack.track, "the staging goal's first command")
        if deed == "halt":
            back_end.navigator.halt()
        else:
            operator.cancel_all() if deed == "cancel" else operator.send(6.2, 4)
            kind, reason = back_end.next_report()
            assert (kind, "somebody else" in reason) == ("pause", True)
        stack.graph.wait_for(back_end.navigator.is_settled, "the end of the docking")
        stack.wait_until_still()
        stack.set_base("stuck", False)
        assert "failed" not in dict(back_end.reports)
        assert deed != "halt" or not back_end.reports
        back_end.reports.clear()
        back_end.navigator.set_running(True)
        assert go(back_end, DOCK, docks=True) == ARRIVED
    operator.client.destroy()


def test_the_real_executive_goes_through_two_charges(stack, server, tmp_path):
    stack.place(5, 4.5)
    for name, value in {"battery_wh": 0.08, "charge_w": 20.0, "joules_a_metre": 8.0}.items():
        stack.set_base(name, value)
    pairs = {name: REGIONS[name] for name in ("west", "north")}
    robot = BATTERY | {"battery_wh": 0.08, "charge_power_w": 20, "dock_time": 20, "speed": 0.45}
    seen = len(server.log)
    with Mission(stack, tmp_path, pairs, robot=robot, navigation={"dock_id": "home"}) as mission:
        mission.start()
        for count in (1, 2):
            for words in ("Robot is charging", "Robot has undocked"):
                stack.graph.wait_for(
                    lambda w=words, n=count: server.log[seen:].count(w) >= n, words
                )
            mission.wait_for_services(1)
        assert mission.status.lowest_charge_wh > 0.08 * 0.1
    assert not [problem for problem in mission.problems if problem.startswith(("dock", "mission"))]
