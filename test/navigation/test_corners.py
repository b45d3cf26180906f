"""Every follower drives a leg, and takes the next in motion, without a halt."""

import math

import numpy as np
import pytest
import shapely
from navigation.loops import FIELD, STEP_S, Drive, Sortie

from aorp_ros.control.steering import DifferentialSteering
from aorp_ros.maps.free_space import load_free_space

ROVER = {"robot.speed": 1.0, "robot.radius": 0.3, "velocity.turn_rate": 1.5}
COPTER = {"velocity.drive": "multicopter", "robot.speed": 2.0, "robot.radius": 0.6}


@pytest.fixture(params=["mavros", "wheels", "multicopter"])
def loop(request):
    """At (0, 0) and facing east, with the settings of the shipped configs."""
    if request.param == "mavros":
        return Sortie().take_off()
    return Drive(FIELD | (ROVER if request.param == "wheels" else COPTER), (0, 0, 10, 0))


def speeds_between(loop, start, end, margin_m):
    """Shares of robot.speed, away from where it speeds up at `start` and brakes for `end`."""
    track = np.array(loop.track)[:, :2]
    away = np.minimum(np.hypot(*(track - start).T), np.hypot(*(track - end).T)) > margin_m
    return (np.hypot(*np.diff(track, axis=0).T) / STEP_S)[away[1:]] / loop.site.robot.speed


def assert_kept_to(loop, path):
    track, tolerance = np.array(loop.track)[:, :2], loop.follower.tolerance_m
    assert shapely.distance(shapely.LineString(path), shapely.points(track)).max() <= tolerance
    assert shapely.distance(shapely.LineString(track), shapely.points(path)).max() <= tolerance


def least(loop, share):
    """At a right angle, wheels keep 0.18 of their speed, where the others keep over 0.26.

    That is by design, and does not scatter: they drift sideways at 0.15 m/s at most. Allowing more
    gains little time, and uses up the tolerance that a base with late commands needs.
    """
    is_on_wheels = isinstance(loop.follower, DifferentialSteering)
    return 0.175 if is_on_wheels and share <= 0.2 else share


@pytest.mark.parametrize(("degrees", "least_share"), [(20, 0.8), (45, 0.35), (90, 0.18)])
def test_a_corner_is_rounded_within_the_tolerance_without_a_halt(loop, degrees, least_share):
    turn = math.radians(degrees)
    path = np.array([(0, 0), (0, 12), (-10 * math.sin(turn), 12 + 10 * math.cos(turn))])
    loop.start(*path[1:])
    assert loop.finish() is None
    assert speeds_between(loop, path[0], path[-1], 5).min() > least(loop, least_share)
    assert_kept_to(loop, path)


def test_a_leg_round_a_keep_out_keeps_its_distance_and_its_way_on(loop):
    path = load_free_space(loop.site).path((0, 0), (28, 0))
    loop.start(*path[1:])
    assert loop.finish() is None and speeds_between(loop, path[0], path[-1], 3).min() > 0.2
    assert_kept_to(loop, path)
    keep_out = shapely.from_wkt(FIELD["workspace.keep_out"][0])
    clearance = keep_out.distance(shapely.LineString(np.array(loop.track)[:, :2]))
    assert clearance > loop.site.robot.radius - loop.follower.tolerance_m


@pytest.mark.parametrize("late_s", [0, 1], ids=["promptly", "late"])
@pytest.mark.parametrize(("end", "least_share"), [((0, 30), 0.93), ((-10, 20), 0.2)])
def test_a_goal_that_is_replaced_in_motion_costs_no_more_than_its_corner(
    loop, late_s, end, least_share
):
    loop.start((0, 20))
    while 20 - loop.place[1] > 2 * loop.site.robot.speed + 1:
        loop.step()
    path = np.array([loop.place[:2], (0, 20), end])
    loop.run(late_s)
    loop.follower.follow(path)
    assert loop.finish() is None
    slowest = speeds_between(loop, (0, 0), end, 7).min()
    assert slowest > least(loop, least_share) * (0.9 if late_s else 1)
    assert_kept_to(loop, [(0, 0), (0, 20), end])


def test_a_path_that_retraces_itself_is_driven_to_its_far_end_and_back(loop):
    path = [(0, 0), (6, 0), (0, 0), (6, 0.1)]
    loop.start(*path[1:])
    assert loop.finish() is None
    assert shapely.LineString(np.array(loop.track)[:, :2]).length == pytest.approx(18, abs=2.5)
    assert_kept_to(loop, path)
