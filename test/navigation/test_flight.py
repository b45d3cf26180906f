"""The safety rules of the mavros back end, one by one. test_mavros.py has them over DDS."""

import math
from pathlib import Path

import numpy as np
import pytest
from navigation.loops import STEP_S, TIMEOUT_S, Sortie

from aorp_ros.control.flight import Autopilot
from aorp_ros.scenario.loading import read_values

NORTH = (0, 45)
ARDUPILOT = {"mavros.autopilot": "ardupilot"}
both_autopilots = pytest.mark.parametrize("changes", [{}, ARDUPILOT], ids=["px4", "ardupilot"])


def cruising(changes=None, **options):
    sortie = Sortie(changes, **options).take_off()
    sortie.start(NORTH)
    sortie.run(5)
    assert sortie.copter.velocity[1] == pytest.approx(sortie.site.robot.speed, rel=0.05)
    return sortie


def sent(sortie, seconds):
    sortie.run(seconds)
    return sortie.setpoints[-round(seconds / STEP_S) :]


def assert_held_until_resumed(sortie, cause):
    """Even a path that the executive sent before it heard of the alarm moves nothing."""
    assert cause in sortie.follower.alarm and sortie.follower.hazard is None
    sortie.send(NORTH)
    assert len(set(sent(sortie, 2)) - {None}) <= 1 and sortie.follower.path is None
    sortie.start(NORTH)
    assert sortie.finish() is None


@pytest.mark.parametrize(
    ("autopilot", "height"),
    [
        (Autopilot("OFFBOARD", False, False), 0.0),
        (Autopilot("OFFBOARD", True, False, True), 0.0),
        (Autopilot("OFFBOARD", True, False), 30.0),
        (Autopilot("OFFBOARD", False, None), 30.0),
        (Autopilot("OFFBOARD", True, None), 0.4),
    ],
)
def test_it_never_takes_off(autopilot, height):
    sortie = Sortie({"mavros.origin_height": 0.0}, ground_z=height)
    sortie.autopilot = autopilot
    sortie.run(0.2)
    sortie.start(NORTH)
    assert set(sent(sortie, 1)) == {None} and "not in the air" in sortie.follower.hazard


def test_height_above_the_ground_stands_in_for_a_landed_state_that_is_not_sent():
    sortie = Sortie(ARDUPILOT, ground_z=12)
    sortie.run(0.2)
    sortie.autopilot = Autopilot("GUIDED", True)
    for height, is_airborne in [(0.5, False), (1.2, True), (0.5, True)]:  # a dip is no landing
        sortie.copter.position[2] = height
        sortie.run(0.2)
        assert (sortie.follower.hazard is None) == is_airborne


def test_before_the_start_px4_is_sent_its_own_position_and_ardupilot_nothing():
    px4 = Sortie().take_off(4)
    assert None not in px4.setpoints[10:] and len(set(sent(px4, 2))) == 1
    assert px4.setpoints[-1][:4] == pytest.approx((0, 0, 4, 0.7), abs=0.1)
    ardupilot = Sortie(ARDUPILOT).take_off(4)
    assert set(ardupilot.setpoints) == {None} and ardupilot.follower.hazard is None


@both_autopilots
@pytest.mark.parametrize("ground_z", [12, -7])
def test_the_altitude_counts_from_where_the_vehicle_stood(changes, ground_z):
    sortie = Sortie(changes, ground_z=ground_z).take_off(3)
    sortie.follower.frame.see_home(0.0)  # as if its home had been moved
    sortie.start((0, 5))
    assert sortie.finish() is None and sortie.place[2] == pytest.approx(10, abs=0.1)


def test_the_start_of_a_climb_that_is_reported_late_is_not_taken_for_the_ground():
    sortie = Sortie(ground_z=12)
    sortie.run(5)
    sortie.pilots_target = (0, 0, 10)
    sortie.run(1.5)
    assert sortie.place[2] > 3 and sortie.follower.frame.ground == pytest.approx(12)


def test_after_a_restart_in_the_air_the_ground_is_the_home_or_else_unknown():
    sortie = Sortie(ground_z=12).take_off(3)
    sortie.restart()
    sortie.follower.frame.see_home(math.nan)
    sortie.run(0.2)
    sortie.start(NORTH)
    assert len(set(sent(sortie, 1))) == 1 and "origin_height" in sortie.follower.hazard
    sortie.follower.frame.see_home(12.0)
    sortie.run(0.2)
    sortie.start((0, 5))
    assert sortie.finish() is None and sortie.place[2] == pytest.approx(10, abs=0.1)


