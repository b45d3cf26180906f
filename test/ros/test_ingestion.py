import math
import resource
from contextlib import closing
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from ros.sites import surveyed
from std_msgs.msg import Header

from aorp_ros import msg, srv
from aorp_ros.executive.saved_state import site_fingerprint
from aorp_ros.ros import topics
from aorp_ros.ros.common.readings_subscriber import ReadingsSubscriber
from aorp_ros.ros.conversions.basic import to_pose, to_stamp
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.survey.log import ReadingLog, Record

INGESTION = "aorp_ingestion"


class Robot:
    """Sends poses and readings to a real ingestion node."""

    def __init__(self, graph, parameters=None, pose_topic=topics.ODOMETRY):
        self.graph = graph
        self.poses, self.signals = map(graph.advertise, (pose_topic, topics.SIGNAL_STRENGTH))
        self.messages = graph.record(topics.READINGS)
        files = {"scenario": surveyed(graph.folder), "state_folder": "state"}
        self.ingestion = graph.start("ingestion", files | (parameters or {}))
        self.log = graph.folder / "state" / "readings.csv"

    @property
    def readings(self):
        return [row for m in self.messages for row in zip(m.radio, m.x, m.y, strict=True)]

    def connect(self):
        """Until a reading is heard: a best-effort message is lost before both ends have matched."""
        self.graph.repeat(self.signals, msg.SignalStrength(radio="a3"), INGESTION, "unknown radio")
        lost = Odometry()
        lost.pose.pose.position.x = math.nan
        self.graph.repeat(self.poses, lost, INGESTION, "the pose is not finite")

    def drive(self, time, x):
        odometry = Odometry(header=Header(stamp=to_stamp(time), frame_id="map"))
        odometry.pose.pose = to_pose(x, 1.0)
        self.poses.publish(odometry)

    def hear(self, time, rssi_dbm=-50.0):
        header = Header(stamp=to_stamp(time))
        self.signals.publish(msg.SignalStrength(header=header, radio="a1", rssi_dbm=rssi_dbm))

    def measure_at(self, x):
        self.drive(100.0 + x, x)
        self.hear(100.0 + x)
        self.graph.wait_for(lambda: ("a1", x, 1.0) in self.readings, f"the reading at {x}")

    def replayed_x(self):
        return list(self.graph.call(topics.REPLAY_READINGS).readings.x)


def test_readings_get_the_position_of_their_time_and_bad_ones_are_counted(graph):
    robot = Robot(graph)
    robot.connect()
    robot.drive(100.0, 0.0)
    robot.drive(101.0, 4.0)
    robot.hear(100.25)
    for no_reading in (0.0, 255.0, math.nan, 121.0):
        robot.hear(100.5, no_reading)
    robot.hear(500.0)
    graph.wait_for_diagnosis(INGESTION, "no pose is near them")
    graph.wait_for(lambda: robot.readings)
    assert robot.readings == [("a1", 1.0, 1.0)]
    assert int(graph.health(INGESTION)["rejected aorp/signal_strength"]) >= 5

    prior = graph.call(topics.REPLAY_READINGS, srv.ReplayReadings.Request(prior=True))
    assert prior.total == len(prior.readings.x) == 240


def test_a_pose_in_another_frame_is_moved_by_its_origin(graph):
    parameters = {"pose.source": "pose", "pose.origin": [10.0, 20.0, math.pi / 2]}
    robot = Robot(graph, parameters, topics.Topic("pose", PoseStamped, "", topics.SENSOR))

    def send():
        robot.poses.publish(PoseStamped(header=Header(frame_id="local"), pose=to_pose(3, 1)))
        robot.signals.publish(msg.SignalStrength(radio="a1", rssi_dbm=-50.0))

    graph.node.create_timer(0.1, send)
    assert graph.wait_for(lambda: robot.readings)[0] == ("a1", 9.0, 23.0)


def test_kill_9_a_torn_record_and_a_full_disk_lose_no_accepted_reading(graph):
    robot = Robot(graph)
    robot.connect()
    robot.measure_at(1.0)
    robot.ingestion.kill()
    with robot.log.open("a") as log:
        log.write("102.000,a1,2.0,1.0,-5")
    robot.ingestion.restart()
    graph.wait_for_diagnosis(INGESTION, "last record was torn")
    robot.connect()
    robot.measure_at(3.0)

    robot.ingestion.limit_file_size(robot.log.stat().st_size + 10)
    robot.measure_at(4.0)
    graph.wait_for_diagnosis(INGESTION, "readings.csv: cannot be written")
    assert robot.replayed_x() == [1.0, 3.0, 4.0]

    robot.ingestion.limit_file_size(resource.RLIM_INFINITY)
    graph.wait_for(lambda: "cannot be written" not in graph.diagnosis(INGESTION))
    assert [row.split(",")[2] for row in robot.log.read_text().splitlines()[2:]] == [
        "1.0",
        "3.0",
        "4.0",
    ]


def follower(graph, scenario):
    """A subscriber on the probe. Its `caught_up` gives the x of each reading that is new to it."""
    node = SimpleNamespace(
        scenario=load_scenario(scenario),
        diagnostics=SimpleNamespace(warn=lambda *_: None, clear=lambda _: None),
        create_client=graph.node.create_client,
        listen=graph.listen,
    )
    readings = ReadingsSubscriber(node)

    def caught_up(count):
        graph.wait_for(lambda: readings.step() or readings.count == count, f"{count} readings")
        assert readings.prior is not None
        return readings.take().readings["a1"].xy[:, 0].tolist()

    return caught_up


def test_thinning_neither_repeats_nor_skips_for_a_follower_and_outlives_a_kill(graph):
    scenario = surveyed(graph.folder)
    site = site_fingerprint(load_scenario(scenario))
    with closing(ReadingLog(graph.folder / "state" / "readings.csv", site)) as log:
        # Rows of 24 bytes, which leave room for two more before the log is thinned.
        count = (600_000 - log.path.stat().st_size) // 24 - 2
        log.append([Record(10.0, "a1", 0.5, 1.0, -50.0)] * count)
    robot = Robot(graph, {"reading_log_bytes": 10**6})
    # It lacks the survey, so it must leave the log alone until that has come.
    early = follower(graph, surveyed(graph.folder / "station", with_survey=False, survey="no.csv"))
    robot.connect()
    assert len(early(count)) == count

    places = [float(x) for x in range(1, 7)]
    for x in places:
        robot.measure_at(x)
    graph.wait_for_diagnosis(INGESTION, "readings.csv was thinned from")
    graph.wait_for(lambda: graph.health(INGESTION)["thinned"] != "0")
    robot.ingestion.kill()
    left = len(robot.log.read_text().splitlines()) - 2
    assert left + int(graph.health(INGESTION)["thinned"]) == count + 6
    graph.forget_diagnostics()
    robot.ingestion.restart()
    robot.connect()
    robot.measure_at(7.0)
    assert early(left + 1) == [*places, 7.0]
    assert follower(graph, scenario)(left + 1) == [0.5] * (left - 6) + [*places, 7.0]
