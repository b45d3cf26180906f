"""The mavros back end in the real executive, over DDS. test_flight.py has the rules one by one."""

import signal

import numpy as np
import pytest
import shapely
from navigation.yard import BOUNDS, KEEP_OUT, REGIONS
from pymap3d import enu2geodetic

pytest.importorskip("mavros_msgs", reason="mavros_msgs is not installed: run `make test`")

from navigation.counterparts import Mavros
from navigation.missions import DRIVEN_CLOCK, Mission, on_the_map
from ros.isolation import isolated_graph

from aorp_ros.ros import topics

SITE = [47.0, 8.0]
UAV = DRIVEN_CLOCK | {
    "navigation.backend": "mavros",
    "navigation.climb_speed": 4.0,
    "workspace.origin": SITE,
    "robot.altitude": 5.0,
    "robot.speed": 4.0,
    "robot.arrival_tolerance": 0.3,
}


def gps_at(east, north):
    return enu2geodetic(east, north, 0, *SITE, 400)


def hand_over(graph, mavros):
    """What a pilot does: take off, see the stream, and switch to OFFBOARD."""
    mavros.take_off(2.0)
    wait_for_setpoints(graph, mavros, 10)
    mavros.switch_to("OFFBOARD")


def wait_for_setpoints(graph, mavros, count):
    first = len(mavros.setpoints)
    graph.wait_for(lambda: len(mavros.setpoints) >= first + count, "more setpoints")
    return mavros.setpoints[first:]


def wait_for_motion(graph, mavros):
    """Five moments in a row have five setpoints. One is repeated while the clock waits."""

    def moves():
        first = len(mavros.stamps)
        graph.wait_for(lambda: len(set(mavros.stamps[first:])) >= 5, "five moments")
        return len(set(mavros.setpoints[first:])) >= 5

    graph.wait_for(moves, "motion")


def wait_for_hold(graph, mavros):
    graph.wait_for(lambda: len(set(wait_for_setpoints(graph, mavros, 10))) == 1, "a hold")
    return mavros.setpoints[-1]


def test_a_mission_from_raised_ground_placed_by_gps_and_then_a_restart(graph):
    origin = [1.0, 3.0, 0.0]
    mavros = Mavros(graph.node, (0, 0, 12, 1.0), drives_clock=True)
    mavros.gps_origin = gps_at(1, 3)
    served = []
    graph.listen(topics.SERVING, lambda serving: served.append((serving.pair, mavros.pose)))
    mission = Mission(graph, UAV, others=())
    assert not mission.ask_until(topics.START, "not in the air").success
    graph.spin_for(0.5)
    assert not mavros.setpoints
    hand_over(graph, mavros)
    wait_for_hold(graph, mavros)
    assert mission.phase == "idle" and mavros.setpoints[-1] == pytest.approx((0, 0, 14, 1, 0))

    mission.ask_until(topics.START, "running")
    mission.wait_for_visits(2, timeout=300)

    setpoints = np.array(mavros.setpoints)
    allowed = shapely.box(*BOUNDS).difference(KEEP_OUT)
    assert allowed.buffer(1e-3).covers(shapely.LineString(on_the_map(setpoints, origin)))
    assert KEEP_OUT.disjoint(shapely.LineString(on_the_map(mavros.track, origin)))
    assert np.allclose(setpoints[np.hypot(*setpoints[:, :2].T) > 1e-3, 2:4], (17.0, 1.0))
    steps, seconds = np.hypot(*np.diff(setpoints[:, :2], axis=0).T), np.diff(mavros.stamps)
    moved = (steps > 0) & (seconds > 0.01)
    # Not the median, since it slows for corners on half of the way in so small a yard.
    assert np.quantile(steps[moved] / seconds[moved], 0.9) == pytest.approx(4.0, rel=0.01)
    assert {pair for pair, _ in served} >= set(REGIONS)
    for pair, pose in served:
        assert not pair or REGIONS[pair].distance(shapely.Point(on_the_map([pose], origin))) < 0.1
    clients = [
        name
        for node in ("aorp_executive", "aorp_executive_follower")
        for name, _ in graph.node.get_client_names_and_types_by_node(node, "/")
    ]
    assert {name for name in clients if "mavros" in name} <= {"/mavros/set_message_interval"}

    follower = mission.follower
    mission.executive.kill()
    mavros.switch_to("AUTO.LOITER")  # PX4's failsafe
    graph.wait_for(lambda: mission.has_ended(follower), "the follower's end")
    mission.statuses.clear()
    mission.executive.restart()
    graph.wait_for(lambda: mavros.is_near(wait_for_setpoints(graph, mavros, 15)[-1].point))
    mission.ask_until(topics.START, "Switch to OFFBOARD")
    mavros.switch_to("OFFBOARD")
    held = wait_for_hold(graph, mavros)
    assert mission.wait_for_phase("idle") and set(wait_for_setpoints(graph, mavros, 20)) == {held}
    mission.ask_until(topics.START, "running")
    graph.wait_for(lambda: mavros.setpoints[-1].point != held.point, "the next leg")
    assert mavros.setpoints[-1].z == pytest.approx(17.0), "the ground is at the home position"


