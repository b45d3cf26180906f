"""Against Nav2 itself, wherever it is installed. These take some minutes."""

import math

import numpy as np
import pytest
import shapely

pytest.importorskip("nav2_msgs")

from action_msgs.msg import GoalStatus
from nav2.clients import BackEnd, Operator
from nav2.mission import REGIONS, Mission
from nav2.stack import SHUT_IN
from nav2_msgs import action
from nav_msgs.msg import OccupancyGrid

from aorp_ros.executive.motion import POSE_LAG_S
from aorp_ros.maps.map_file import read_map
from aorp_ros.planning.plan import Plan, Stop, Visit
from aorp_ros.ros import topics
from aorp_ros.ros.navigation.nav2_results import ERROR_CODES

pytestmark = pytest.mark.xdist_group("real nav2")

KEEP_OUT = shapely.box(4.5, 0, 5.5, 2)
NEAR = {name: REGIONS[name] for name in ("west", "north")}
STANDING = 0.05
HAS_CODES = hasattr(action.NavigateToPose.Result(), "error_code")


def back_end_of(stack, *, sim_time=True):
    values = {"workspace.map": str(stack.map), "workspace.keep_out": KEEP_OUT.wkt}
    back_end = BackEnd(stack.graph, values | {"robot.radius": 0.22}, sim_time=sim_time)
    stack.graph.wait_for(lambda: back_end.navigator.driver.can_follow, "the controller's server")
    return back_end


def speeds_under_way(stack):
    speeds = np.array(stack.track)[:, 3]
    moving = np.flatnonzero(speeds > STANDING)
    return speeds[moving[0] : moving[-1]]


def driven(stack):
    return shapely.LineString(np.array(stack.track)[:, 1:3])


def test_the_map_and_the_error_codes_are_read_as_nav2_means_them(stack):
    maps = stack.graph.record(topics.Topic("map", OccupancyGrid, "", topics.LATCHED))
    stack.graph.wait_for(lambda: maps, "the map")
    assert np.array_equal(maps[0].data, read_map(stack.map).cells.ravel())
    docking = [getattr(action, n) for n in ("DockRobot", "UndockRobot") if hasattr(action, n)]
    for kind in (action.FollowPath, action.ComputePathToPose, action.NavigateToPose, *docking):
        for name in filter(str.isupper, dir(kind.Result)):
            if type(code := getattr(kind.Result, name)) is int and code:
                assert ERROR_CODES[code][0] == name


@pytest.mark.parametrize(
    ("start", "points"),
    [
        pytest.param((2, 1, 0), [(6.4, 0.7)], id="round a keep-out"),
        pytest.param((1.5, 3, -1), [(3, 1.9), (4.2, 3), (2, 4)], id="round a pillar"),
        pytest.param((5, 4.5, 0), [(9, 2)], id="through a door"),
    ],
)
def test_a_leg_keeps_its_shape_and_never_halts(stack, start, points):
    stack.place(*start)
    with back_end_of(stack) as back_end:
        path = back_end.go(*points, keep_shape=True)
        assert back_end.next_report() == ("arrived", "")
    assert speeds_under_way(stack).min() > STANDING
    assert shapely.hausdorff_distance(driven(stack), shapely.LineString(path), densify=0.1) < 0.4
    assert driven(stack).distance(KEEP_OUT) > 0.22


@pytest.mark.parametrize("keep_shape", [False, True])
def test_a_goal_on_another_clock_is_replaced_in_motion(stack, keep_shape):
    stack.place(1, 5)
    with back_end_of(stack, sim_time=False) as back_end:
        back_end.go((4.5, 5), keep_shape=keep_shape)
        stack.graph.wait_for(lambda: stack.point[0] > 2.5, "half of the way")
        back_end.go((4.5, 5), (6, 4), keep_shape=keep_shape)
        assert back_end.next_report() == ("arrived", "")
    assert math.dist(stack.point, (6, 4)) < 0.35
    assert speeds_under_way(stack).min() > STANDING


def test_a_path_there_and_back_is_not_cut_short(stack):
    stack.place(1, 5)
    with back_end_of(stack) as back_end:
        back_end.go((3, 5), (1, 5), keep_shape=True)
        assert back_end.next_report() == ("arrived", "")
    assert driven(stack).bounds[2] > 2.4
    assert math.dist(stack.point, (1, 5)) < 0.35


def test_an_obstacle_that_only_nav2_knows_is_driven_round(stack):
    stack.place(1.2, 3)
    with BackEnd(stack.graph, sim_time=True) as back_end:
        stack.graph.wait_for(
            lambda: back_end.navigator.driver.can_follow, "the controller's server"
        )
        back_end.go((5, 3), keep_shape=True)
        assert back_end.next_report() == ("arrived", "")
    assert math.dist(stack.point, (5, 3)) < 0.35


def test_a_stop_that_is_shut_in_fails_by_name(stack):
    if not HAS_CODES:
        pytest.skip("Humble has no error codes")
    stack.place(5, 4.5)
    with BackEnd(stack.graph, sim_time=True) as back_end:
        back_end.go(SHUT_IN)
        kind, reason = back_end.next_report()
    assert (kind, "NO_VALID_PATH" in reason) == ("failed", True)


def test_pairs_are_served_well_inside_their_regions_even_behind_a_narrow_door(stack, tmp_path):
    stack.place(1, 1)
    with Mission(stack, tmp_path, REGIONS).start() as mission:
        stack.graph.wait_for(lambda: len(dict(mission.served)) == len(REGIONS), "every pair")
    for pair, point in mission.served:
        assert REGIONS[pair].buffer(-0.1).contains(shapely.Point(point))


