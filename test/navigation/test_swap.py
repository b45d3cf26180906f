"""The real nodes through battery swaps and reboots, judged by where the vehicle truly is."""

import math

import numpy as np
import pytest
import shapely
from navigation.loops import FIELD, Sortie
from navigation.yard import BOUNDS, KEEP_OUT, REGIONS, yard

pytest.importorskip("mavros_msgs", reason="mavros_msgs is not installed: run `make test`")

from navigation.missions import DRIVEN_CLOCK, Mission
from navigation.uav import SITE, Uav

from aorp_ros.errors import ScenarioError
from aorp_ros.planning.plan import Charging, Plan, Stop, Visit
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_stamp
from aorp_ros.ros.navigation.mavros import MavrosNavigator
from aorp_ros.ros.navigation.mavros_landing import LandingRequest

RADIOS = {"sensor": (1.0, 1.0), "base": (7.0, 1.0)}
DOCK, REACH_M, LINK_BPS, RATE_BPS = (1.5, 5.0), 1.2, 8e6, 2e5
BATTERY_WH, FLYING_POWER_W, ALTITUDE_M = 15.0, 400.0, 4.0
UAV = DRIVEN_CLOCK | {
    "navigation.backend": "mavros",
    "navigation.climb_speed": 4.0,
    "workspace.origin": SITE,
    "robot.altitude": ALTITUDE_M,
    "robot.speed": 4.0,
    "robot.arrival_tolerance": 0.3,
}
FERRY = UAV | {
    "robot.battery_wh": BATTERY_WH,
    "robot.hover_power_w": 200.0,
    "robot.dock": DOCK,
    "robot.swap_time": 60.0,
    "robot.storage_bits": 1e9,
    "planner.policy": "route",
    "link.levels_dbm": [-80.0],
    "link.throughputs_bps": [LINK_BPS],
    "pairs.far": {"source": "sensor", "destination": "base", "rate_bps": RATE_BPS},
    **{f"radios.{name}.position": place for name, place in RADIOS.items()},
    **{f"pairs.{name}.enabled": False for name in REGIONS},
}
# Any battery is low enough, so it always goes to the dock with what it has just loaded.
# The dwell gives it time to measure its power.
LOAD_SWAP_DELIVER = Plan(
    format=3,
    policy="route",
    wait_s=100.0,
    lower_bound_s=0.0,
    stops=[Stop(pair="far", x=x, y=y) for x, y in RADIOS.values()],
    table=[Visit(stop=0, job="load"), Visit(stop=1, job="deliver", dwell_s=15)],
    charging=Charging(
        before_rows=[1],
        below_wh=0.985 * BATTERY_WH,
        until_wh=BATTERY_WH,
        interval_s=100,
        duration_s=60,
        lowest_wh=5,
    ),
)


class Radios:
    """Data moves only near the true radio. They report bits on board only while it flies.

    `heard_at` has the true place at the time of each reading.
    """

    def __init__(self, graph, uav):
        self.backlog_bits, self.on_board_bits, self.delivered_bits = 4e6, 0.0, 0.0
        self.heard_at, self._uav, self._time_s, self._job = {}, uav, uav.time_s, ""
        self._signal, self._queue, self._transfer = map(
            graph.advertise, (topics.SIGNAL_STRENGTH, topics.QUEUE_STATUS, topics.TRANSFER_STATUS)
        )
        graph.listen(topics.SERVING, lambda serving: setattr(self, "_job", serving.job))
        graph.node.create_timer(0.12, self._tick)

    def _tick(self):
        uav, then = self._uav, self._time_s
        self._time_s, seconds = uav.time_s, uav.time_s - then
        near = [name for name, at in RADIOS.items() if math.dist(at, uav.place[:2]) < REACH_M]
        self.backlog_bits += RATE_BPS * seconds
        if self._job == "load" and "sensor" in near:
            bits = min(self.backlog_bits, LINK_BPS * seconds)
            self.backlog_bits -= bits
            self.on_board_bits += bits
        elif self._job == "deliver" and "base" in near:
            bits = min(self.on_board_bits, LINK_BPS * seconds)
            self.on_board_bits -= bits
            self.delivered_bits += bits
        for radio in RADIOS:
            # The level is also the reading's number.
            level = (-60 if radio in near else -100) - len(self.heard_at) / 1024
            self.heard_at[level] = uav.place
            self._send(self._signal, radio=radio, rssi_dbm=level)
        if not uav.is_down:
            self._send(self._queue, pair="far", backlog_bits=self.backlog_bits)
            delivered, carried = self.delivered_bits, self.on_board_bits
            moved = {"loaded_bits": delivered + carried, "delivered_bits": delivered}
            self._send(self._transfer, pair="far", carried_bits=carried, **moved)

    def _send(self, publisher, **fields):
        message = publisher.msg_type(**fields)
        message.header.stamp = to_stamp(self._time_s)
        publisher.publish(message)