@pytest.fixture(scope="class")
def flight(tmp_path_factory):
    """The scenario gives the frame and the ground, and the autopilot's clock is far behind."""
    given = {"pose.origin": [1.0, 3.0, 0.05], "mavros.origin_height": 1.0}
    slow = {"robot.speed": 0.02, "robot.altitude": 3.0}
    with isolated_graph(tmp_path_factory.mktemp("flight")) as graph:
        mavros = Mavros(graph.node, (0, 0, 0, 0), drives_clock=True)
        mavros.gps_origin, mavros.stamp_lag_s = gps_at(2, 4), 2000.0
        mission = Mission(graph, UAV | given | slow, others=())
        hand_over(graph, mavros)
        yield graph, mavros, mission


class TestInFlight:
    """One slow flight, which each test interrupts and resumes. The last one ends it."""

    @pytest.fixture(autouse=True)
    def under_way(self, flight):
        self.graph, self.mavros, self.mission = flight
        self.mission.ask_until(topics.START, "running")
        self.mission.wait_for_phase("travelling")
        wait_for_motion(self.graph, self.mavros)

    def assert_stays_paused(self):
        held = wait_for_hold(self.graph, self.mavros)
        assert set(wait_for_setpoints(self.graph, self.mavros, 15)) == {held}
        assert self.mission.phase == "paused"

    def test_the_scenario_has_the_last_word_and_a_constant_clock_offset_is_only_mentioned(self):
        assert self.mavros.setpoints[-1].z == pytest.approx(2.0)
        self.graph.wait_for_diagnosis("aorp_executive", "constant offset")

    def test_the_stream_is_20_hz_while_the_executive_and_the_clock_are_stuck(self):
        def is_steady():  # a busy machine can only delay this
            wait_for_setpoints(self.graph, self.mavros, 1)
            return np.median(np.diff(self.mavros.sent_at[first:][-10:])) == pytest.approx(0.05, 0.1)

        self.mission.executive.popen.send_signal(signal.SIGSTOP)
        self.mavros.is_frozen, first = True, len(self.mavros.sent_at)
        try:
            wait_for_setpoints(self.graph, self.mavros, 10)
            self.graph.wait_for(is_steady, "20 Hz")
        finally:
            self.mavros.is_frozen = False
            self.mission.executive.popen.send_signal(signal.SIGCONT)

    def test_a_pause_holds_position(self):
        self.graph.call(topics.PAUSE)
        self.mission.wait_for_phase("paused")
        self.assert_stays_paused()

    def test_a_take_over_pauses_until_the_operator_resumes(self):
        self.mavros.switch_to("POSCTL")
        self.mission.wait_for_pause("pilot has control")
        assert not self.graph.call(topics.RESUME).success
        self.mavros.pose = self.mavros.pose._replace(x=0.5, y=0.5)
        self.graph.wait_for(lambda: self.mavros.is_near(self.mavros.setpoints[-1].point))
        self.mavros.switch_to("OFFBOARD")
        self.assert_stays_paused()
        assert self.mavros.is_near((0.5, 0.5))

    def test_a_gap_in_the_poses_pauses_until_the_operator_resumes(self):
        self.mavros.sends_pose = False
        wait_for_setpoints(self.graph, self.mavros, 3)
        self.mavros.time_s += 100
        self.mission.wait_for_phase("paused")
        assert not self.mission.ask_until(topics.RESUME, "stopped coming").success
        self.mavros.sends_pose = True
        self.assert_stays_paused()

    def test_late_poses_pause_until_they_catch_up_and_the_operator_resumes(self):
        self.mavros.stamp_lag_s += 100
        self.mission.wait_for_pause("fallen behind")
        assert not self.graph.call(topics.RESUME).success
        self.mavros.stamp_lag_s -= 100
        self.assert_stays_paused()

    def test_a_jump_of_the_estimator_holds_the_vehicle_where_it_now_is(self):
        before = self.mavros.pose
        self.mavros.pose = before._replace(x=before.x + 20)
        self.mission.wait_for_pause("jumped")
        self.assert_stays_paused()
        assert self.mavros.setpoints[-1].x == pytest.approx(before.x + 20, abs=6)
        self.mavros.switch_to("POSCTL")  # the pilot brings it back inside the fence
        self.mission.ask_until(topics.RESUME, "pilot has control")
        self.mavros.pose = before
        self.graph.wait_for(lambda: self.mavros.is_near(self.mavros.setpoints[-1].point))
        self.mavros.switch_to("OFFBOARD")

    def test_it_refuses_to_start_while_the_two_origins_disagree(self):
        self.mavros.gps_origin = gps_at(1, 13)
        self.mission.wait_for_phase("paused")
        assert not self.mission.ask_until(topics.START, "disagree by 10 m").success
        self.graph.wait_for_diagnosis("aorp_executive", "disagree")
        self.mavros.gps_origin = gps_at(2, 4)

    def test_ctrl_c_holds_position_and_leaves_no_process(self):
        follower = self.mission.follower
        self.mission.executive.interrupt()
        assert self.graph.wait_for_exit(self.mission.executive) == 0
        self.graph.wait_for(lambda: len(set(self.mavros.setpoints[-10:])) == 1, "the hold")
        assert not follower.is_running()


