"""The velocity back end in the real executive, over DDS."""

import math
import time

import pytest
import shapely
from navigation.yard import KEEP_OUT, REGIONS

pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")

from navigation.counterparts import DriveBase
from navigation.missions import DRIVEN_CLOCK, TOUR, Mission, on_the_map

from aorp_ros.planning.plan import Stop, Visit
from aorp_ros.ros import topics

ORIGIN = [1.0, 3.0, -2.0]
ROVER = DRIVEN_CLOCK | {
    "navigation.backend": "velocity",
    "pose.origin": ORIGIN,
    "robot.arrival_tolerance": 0.3,
    "velocity.acceleration": 4.0,
    "velocity.turn_rate": 3.0,
}


def test_a_mission_of_three_pairs_round_a_keep_out(graph):
    base = DriveBase(graph.node, (0, 0, 0, 0), drives_clock=True)
    served = []
    graph.listen(topics.SERVING, lambda serving: served.append((serving.pair, base.pose)))
    mission = Mission(graph, ROVER, others=("predictor", "planner", "simulator"))
    mission.wait_for_visits(2, timeout=300)
    assert KEEP_OUT.disjoint(shapely.LineString(on_the_map(base.track, ORIGIN)))
    assert 1.0 < max(command.linear.x for command in base.commands) <= 2.0
    for pair, pose in served:
        assert not pair or REGIONS[pair].distance(shapely.Point(on_the_map([pose], ORIGIN))) < 0.1


def test_the_robot_is_stopped_whatever_goes_wrong(graph):
    base = DriveBase(graph.node, (0, 0, 0, 0), stamped=True, drives_clock=True)
    mission = Mission(graph, ROVER | {"velocity.stamped": True, "robot.speed": 0.005}, others=())

    def stops_on(fault, what):
        graph.wait_for(lambda: base.is_driven, f"motion before {what}")
        fault()
        # Without the stop it drives for ever, so a shorter wait would only test the machine's load.
        graph.wait_for(lambda: not base.is_driven, f"a stop on {what}")

    def lose_odometry():
        base.sends_pose, heard = False, len(base.commands)
        graph.wait_for(lambda: len(base.commands) > heard + 2)
        base.time_s += 100

    stops_on(lose_odometry, "stale odometry")
    base.sends_pose = True
    assert graph.set_parameter("aorp_executive", "robot.speed", 0.006).successful
    graph.wait_for(lambda: base.commands[-1].linear.x == 0.006, "the new speed")

    stops_on(lambda: setattr(base, "stamp_lag_s", 100), "late odometry")
    base.stamp_lag_s = 0
    graph.wait_for(lambda: base.is_driven)
    heard = len(base.commands)
    graph.wait_for(lambda: len(base.commands) > heard + 10)

    stops_on(lambda: setattr(base, "pose", base.pose._replace(z=30.0)), "a jump")
    mission.wait_for_pause("jumped")
    mission.ask_until(topics.RESUME, "running")

    stops_on(lambda: mission.follower.kill(), "the follower's death")
    mission.wait_for_pause("path follower ended")
    mission.ask_until(topics.RESUME, "running")

    follower = mission.follower
    stops_on(mission.executive.kill, "kill -9")
    graph.wait_for(lambda: mission.has_ended(follower))

    mission.executive.restart()
    stops_on(mission.executive.interrupt, "Ctrl-C")
    assert graph.wait_for_exit(mission.executive) == 0 and not base.is_driven


def test_a_box_on_the_way_is_driven_round_and_a_reset_of_the_world_pauses_nothing(graph):
    base = DriveBase(graph.node, (1, 4.75, 3, 0), drives_clock=True, is_on=False)
    base.body.solid = shapely.box(5, 4.25, 6, 5.25).buffer(0.3)
    copter = {"velocity.drive": "multicopter", "robot.altitude": 3.0, "pose.origin": [0, 0, 0]}
    field = {"workspace.bounds": [0, 0, 12, 10], "pairs.north.region": "POINT (9 4.75)"}
    plan = TOUR.model_copy(
        update={"stops": (Stop(pair="north", x=9, y=4.75),), "table": (Visit(stop=0),)}
    )
    mission = Mission(graph, ROVER | copter | field, others=(), plan=plan)
    mission.wait_for_phase("travelling")
    graph.wait_for(lambda: "navigation" not in str(mission.statuses[-1].problems), "the follower")
    graph.wait_for(lambda: base.odometry_out.get_subscription_count() == 2, "its subscription")
    for _ in range(6):
        graph.spin_for(0.4)
        base.time_s += 3
    assert "stalled" not in str(mission.statuses), "a drive that is not there yet is no obstacle"
    base.body.top_speed = 0.0  # as if the drive had yet to discover the follower
    base.switch_on()
    graph.wait_for(lambda: base.commands, "a command")
    deaf_until, real_end = base.time_s + 4, time.monotonic() + 1
    graph.wait_for(lambda: base.time_s > deaf_until or time.monotonic() > real_end)
    base.body.top_speed = math.inf
    graph.wait_for_diagnosis("aorp_executive", "stalled")
    assert base.pose.x > 3, "a drive that has only just appeared is no obstacle either"
    graph.wait_for(lambda: base.pose.x > 7, "the far side of the box")
    assert base.body.pushed_s < 5

    base.time_s, base.pose = 1.0, base.pose._replace(x=9.0, y=8.0, z=0.0)
    graph.wait_for(lambda: base.pose.y < 7 or mission.phase == "paused", "the flight to go on")
    assert "paused" not in {status.phase for status in mission.statuses}


def test_a_follower_that_is_alive_but_stuck_is_replaced_and_the_robot_stopped(graph):
    base = DriveBase(graph.node, (0, 0, 0, 0), drives_clock=True)
    hasty = {"robot.speed": 0.005, "navigation.feedback_timeout_s": 3.0}
    mission = Mission(graph, ROVER | hasty, others=())
    graph.wait_for(lambda: base.is_driven, "motion")
    follower = mission.follower
    follower.suspend()
    try:
        graph.wait_for(lambda: not base.is_driven, "a stop")
        mission.wait_for_pause("path follower is stuck")
        graph.wait_for(lambda: mission.has_ended(follower), "the follower's end")
    finally:
        if not mission.has_ended(follower):
            follower.kill()
    mission.ask_until(topics.RESUME, "running")
    graph.wait_for(lambda: base.is_driven, "motion under a new follower")