class Crew:
    """Does what the people at the dock do."""

    def __init__(self, graph, uav, mission):
        self.graph, self.uav, self.mission = graph, uav, mission

    def wait(self, seconds):
        then = self.uav.time_s
        self.graph.wait_for(lambda: self.uav.time_s > then + seconds)

    def take_off(self):
        uav = self.uav
        uav.take_off(2.0)
        self.graph.wait_for(lambda: uav.place[2] > 1.99, "the take-off")
        if uav.obeying_mode == "OFFBOARD":
            self.graph.wait_for(
                lambda: uav.setpoints and math.dist(uav.setpoints[-1][:3], uav.pose[:3]) < 0.01,
                "a setpoint at the vehicle",
            )
        uav.switch_to(uav.obeying_mode)

    def start(self):
        """A refused call changes nothing, so this is one start."""
        self.mission.ask_until(topics.START, "running")

    def swap(self, switched_on_at, *, seconds):
        self.graph.wait_for(lambda: self.uav.is_down, "the landing")
        self.wait(1)
        self.uav.power_off()
        self.wait(seconds)
        self.uav.boot(switched_on_at)
        self.wait(3)


def test_one_start_carries_the_mission_on_after_a_swap_and_a_reboot(graph):
    uav = Uav(graph.node, (2.0, 4.0), battery_wh=BATTERY_WH, flying_power_w=FLYING_POWER_W)
    radios, learned = Radios(graph, uav), graph.record(topics.EXPERIENCE)
    logged = graph.record(topics.READINGS)
    changes = FERRY | {"mavros.at_dock": "return"}
    mission = Mission(graph, changes, others=["ingestion"], plan=LOAD_SWAP_DELIVER)
    crew, legs = Crew(graph, uav, mission), []

    def on_board():
        return {pair.pair: pair.carried_bits for pair in mission.statuses[-1].pairs}["far"]

    def fly_until_it_asks_to_land():
        first, asked = len(uav.places), len(uav.mode_requests)
        crew.start()
        graph.wait_for(lambda: len(uav.mode_requests) > asked, "the request to land")
        legs.append(np.array(uav.places[first:]))
        assert uav.place == pytest.approx((*DOCK, ALTITUDE_M), abs=0.5)
        assert radios.on_board_bits > 5e5
        return radios.on_board_bits

    mission.ask_until(topics.START, "not in the air")
    graph.wait_for(lambda: len(logged) > 2, "ingestion")
    assert not any(each.radio for each in logged), "readings on the ground are left out"
    crew.take_off()
    first_load = fly_until_it_asks_to_land()

    # Only the autopilot reboots, so quickly that MAVROS misses it, and its new origin is lost.
    crew.swap((4.5, 5.0), seconds=5)
    assert not mission.ask_until(topics.START, "GPS origin").success
    uav.find_satellites(is_heard=False)
    mission.ask_until(topics.START, "not in the air")
    assert on_board() == pytest.approx(first_load, rel=0.05)
    crew.take_off()
    uav.loses_requests = True
    second_load = fly_until_it_asks_to_land()
    assert radios.delivered_bits > 0.99 * first_load
    graph.wait_for_diagnosis("aorp_executive", "Land it yourself")
    assert uav.place == pytest.approx((*DOCK, ALTITUDE_M), abs=0.1) and mission.phase == "docked"
    uav.land_by_hand(DOCK)

    # The battery also feeds the computer. The origin is sent before MAVROS is back to hear it.
    graph.wait_for(lambda: uav.is_down, "the landing")
    follower, before, log = mission.follower, learned[-1], logged[-1]
    assert before.power_measured and before.hover_power_w > 220
    for process in (mission.executive, mission.others["ingestion"]):
        process.kill()
    graph.node.destroy_publisher(mission.plan_publisher)
    crew.swap((6.0, 3.5), seconds=12)
    graph.wait_for(lambda: mission.has_ended(follower), "the follower's end")
    uav.find_satellites(is_heard=False)
    uav.restart_mavros()
    for heard in (mission.statuses, learned):
        heard.clear()
    for process in (mission.executive, mission.others["ingestion"]):
        process.restart()
    graph.wait_for(lambda: learned and mission.statuses, "the saved state")
    # A call that comes sooner may go to the server that was killed.
    graph.wait_for(lambda: "navigation" not in str(mission.statuses[-1].problems), "the follower")
    mission.ask_until(topics.START, "not in the air")
    assert on_board() == pytest.approx(second_load, rel=0.05)
    learned[-1].header = before.header
    assert repr(learned[-1]) == repr(before)  # as text, since NaN differs from itself
    readings = len(logged)
    graph.wait_for(lambda: logged[readings:], "ingestion")
    crew.take_off()
    first = len(uav.places)
    crew.start()
    total_bits = first_load + second_load
    graph.wait_for(lambda: radios.delivered_bits > 0.99 * total_bits, "the delivery")
    legs.append(np.array(uav.places[first:]))
    graph.wait_for(lambda: any(each.radio for each in logged[readings:]), "more readings")

    assert uav.mode_requests == ["AUTO.RTL"] * 2 and uav.lowest_wh > 0.2 * BATTERY_WH
    assert mission.statuses[-1].lowest_charge_wh == pytest.approx(uav.lowest_wh, abs=1.5)
    allowed = shapely.box(*BOUNDS).difference(KEEP_OUT)
    for leg in legs:
        assert allowed.covers(shapely.LineString(leg[:, :2]))
        cruise = leg[np.hypot(*(leg - leg[0])[:, :2].T) > 0.5]
        assert cruise[:, 2] == pytest.approx(ALTITUDE_M, abs=0.5)
    assert min(np.hypot(*(legs[1][:, :2] - RADIOS["sensor"]).T)) < 0.5
    assert logged[-1].log_id == log.log_id and logged[-1].first >= log.first
    placed = np.array([row for m in logged for row in zip(m.x, m.y, m.rssi_dbm, strict=True)])
    truth = np.array([radios.heard_at[level] for level in placed[:, 2]])
    assert len(placed) > 50 and np.hypot(*(placed - truth)[:, :2].T).max() < 0.7