def test_ardupilot_is_asked_for_its_streams_and_left_alone_unless_the_mission_moves(graph):
    kind = {"ardupilot": True, "old": True, "namespace": "/uav1"}
    mavros = Mavros(graph.node, (0, 0, 12, 0), drives_clock=True, **kind)
    mavros.gps_origin = gps_at(1, 3)
    mavros.take_off(2.0)
    changes = {"mavros.autopilot": "ardupilot", "pose.topic": "/uav1/local_position/pose"}
    mission = Mission(graph, UAV | changes | {"robot.speed": 0.02}, others=())
    graph.wait_for_diagnosis("aorp_executive", "ros2 service call /uav1/set_message_interval")
    mavros.offer_streams()
    mission.ask_until(topics.START, "Switch to GUIDED")
    mavros.switch_to("GUIDED")
    graph.spin_for(0.5)
    assert not mavros.setpoints
    mission.ask_until(topics.START, "running")
    graph.wait_for(lambda: mavros.setpoints and mavros.setpoints[-1].x, "the first leg")
    assert mavros.setpoints[-1].z == pytest.approx(17.0, abs=0.01)
    assert abs(mavros.setpoints[-1].x) + abs(mavros.setpoints[-1].y) < 1

    graph.call(topics.PAUSE)
    graph.wait_for(lambda: not mavros.awaits_commands, "a second of silence")
    assert len(set(mavros.setpoints[-10:])) == 1


def test_nothing_is_assumed_about_where_the_vehicle_is(graph):
    changes = {"navigation.backend": "mavros", "workspace.bounds": None, "pose.source": "odometry"}
    executive = Mission(graph, changes, others=()).executive
    assert graph.wait_for_exit(executive) == 2
    for key in ("pose.origin", "workspace.bounds", "robot.altitude", "pose.source"):
        assert key in executive.log