def test_a_height_in_the_scenario_is_used_and_the_shipped_config_gives_none():
    sortie = Sortie({"mavros.origin_height": 2.0}).take_off()
    sortie.start((0, 5))
    assert sortie.finish() is None and sortie.estimate[2] == pytest.approx(8, abs=0.1)
    assert "origin_height" not in str(read_values(Path(__file__).parents[2] / "config/uav.yaml"))


def test_the_gps_origin_places_the_frame_and_an_alarm_is_raised_if_it_moves():
    sortie = Sortie({"pose.origin": None}).take_off()
    assert "GPS origin" in sortie.follower.hazard and sortie.setpoints[-1] is not None
    sortie.follower.place_frame((-30.0, 20.0, math.pi / 2))
    sortie.run(0.2)
    sortie.start((-30, 26))
    assert sortie.finish() is None and sortie.setpoints[-1].point == pytest.approx((6, 0))
    sortie.follower.place_frame((-25.0, 20.0, math.pi / 2))
    assert sortie.step().point == pytest.approx((6, 0))
    assert_held_until_resumed(sortie, "moved by 5.0 m")


@pytest.mark.parametrize(
    ("by_gps", "agree"), [((2, 2, 0), True), ((0, 6, 0), False), ((0, 0, 0.2), False)]
)
def test_a_given_origin_must_agree_with_the_gps_all_over_the_workspace(by_gps, agree):
    sortie = Sortie().take_off()
    sortie.follower.place_frame(by_gps)
    sortie.step()
    assert sortie.follower.hazard is None if agree else "disagree" in sortie.follower.hazard


def test_it_climbs_on_the_spot_then_advances_at_the_speed_with_its_heading_kept():
    sortie = Sortie().take_off(2)
    first = len(sortie.setpoints)
    sortie.start(NORTH)
    assert sortie.finish() is None
    setpoints = np.array(sortie.setpoints[first:])
    steps = np.diff(setpoints, axis=0) / STEP_S
    assert steps[:, 2].max() == pytest.approx(1.0) and steps[:, 1].max() == pytest.approx(3.0)
    assert setpoints[setpoints[:, 1] > 0, 2] == pytest.approx(10.0) and not steps[:, 3].any()
    assert np.count_nonzero(steps[:, 1]) * STEP_S == pytest.approx(15, abs=0.1)


def test_the_setpoint_waits_for_a_vehicle_that_cannot_keep_up():
    sortie = Sortie().take_off()
    sortie.copter.gain = 1e-9
    sortie.copter.velocity *= 0
    sortie.start(NORTH)
    assert sent(sortie, 5)[-1].y == pytest.approx(6.0) and sortie.follower.path


@pytest.mark.parametrize("goal", [(30, 0), (15, 0), (0, 50.1)])
def test_a_path_through_a_keep_out_or_out_of_the_workspace_is_refused(goal):
    sortie = Sortie().take_off()
    sortie.start(goal)
    assert sortie.follower.path is None and "keep-out" in sortie.follower.failure
    assert sortie.step().point == (0, 0)


@pytest.mark.parametrize(("outside_m", "flies"), [(0.4, True), (1.5, False)])
def test_a_vehicle_over_the_edge_is_only_sent_inwards_and_only_if_it_is_near(outside_m, flies):
    sortie = Sortie({"pose.origin": [-50 - outside_m, 0, 0]}).take_off()
    sortie.start((-50, 10))
    moved = [setpoint for setpoint in sent(sortie, 3) if setpoint.y > 0]
    assert all(setpoint.x >= outside_m - 1e-9 for setpoint in moved) and bool(moved) == flies
    assert flies or "2 m outside the workspace" in sortie.follower.hazard


@both_autopilots
@pytest.mark.parametrize("jump", [(-20, 0, 0), (0, 20, 0), (0, -4, 0), (0, 0, 20), (0, 0, -20)])
def test_after_a_jump_of_the_estimator_it_stops_within_6_m_and_waits(changes, jump):
    sortie = cruising(changes)
    place, first = sortie.place, len(sortie.track)
    sortie.error += jump
    sortie.run(6)
    assert sortie.furthest_from(place, first) < 3
    assert_held_until_resumed(sortie, "jumped")
    assert sortie.place[2] == pytest.approx(10, abs=0.3), "the ground has jumped with the pose"


def test_a_real_fall_that_is_taken_for_a_jump_hardly_lowers_the_ground():
    sortie = cruising()
    while not sortie.follower.alarm:
        sortie.copter.velocity = np.array([0, 8.0, -8.0])
        sortie.step()
    assert "jumped" in sortie.follower.alarm and sortie.place[2] < 8
    assert sortie.follower.frame.ground > -1


