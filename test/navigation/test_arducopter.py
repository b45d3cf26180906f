"""One flight with ArduCopter: on the stand-in, and on real SITL and MAVROS where installed."""

import numpy as np
import pytest
import shapely
from navigation.loops import STEP_S, Sortie
from pymap3d import enu2geodetic

pytest.importorskip("mavros_msgs", reason="mavros_msgs is not installed: run `make test`")

from navigation.missions import DRIVEN_CLOCK, TOUR, Mission
from navigation.pilot import Pilot
from navigation.sitl import start_sitl
from navigation.uav import SITE, Uav
from ros.isolation import isolated_graph

from aorp_ros.planning.plan import Stop
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_seconds

START, ALTITUDE_M = (2.0, -1.0), 3.0
KEEP_OUT = shapely.box(7, -10, 9, 0)
STOPS = {"west": (0.0, -2.0), "east": (16.0, -2.0), "north": (8.0, 12.0)}
REGIONS = {pair: shapely.Point(stop).buffer(1.0) for pair, stop in STOPS.items()}
FLIGHT = {
    "navigation.backend": "mavros",
    "navigation.feedback_timeout_s": 3.0,
    "mavros.autopilot": "ardupilot",
    "workspace.origin": SITE,
    "workspace.bounds": [-10, -10, 30, 20],
    "workspace.keep_out": [KEEP_OUT.wkt],
    "robot.altitude": ALTITUDE_M,
    "robot.speed": 3.0,
    "robot.radius": 2.0,
    "robot.arrival_tolerance": 0.5,
    **{f"pairs.{pair}": {"region": area.wkt, "rate_bps": 1e5} for pair, area in REGIONS.items()},
}
PLAN = TOUR.model_copy(
    update={"stops": tuple(Stop(pair=pair, x=x, y=y) for pair, (x, y) in STOPS.items())}
)


@pytest.fixture(scope="class", params=["stand-in", "sitl"])
def flight(request, tmp_path_factory):
    with isolated_graph(tmp_path_factory.mktemp("arducopter")) as graph:
        changes = FLIGHT
        if request.param == "sitl":
            start_sitl(graph, *enu2geodetic(*START, 0, *SITE, 400)[:2])
        else:
            Uav(graph.node, START, battery_wh=100, flying_power_w=200, ardupilot=True)
            changes = FLIGHT | DRIVEN_CLOCK
        pilot, mission = Pilot(graph, START), Mission(graph, changes, others=(), plan=PLAN)
        assert not mission.ask_until(topics.START, "not in the air").success
        pilot.take_off(2.0)
        pilot.wait_for_rest()
        assert not pilot.setpoints, "a setpoint would have replaced the take-off"
        yield graph, pilot, mission


class TestArduCopter:
    """Each test starts or resumes the mission. The last one ends it."""

    @pytest.fixture(autouse=True)
    def under_way(self, flight):
        self.graph, self.pilot, self.mission = flight
        self.mission.ask_until(topics.START, "running")

    def wait_for_speed(self):
        self.graph.wait_for(lambda: np.ptp(self.pilot.watch(0.5), axis=0).max() > 0.5, "speed")

    def assert_stays(self):
        place = self.pilot.wait_for_rest()
        assert np.abs(self.pilot.watch(1) - place).max() < 0.7
        assert place[2] == pytest.approx(ALTITUDE_M, abs=0.5)

    def test_it_serves_each_pair_in_its_region_and_keeps_clear_of_a_keep_out(self):
        served, first = {}, len(self.pilot.track)
        self.graph.listen(topics.SERVING, lambda told: served.setdefault(told.pair, told.header))
        self.mission.wait_for_visits(1, timeout=300)
        track = np.array(self.pilot.track[first:])
        assert KEEP_OUT.distance(shapely.LineString(track[:, :2])) > 2.0 - 0.5
        cruise = track[np.hypot(*(track[:, :2] - START).T) > 1.0]
        assert cruise[:, 2] == pytest.approx(ALTITUDE_M, abs=0.5)
        for pair, area in REGIONS.items():
            began_s = to_seconds(served[pair].stamp)
            place = [np.interp(began_s, track[:, 3], track[:, axis]) for axis in (0, 1)]
            assert area.contains(shapely.Point(place))

    def test_a_pause_holds_position(self):
        self.wait_for_speed()
        self.graph.call(topics.PAUSE)
        self.mission.wait_for_phase("paused")
        self.assert_stays()

    def test_a_take_over_pauses_until_the_operator_resumes(self):
        self.wait_for_speed()
        self.pilot.switch_to("BRAKE")  # in LOITER it would obey SITL's closed throttle
        self.mission.wait_for_pause("pilot has control")
        assert not self.graph.call(topics.RESUME).success
        self.pilot.wait_for_rest()
        self.pilot.switch_to("GUIDED")
        self.assert_stays()
        assert self.mission.phase == "paused"

    def test_it_holds_when_the_executive_is_killed(self):
        self.wait_for_speed()
        follower = self.mission.follower
        self.mission.executive.kill()
        self.graph.wait_for(lambda: self.mission.has_ended(follower), "the follower's end")
        self.assert_stays()


def straight_flight(speed):
    """The track of the stand-in's airframe, to a stop 150 m north."""
    wide = {"workspace.bounds": [-200, -200, 200, 200], "robot.speed": speed}
    sortie = Sortie({"mavros.autopilot": "ardupilot"} | wide).take_off()
    sortie.start((0, 150))
    assert sortie.finish() is None
    sortie.run(5)
    return np.array(sortie.track)[:, 1]


def test_the_stand_in_overshoots_and_falls_short_of_a_high_speed_as_sitl_was_seen_to():
    assert 0.4 < straight_flight(3.0).max() - 150 < 0.6
    assert np.diff(straight_flight(8.0)).max() / STEP_S == pytest.approx(6.2, abs=0.1)
