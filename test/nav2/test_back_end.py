"""The back end against the stand-in for Nav2."""

import math

import numpy as np
import pytest
import shapely

pytest.importorskip("nav2_msgs")

from action_msgs.msg import GoalStatus
from nav2.clients import BackEnd, Fake, Operator
from nav2_msgs.action import FollowPath
from ros.isolation import isolated_graph

from aorp_ros.ros import topics
from aorp_ros.ros.navigation.nav2_driver import DOUBT_S

pytestmark = pytest.mark.xdist_group("nav2 back end")

KEEP_OUT = "POLYGON ((3 -2, 5 -2, 5 1, 3 1, 3 -2))"
AROUND = {"workspace.keep_out": KEEP_OUT, "robot.radius": 0.2}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with isolated_graph(tmp_path_factory.mktemp("fake")) as graph:
        yield Fake(graph)


@pytest.fixture
def fake(running):
    """With the robot at the origin, and no events yet."""
    running.set(mode="arrive", blocked=False, error_code=0, progress_checkers="progress_checker")
    running.place(0, 0)
    return running


def ready(fake, values=None):
    back_end = BackEnd(fake.graph, values)
    fake.graph.wait_for(lambda: back_end.navigator.driver.can_follow, "the controller's server")
    return back_end


@pytest.mark.parametrize("keep_shape", [False, True])
def test_a_goal_is_replaced_without_a_cancel_or_a_pause(fake, keep_shape):
    fake.set(mode="hold")
    with ready(fake) as back_end:
        for count, point in enumerate([(4, 0), (4, 3), (0, 3)], 1):
            back_end.go(point, keep_shape=keep_shape)
            fake.of_kind("held", count)
        fake.set(mode="arrive")
        assert back_end.next_report() == ("arrived", "")
        assert fake.of_kind("arrived", 1)[0]["point"] == [0, 3]
        assert not fake.of_kind("cancel")
        assert {(e["follows"], e["stamp"]) for e in fake.events} == {(keep_shape, 0)}


@pytest.mark.parametrize("keep_shape", [False, True])
def test_an_operators_goal_or_cancel_pauses_and_a_resume_takes_the_robot_back(fake, keep_shape):
    fake.set(mode="hold")
    operator = Operator(fake.graph)
    with ready(fake) as back_end:
        back_end.go((4, 0), keep_shape=keep_shape)
        fake.of_kind("held", 1)
        theirs = operator.send(9, 9)
        kind, reason = back_end.next_report()
        assert (kind, "somebody else gave Nav2 a goal" in reason) == ("pause", True)
        fake.graph.wait_for(back_end.navigator.is_settled)
        assert [9, 9] not in [event["point"] for event in fake.of_kind("cancel")]

        back_end.navigator.set_running(True)
        back_end.go((5, 0), keep_shape=keep_shape)
        assert operator.status_of(theirs) == GoalStatus.STATUS_CANCELED
        fake.graph.wait_for(lambda: fake.of_kind("held")[-1]["point"] == [5, 0])

        assert operator.cancel_all("follow_path" if keep_shape else "navigate_to_pose")
        fake.graph.wait_for(lambda: any("cancelled" in text for _, text in back_end.reports))
        assert {kind for kind, _ in back_end.reports} == {"pause"}
    operator.client.destroy()


def test_only_an_abort_that_the_stop_may_have_caused_counts_against_it(fake):
    def abort_with(code):
        fake.set(mode="abort", error_code=code)
        back_end.go((4, 0))
        return back_end.next_report()

    with ready(fake) as back_end:
        assert abort_with(102) == ("refused", "Nav2 aborted the goal (TF_ERROR, error 102)")
        assert abort_with(208) == ("failed", "Nav2 aborted the goal (NO_VALID_PATH, error 208)")
        assert abort_with(0) == ("refused", "Nav2 aborted the goal")
        back_end.ahead_s += DOUBT_S + 1
        assert [abort_with(code)[0] for code in (0, 202)] == ["failed", "refused"]
        fake.set(mode="arrive")
        back_end.go((1, 0))
        assert back_end.next_report()[0] == "arrived"
        assert abort_with(0)[0] == "refused"


def test_without_a_pose_the_goal_faces_the_way_that_nav2_says_the_robot_comes(fake):
    fake.set(mode="hold")
    with BackEnd(fake.graph, with_pose=False) as back_end:
        back_end.go((0, -5))
        assert fake.of_kind("goal", 2)[1]["yaw"] == pytest.approx(-math.pi / 2)
        back_end.go((0.1, 0.1))
        assert fake.of_kind("goal", 3)[2]["yaw"] == 0  # as the robot stands


def test_a_path_that_returns_to_its_start_is_driven_to_its_far_end(fake):
    with ready(fake) as back_end:
        back_end.go((3, 0), (0, 0), keep_shape=True)
        assert back_end.next_report()[0] == "arrived"
        fake.graph.wait_for(lambda: [0, 0] in [e["point"] for e in fake.of_kind("arrived")])
        assert max(event["robot"][0] for event in fake.events) > 2.5


def test_a_blocked_path_is_left_to_the_tree_in_steps_that_avoid_the_keep_out(fake):
    fake.set(blocked=True)
    with ready(fake, AROUND) as back_end:
        back_end.go((8, 0), keep_shape=True)
        assert back_end.next_report()[0] == "arrived"
        fake.graph.wait_for(lambda: [8, 0] in [e["point"] for e in fake.of_kind("arrived")])
        way = np.array([[0, 0], *(event["point"] for event in fake.of_kind("arrived"))])
        assert shapely.LineString(way).distance(shapely.from_wkt(KEEP_OUT)) > 0.15


@pytest.mark.skipif(
    not hasattr(FollowPath.Goal, "progress_checker_id"), reason="Humble has one progress checker"
)
@pytest.mark.parametrize("name", ["", "patient"])
def test_one_of_several_progress_checkers_is_named_or_else_asked_for(fake, name):
    fake.set(progress_checkers="strict,patient")
    with ready(fake, {"navigation.progress_checker_id": name} if name else {}) as back_end:
        back_end.go((3, 0), keep_shape=True)
        assert back_end.next_report()[0] == "arrived"
        assert fake.of_kind("arrived", 1)[0]["follows"] == bool(name)
        reports = fake.graph.record(topics.DIAGNOSTICS)
        fake.graph.wait_for(lambda: reports or back_end.diagnostics.publish_if_due("well"))
        assert ("progress_checker_id" in reports[0].status[0].message) == (not name)


def test_a_plan_through_a_keep_out_is_cancelled(fake):
    fake.set(mode="hold")
    with ready(fake, AROUND) as back_end:
        back_end.go((8, 0))
        kind, reason = back_end.next_report()
        assert (kind, "crosses workspace.keep_out" in reason) == ("failed", True)
        assert fake.of_kind("cancel", 1)[0]["point"] == [8, 0]
