"""The velocity back end's steering, against a base that lags."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from navigation.loops import STEP_S, Drive
from navigation.vehicles import Base
from navigation.yard import points

from aorp_ros.control.steering import STILL

MULTICOPTER = {"velocity.drive": "multicopter", "robot.altitude": 3.0}
both_drives = pytest.mark.parametrize("changes", [{}, MULTICOPTER], ids=["wheels", "multicopter"])
paths = st.lists(points, min_size=2, max_size=4).map(np.array)


def under_way(changes):
    drive = Drive(changes, (0, 0, 3, 0))
    drive.start((30, 0))
    drive.run(3)
    return drive


@both_drives
@settings(max_examples=12)
@given(
    path=paths,
    yaw=st.floats(-3, 3),
    speed=st.floats(0.5, 3),
    tolerance=st.floats(0.1, 0.5),
)
def test_any_path_is_followed_within_the_tolerance(changes, path, yaw, speed, tolerance):
    limits = {"robot.speed": speed, "robot.arrival_tolerance": tolerance}
    drive = Drive(changes | limits, (*path[0], 0, yaw))
    drive.start(*path[1:])
    assert drive.finish() is None
    drive.run(2)
    track, commands = np.array(drive.track)[:, :2], np.array(drive.commands)
    assert math.dist(track[-1], path[-1]) <= tolerance
    assert shapely.distance(shapely.LineString(path), shapely.points(track)).max() <= tolerance
    assert shapely.distance(shapely.LineString(track), shapely.points(path)).max() <= tolerance
    assert np.hypot(*commands[:, :2].T).max() <= speed + 1e-9
    assert np.abs(commands[:, 3]).max() <= drive.site.velocity.turn_rate


def test_commands_that_arrive_late_do_not_make_the_robot_weave():
    path = [(0, 0), (3, 0), (6, 3), (16, 3)]
    drive = Drive({"robot.speed": 1.0, "robot.radius": 0.3}, (0, 0, 0, 0.4), 0.1, delay_s=0.4)
    drive.start(*path[1:])
    assert drive.finish() is None
    track = np.array(drive.track)[:, :2]
    assert shapely.distance(shapely.LineString(path), shapely.points(track)).max() < 0.1
    assert np.abs(track[track[:, 0] > 12, 1] - 3).max() < 0.01


def test_a_long_drive_takes_its_length_over_the_speed():
    drive = Drive({}, (0, 0, 0, 0))
    drive.start((60, 0))
    drive.finish()
    commands = np.array(drive.commands)
    assert len(commands) * STEP_S == pytest.approx(30, abs=4)
    assert np.diff(commands[:, 0]).max() <= drive.site.velocity.acceleration * STEP_S + 1e-9
    assert not commands[:, 1:3].any()


@both_drives
@pytest.mark.parametrize(("fault", "value"), [("sends_pose", False), ("stamp_lag_s", 4.0)])
def test_old_poses_stop_the_robot_and_only_one_on_wheels_goes_on_by_itself(changes, fault, value):
    drive = under_way(changes)
    setattr(drive, fault, value)
    drive.run(2)
    assert set(drive.commands[-28:]) == {STILL}
    drive.sends_pose, drive.stamp_lag_s = True, 0.0
    failure = drive.finish()
    assert failure == drive.follower.alarm
    assert "no fresh pose" in failure if changes else drive.place[0] == pytest.approx(30, abs=0.1)


@both_drives
@pytest.mark.parametrize("jump", [(20, 0, 0), (0, -3, 0), (0, 0, 8)])
def test_after_a_jump_the_robot_stays_where_it_is_until_it_is_resumed(changes, jump):
    drive = under_way(changes)
    place = drive.place
    drive.error += jump
    drive.run(1)
    drive.send((30, 0))
    drive.run(5)
    assert math.dist(drive.place, place) < 0.5 and "jumped" in drive.follower.alarm
    drive.start((30, 0))
    assert drive.finish() is None and drive.place[2] == pytest.approx(3, abs=0.3)


@both_drives
@pytest.mark.parametrize("first", ["clock", "pose", "old pose"])
def test_a_reset_of_the_world_is_no_fault_whichever_news_of_it_comes_first(changes, first):
    drive = under_way(changes)
    follower, old = drive.follower, drive.follower.poses.last
    drive.base = Base((0, 0, 0, 0))
    if first == "pose":
        follower.see(drive.base.pose._replace(time=0.02), drive.now)
        follower.step(drive.now)
    assert follower.alarm is None
    drive.now = 0.03
    if first == "old pose":
        follower.see(old._replace(time=old.time + 0.02), drive.now)
    assert follower.step(drive.now) == STILL
    drive.run(1)
    assert follower.alarm is None and set(drive.commands[-20:]) == {STILL}
    drive.send((3, 0))
    assert drive.finish() is None and drive.place[2] == pytest.approx(3 if changes else 0, abs=0.3)


def test_the_first_pose_that_localisation_is_given_is_no_jump():
    drive = Drive({}, (0, 0, 0, 0))
    drive.error += (20, 0, 0)
    drive.run(1)
    assert drive.follower.alarm is None


def test_a_robot_that_finds_itself_off_the_path_gives_up():
    drive = Drive({}, (1, 2, 0, 0))
    drive.follower.follow(np.array([[0.0, 0], [10, 0]]))
    assert "2.0 m off its path" in drive.finish() and drive.commands[-1] == STILL


def test_a_multicopter_stays_down_until_its_first_goal_then_climbs_before_it_travels():
    drive = Drive(MULTICOPTER, (0, 0, 0, 2), lag_s=0.5)
    assert drive.commands == [STILL]
    drive.start((6, 3))
    drive.finish()
    track = np.array(drive.track)
    assert track[np.hypot(*track[:, :2].T) > 0.01, 2].min() > 2.6
    drive.base.velocity += (2, 0, -2, 0)  # a gust
    drive.run(10)
    assert drive.place == pytest.approx((6, 3, 3), abs=0.3)


def test_a_multicopter_that_may_stand_above_its_altitude_is_not_flown_into_the_ground():
    drive = Drive(MULTICOPTER, (0, 0, 12, 0))
    drive.start((6, 3))
    drive.run(1)
    assert set(drive.commands) == {STILL} and "may be standing" in drive.follower.hazard