def test_ardupilot_is_asked_again_for_its_streams_after_a_swap_and_can_land_on_the_spot(graph):
    uav = Uav(
        graph.node, (2.0, 3.5), battery_wh=BATTERY_WH, flying_power_w=FLYING_POWER_W, ardupilot=True
    )
    radios = Radios(graph, uav)
    changes = FERRY | {"mavros.autopilot": "ardupilot", "mavros.at_dock": "land"}
    mission = Mission(graph, changes, others=(), plan=LOAD_SWAP_DELIVER)
    crew = Crew(graph, uav, mission)

    def fly():
        graph.wait_for(lambda: len(uav.streams) == 6, "a request for each stream")
        crew.take_off()
        crew.start()

    fly()
    graph.wait_for(lambda: uav.is_down, "the landing")
    assert uav.mode_requests == ["LAND"] and uav.place == pytest.approx((*DOCK, 0), abs=0.5)
    crew.swap((5.0, 5.0), seconds=12)
    uav.find_satellites()
    fly()
    graph.wait_for(lambda: radios.delivered_bits, "the delivery")
    assert uav.place[2] == pytest.approx(ALTITUDE_M, abs=0.5)


def test_a_frame_that_was_placed_by_hand_is_not_flown_in_after_a_reboot(graph):
    uav = Uav(graph.node, (2.0, 4.0), battery_wh=BATTERY_WH, flying_power_w=FLYING_POWER_W)
    by_hand = {"workspace.origin": None, "pose.origin": [2, 4, 0]}
    mission = Mission(graph, UAV | by_hand, others=())
    crew = Crew(graph, uav, mission)
    mission.ask_until(topics.START, "not in the air")
    crew.take_off()
    crew.start()
    mission.wait_for_phase("travelling")
    uav.land_by_hand(DOCK)
    crew.swap(DOCK, seconds=12)
    crew.take_off()
    assert not mission.ask_until(topics.START, "may no longer be at pose.origin").success
    crew.wait(2)
    assert uav.place == pytest.approx((*DOCK, 2), abs=0.1) and not uav.mode_requests


def test_what_would_go_wrong_at_the_dock_is_said_before_the_flight(graph):
    graph.node.scenario = yard(FERRY | {"pose.origin": [2, 4, 0]})
    with pytest.raises(ScenarioError, match=r"workspace\.origin in place of pose\.origin"):
        MavrosNavigator(graph.node, None, None)

    sortie = Sortie()
    sortie.run(0.5)
    for dock, at_dock, warns in [(9, "return", False), (11, "return", True), (11, "land", False)]:
        changes = {"robot.dock": (dock, 0), "mavros.at_dock": at_dock}
        graph.node.scenario = yard(FERRY | FIELD | changes)
        warning = LandingRequest(graph.node, "mavros/").warning(sortie.follower)
        assert ("from robot.dock" in str(warning)) == warns
