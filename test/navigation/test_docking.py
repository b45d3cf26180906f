"""The rules for the dock, the landing request and reboots. test_swap.py has them over DDS."""

import math

import numpy as np
import pytest
from navigation.loops import STEP_S, Drive, Sortie

from aorp_ros.control.landing import Landing
from aorp_ros.control.reboots import RebootWatch

DOCK = (4.0, 3.0)


def docked(loop):
    loop.follower.resume()
    loop.follower.follow(np.array([loop.place[:2], DOCK]), docks=True)
    assert not loop.follower.is_at_dock and loop.finish() is None
    return loop


@pytest.mark.parametrize("drive", ["differential", "multicopter"])
def test_a_robot_ends_within_reach_of_its_dock_however_large_its_tolerance(drive):
    changes = {"velocity.drive": drive, "robot.altitude": 3.0, "robot.arrival_tolerance": 3.0}
    robot = docked(Drive(changes, (0, 0, 3, 0)))
    robot.run(3)
    assert math.dist(robot.place[:2], DOCK) < 0.3 and robot.follower.is_at_dock


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_a_uav_holds_above_its_dock_until_anything_else_happens(autopilot):
    sortie = docked(Sortie({"mavros.autopilot": autopilot}).take_off())
    sortie.run(20)
    assert sortie.place == pytest.approx((*DOCK, 10), abs=0.1) and sortie.follower.is_at_dock
    sortie.follower.end("halted")
    assert not sortie.follower.is_at_dock

    docked(sortie).switch_to("POSCTL")
    sortie.run(STEP_S)
    sortie.switch_to(sortie.obeying_mode)
    sortie.run(1)
    assert not sortie.follower.is_at_dock, "the pilot has had it"
    sortie.start((0, 0))
    assert sortie.finish() is None and not sortie.follower.is_at_dock


@pytest.mark.parametrize(("autopilot", "mode"), [("px4", "AUTO.RTL"), ("ardupilot", "LAND")])
def test_a_failsafe_of_the_autopilot_ends_the_path_and_is_not_fought(autopilot, mode):
    sortie = Sortie({"mavros.autopilot": autopilot}).take_off()
    sortie.follower.resume()
    sortie.follower.follow(np.array([(0.0, 0.0), (0.0, 40.0)]), docks=True)
    sortie.run(5)
    sortie.switch_to(mode)
    sortie.pilots_target, first = (0, 0, 0), len(sortie.setpoints)
    sortie.run(5)
    assert f"bringing the vehicle down (mode {mode})" in sortie.follower.alarm
    assert not sortie.follower.is_at_dock
    assert all(s is None or s.point in sortie.reported for s in sortie.setpoints[first:])


def asks(landing, seconds, **changes):
    facts = {"is_at_dock": True, "is_disarmed": False, "can_ask": True} | changes
    return [second for second in seconds if landing.step(second, **facts)]


def test_a_landing_is_asked_for_once_in_a_flight_and_only_on_a_fresh_heartbeat():
    landing = Landing("RTL")
    assert not asks(landing, range(10), is_at_dock=False)
    assert not asks(landing, [10, 11], can_ask=False)
    assert asks(landing, range(12, 15)) == [12] and landing.warning is None
    assert not asks(landing, range(15, 30)) and "Land it yourself" in landing.warning
    assert not asks(landing, [30], is_at_dock=False) and landing.warning is None
    assert not asks(landing, range(31, 60)), "the pilot has handed it back"
    assert not asks(landing, [60], is_at_dock=False, is_disarmed=True)
    assert asks(landing, range(61, 70)) == [61]


def test_by_default_no_landing_is_asked_for():
    landing = Landing(None)
    assert not asks(landing, range(60)) and landing.warning is None


@pytest.mark.parametrize(
    ("seconds", "reboots"),
    [
        ("ddddAAAAdddd", 0),
        ("AAAA....AAAAdddd", 0),  # the link was down in flight
        ("dddd.dddd", 0),
        ("AAdd.....dddd", 1),
        ("AAdd....------dddd", 1),  # heartbeats come back long before the poses
        ("AAAA.....dddd", 1),  # the battery was pulled while it was armed
        ("AAdd.....AAAA", 1),
        ("dd....dd....dd", 2),
        ("------dddd", 0),
    ],
)
def test_a_silence_on_the_ground_counts_as_one_reboot(seconds, reboots):
    """A is a pose while armed, d one while disarmed, - only a heartbeat, and . nothing."""
    watch, count = RebootWatch(), 0
    for now, heard in enumerate(seconds):
        if heard != ".":
            count += watch.has_rebooted(now)
            if heard != "-":
                watch.see_pose(now)
            watch.see_armed(heard == "A")
            count += watch.has_rebooted(now)
    assert count == reboots
