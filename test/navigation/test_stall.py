"""A robot that runs into something which the scenario does not know."""

import math

import numpy as np
import pytest
import shapely
from navigation.loops import STEP_S, Drive
from navigation.vehicles import Base

from aorp_ros.control.steering import STILL

ROVER = {"robot.speed": 1.0, "robot.radius": 0.3, "velocity.turn_rate": 1.5}
MULTICOPTER = ROVER | {"velocity.drive": "multicopter", "robot.altitude": 3.0}
both_drives = pytest.mark.parametrize("changes", [ROVER, MULTICOPTER], ids=["wheels", "copter"])


@both_drives
@pytest.mark.parametrize("noise_m", [0, 0.02])
@pytest.mark.parametrize("aside_m", [0, 0.4, 0.7])
def test_a_stall_is_noticed_in_seconds_and_the_robot_backs_off_and_stops(changes, aside_m, noise_m):
    box, rng = shapely.box(5, aside_m - 0.5, 6, aside_m + 0.5), np.random.default_rng(0)
    drive = Drive(changes, (0, 0, 3, 0))
    drive.base.solid = box.buffer(0.25)
    drive.start((12, 0))
    while drive.follower.path and drive.now < 160:
        drive.error = rng.normal(0, noise_m, 3)
        drive.step()
    assert 0 < drive.base.pushed_s < 5
    assert "stalled" in drive.follower.failure and drive.follower.alarm is None
    assert box.distance(shapely.Point(drive.follower.obstacle)) < 0.3
    drive.run(2)
    assert 0.5 < box.distance(shapely.Point(drive.place[:2])) < 1.2
    assert changes is MULTICOPTER or drive.commands[-1] == STILL


@both_drives
@pytest.mark.parametrize(("share", "word"), [(0.25, "stalled"), (1.0, "off its path")])
def test_a_robot_that_is_pushed_aside_has_stalled_only_if_it_is_held_back_too(changes, share, word):
    """In Gazebo the rover skids along a slanting wall at a quarter of its speed."""
    drive = Drive(changes, (0, 0, 3, 0))
    drive.start((30, 0))
    drive.run(4)
    began = drive.now
    while drive.follower.path and drive.now < began + 8:
        before = np.array(drive.place[:3]) + drive.error
        drive.step()
        drive.error = before + np.array([share, 0.45, 0]) * STEP_S - drive.place[:3]
    assert word in drive.follower.failure


def test_a_robot_that_cannot_even_turn_gives_up_and_blames_no_place():
    drive = Drive(ROVER, (0, 0, 0, math.pi), lag_s=1e9)
    drive.start((12, 0))
    assert "stalled" in drive.finish() and drive.follower.obstacle is None
    assert len(drive.commands) * STEP_S < 6 and min(drive.commands).forward == 0


def test_a_robot_that_is_wedged_stops_trying_to_back_off():
    drive = Drive(ROVER, (0, 0, 0, 0))
    drive.start((12, 0))
    drive.run(3)
    drive.base, began = Base(drive.base.pose, lag_s=1e9), drive.now
    assert "stalled" in drive.finish() and drive.now - began < 8


@both_drives
def test_a_base_with_a_fifth_of_the_speed_and_late_commands_has_not_stalled(changes):
    drive = Drive(changes, (0, 0, 3, 2), lag_s=0.3, delay_s=0.2)
    drive.base.top_speed = 0.2
    drive.start((3, 0), (3, 2), (3, 0))
    assert drive.finish() is None