def test_a_slow_leg_does_not_spoil_the_speed(stack, tmp_path):
    stack.place(6, 1)
    with Mission(stack, tmp_path, NEAR).start() as mission:
        mission.wait_for_services(2)
        stack.wait_until_moving()
        stack.set_base("stuck", True)
        stack.wait(20)
        stack.set_base("stuck", False)
        mission.wait_for_services(4)
        stack.graph.wait_for(lambda: not math.isnan(mission.experience.speed), "a measured speed")
    assert 0.28 < mission.experience.speed < 0.55
    assert mission.experience.stop_time < 7


def test_a_success_far_from_the_stop_is_not_believed_nor_a_robot_carried_off(stack, tmp_path):
    stack.place(6, 1)
    with Mission(stack, tmp_path, NEAR).start() as mission:
        mission.backlog_bits = 1e9
        stack.wait_until_moving()
        stack.set_base("stuck", True)
        # The tree takes a cancel for success, unless it has just replaced that goal with another.
        for _ in range(20):
            Operator(stack.graph).cancel_all("follow_path")
            stack.wait(2 * POSE_LAG_S)
            if is_doubted := any("says arrived" in problem for problem in mission.problems):
                break
        assert (is_doubted, mission.served) == (True, [])

        stack.set_base("stuck", False)
        mission.wait_for_services(1)
        stack.place(6, 3)
        stack.graph.wait_for(lambda: not mission.serving, "the service to end")
        assert not any(pair.visits for pair in mission.status.pairs)


def test_the_operator_comes_first_and_a_killed_executive_leaves_no_goal(stack, tmp_path):
    stack.place(6, 1)
    graph, operator = stack.graph, Operator(stack.graph)
    with Mission(stack, tmp_path, NEAR).start() as mission:
        stack.wait_until_moving()
        assert operator.status_of(operator.send(6, 2.5)) == GoalStatus.STATUS_SUCCEEDED
        mission.wait_for_problem("somebody else gave Nav2 a goal")
        assert mission.phase == "paused"

        graph.call(topics.RESUME)
        stack.wait_until_moving()
        assert operator.cancel_all()
        mission.wait_for_problem("somebody else cancelled")
        assert mission.phase == "paused"

        stack.place(9, 1)
        graph.call(topics.RESUME)
        stack.wait_until_moving()
        stack.set_base("stuck", True)  # or it would arrive before the executive is back
        mission.executive.kill()
        mission.start(**{"mission.autostart": False, "state_folder": tmp_path / "new"})
        mission.wait_for_phase("idle")
        stack.set_base("stuck", False)
        stack.wait_until_still()
        assert not any(region.contains(shapely.Point(stack.point)) for region in NEAR.values())
        assert "Goal canceled" in stack.servers["bt_navigator"].log.splitlines()[-1]


def test_an_outage_is_put_down_to_nav2_and_over_within_30_s(stack, tmp_path):
    def resumes():
        ended = stack.time
        stack.wait_until_moving()
        return stack.time - ended < 30

    stack.place(9, 1)
    with Mission(stack, tmp_path, NEAR, pose={"source": "odometry"}).start() as mission:
        stack.wait_until_moving()
        stack.set_base("lost", True)
        mission.wait_for_problem("TF_ERROR" if HAS_CODES else "aborted")
        stack.wait(40)
        stack.set_base("lost", False)
        assert resumes()

        assert stack.graph.transition("controller_server", "deactivate")
        stack.wait(7)
        assert stack.graph.transition("controller_server", "activate")
        assert resumes()
        mission.wait_for_services(1)
    assert not [problem for problem in mission.problems if "cannot be served" in problem]


def test_a_clock_mismatch_is_named(stack, tmp_path):
    stack.place(6, 1)
    with Mission(stack, tmp_path, NEAR).start(use_sim_time=False) as mission:
        mission.wait_for_problem("use_sim_time")


def test_a_route_is_driven_for_ten_laps_without_turning_back(stack, tmp_path):
    corners = {"south": (3, 1.3), "east": (4.7, 3.2), "north": (3, 4.7), "west": (1.3, 3)}
    regions = {name: shapely.Point(xy).buffer(1.5, quad_segs=2) for name, xy in corners.items()}
    stops = [Stop(pair=name, x=x, y=y) for name, (x, y) in corners.items()]
    table = [Visit(stop=index) for index in range(len(stops))]
    route = Plan(policy="route", wait_s=10, lower_bound_s=0, stops=stops, table=table)

    def angles():
        east, north = (np.array(stack.track or [[0, 3, 0]])[:, 1:3] - (3, 3)).T
        return np.unwrap(np.arctan2(north, east)) / (2 * np.pi)

    stack.place(2, 1.5, -0.2)
    keep_out = {"keep_out": shapely.box(2.2, 2.2, 3.8, 3.8).wkt}
    with Mission(stack, tmp_path, regions, plan=route, workspace=keep_out).start():
        stack.graph.wait_for(lambda: np.ptp(angles()) >= 1, "a lap in which to learn the speed")
        stack.track.clear()
        for lap in range(1, 11):
            stack.graph.wait_for(lambda lap=lap: np.ptp(angles()) >= lap, f"lap {lap}")
        turns, rows, track = angles(), np.array(stack.track), driven(stack)
    assert (np.maximum.accumulate(turns) - turns).max() < 1e-3
    assert rows[rows[:, 3] <= STANDING, :3].tolist() == []
    assert track.distance(shapely.from_wkt(keep_out["keep_out"])) > 0.22