def test_ardupilot_is_sent_a_new_hold_if_the_estimator_jumps_while_it_serves():
    sortie = cruising(ARDUPILOT)
    sortie.finish()
    sortie.run(3)
    place, first = sortie.place, len(sortie.track)
    sortie.error += (5, 0, 0)
    sortie.run(5)
    assert sortie.furthest_from(place, first) < 1.5 and "jumped" in sortie.follower.alarm


def test_an_ardupilot_that_was_carried_off_its_setpoint_gets_a_new_one_after_a_jump():
    sortie = cruising(ARDUPILOT)
    sortie.follower.end("halted")
    for step in range(70):
        sortie.copter.position[0] = -4 * STEP_S * step
        sortie.step()
    assert "left its setpoint" in sortie.follower.alarm
    sortie.error += (0, 0, 20)
    sortie.run(5)
    assert sortie.place[2] == pytest.approx(10, abs=1)


@pytest.mark.parametrize("clock_offset_s", [0, -4, 4, 1e9])
def test_a_growing_delay_pauses_whatever_the_constant_offset_of_the_clocks(clock_offset_s):
    sortie = cruising(clock_offset_s=clock_offset_s)
    while not sortie.follower.hazard:
        sortie.delay_s += 0.4 * STEP_S
        sortie.step()
    assert sortie.delay_s == pytest.approx(TIMEOUT_S, abs=0.2)
    assert "fallen behind" in sortie.follower.hazard and len(set(sent(sortie, 3))) == 1
    sortie.delay_s = 0
    sortie.run(0.2)
    assert_held_until_resumed(sortie, "no fresh pose")


@pytest.mark.parametrize(
    ("fault", "value", "cause"),
    [
        ("sends_pose", False, "stopped coming"),
        ("autopilot", None, "not connected"),
        ("autopilot", Autopilot("OFFBOARD", True, False, True), "not in the air"),
    ],
)
def test_a_hazard_that_passes_leaves_the_vehicle_held(fault, value, cause):
    sortie = cruising({"mavros.origin_height": 0.0})
    healthy = getattr(sortie, fault)
    setattr(sortie, fault, value)
    sortie.run(1.2)
    assert len(set(sent(sortie, 1))) == 1
    assert (sortie.setpoints[-1] is None) == (cause == "not in the air")
    setattr(sortie, fault, healthy)
    sortie.run(0.3)
    assert_held_until_resumed(sortie, cause)


def test_a_pause_holds_position_against_the_wind():
    sortie = cruising()
    held = sortie.setpoints[-1]
    sortie.follower.end("halted")
    sortie.copter.velocity += (4, 0, -1)
    assert set(sent(sortie, 3)) == {held}


def test_a_paused_ardupilot_is_left_to_the_ground_station_and_resumes_from_where_that_put_it():
    sortie = cruising(ARDUPILOT)
    held = sortie.setpoints[-1]
    sortie.follower.end("halted")
    assert sent(sortie, 3) == [held] * 10 + [None] * 50
    sortie.target = np.array([-5, held.y, 13])  # "fly to here", still in GUIDED
    assert set(sent(sortie, 5)) == {None}
    sortie.start(NORTH)
    assert math.dist(sortie.step()[:3], sortie.estimate) < 0.3 and sortie.finish() is None


@both_autopilots
def test_after_a_take_over_the_vehicle_stays_where_the_pilot_left_it(changes):
    sortie = cruising(changes)
    sortie.pilots_target = (-30, 0, 15)
    sortie.switch_to("LOITER")
    assert (set(sent(sortie, 10)) == {None}) == bool(changes)
    sortie.switch_to(sortie.obeying_mode)
    sortie.run(2)
    assert sortie.place == pytest.approx((-30, 0, 15), abs=0.3)
    assert_held_until_resumed(sortie, "pilot has control")


def test_no_old_position_is_offered_while_the_pilot_flies_without_a_pose():
    sortie = cruising()
    sortie.sends_pose = False
    sortie.switch_to("POSCTL")
    assert sent(sortie, 1.2)[-1] is None


def test_a_vehicle_that_is_carried_off_is_not_called_back_from_afar():
    sortie = cruising()
    for _ in range(200):
        sortie.copter.velocity = np.array([-4.0, 0, 0])
        assert math.dist(sortie.step()[:3], sortie.last_pose[:3]) <= sortie.follower.reach_m == 12
    assert "wind" in sortie.follower.alarm
