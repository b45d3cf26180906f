"""The nodes for real radios, over DDS."""

import os
import random
import shutil
import sys
from bisect import bisect

import pytest
from navigation.yard import REGIONS, write_yard
from radio.dumps import link, station
from radio.field import visible

pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")

from navigation.counterparts import DriveBase
from navigation.missions import Mission
from sensor_msgs.msg import JointState

from aorp_ros import msg
from aorp_ros.ros import topics
from aorp_ros.ros.processes import private_domain

NEAR, GONE = "02:00:00:00:00:0a", "02:00:00:00:01:01"
RADIOS = {
    "radios.near": {"position": [0, 0], "mac": NEAR.upper()},
    "radios.gone": {"position": [8, 0], "mac": GONE},
}
# UDP alone, between the two namespaces: shared memory would join them without any link.
OVER_THE_LINK = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}
LISTENER = """
import rclpy
from aorp_ros.ros.topics import QUEUE_STATUS as topic
rclpy.init()
node = rclpy.create_node("listener")
show = lambda status: print(status.pair, status.backlog_bits, flush=True)
node.create_subscription(topic.type, topic.name, show, topic.heard_as)
rclpy.spin(node)
"""


@pytest.fixture
def robot_graph(field):
    """A graph on the loopback interface of the robot that reaches the field's hosts."""
    from ros.udp_graph import UdpGraph

    with field.bed.inside(), private_domain() as environment:
        graph = UdpGraph(field.folder, environment)
        yield graph
        graph.close()


def test_wifi_publishes_the_peers_just_heard_and_outlives_a_failure(graph, tmp_path):
    dump, iw = tmp_path / "dump", tmp_path / "iw"
    iw.write_text(f'#!/bin/sh\n[ "$*" = "dev wlan7 station dump" ] && exec cat {dump}\n')
    iw.chmod(0o755)
    readings = graph.record(topics.SIGNAL_STRENGTH)
    scenario = write_yard(tmp_path, RADIOS | {"wifi.interface": "wlan7", "wifi.period_s": 0.1})
    path = f"{tmp_path}:{os.environ['PATH']}"
    graph.start("aorp_ros.ros.nodes.wifi", {"scenario": scenario}, env={"PATH": path})
    graph.wait_for_diagnosis("aorp_wifi", "Check that wifi.interface")
    dump.write_text(
        station(GONE, "-50 dBm", 4000)
        + station(NEAR, "-61 [-63, -65] dBm")
        + station("ff:" * 5 + "00")
    )
    graph.wait_for(lambda: len(readings) >= 3)
    assert {(reading.radio, reading.rssi_dbm) for reading in readings} == {("near", -61.0)}
    graph.wait_for_diagnosis("aorp_wifi", "active")
    dump.write_text(station(NEAR, "0 dBm"))
    graph.wait_for_diagnosis("aorp_wifi", "near is connected, but the driver of wlan7 gives no")
    dump.write_text(
        station("ff:" * 5 + "00", "-40 dBm") + link(0, "-40 dBm", 9000) + link(1, "-72 dBm", 0)
    )
    graph.wait_for(lambda: readings[-1].radio == "gone")
    assert {reading.rssi_dbm for reading in readings} == {-61.0, -72.0}


def test_a_field_of_a_topic_that_appears_later_becomes_readings(graph, tmp_path):
    entry = {"topic": "modem", "field": "effort", "radio_field": "name", "offset": -100}
    scenario = write_yard(tmp_path, RADIOS | {"signal_topics.modem": entry})
    readings = graph.record(topics.SIGNAL_STRENGTH)
    graph.start("aorp_ros.ros.nodes.signal_topics", {"scenario": scenario})
    graph.wait_for_diagnosis("aorp_signal_topics", "Waiting for /modem")
    modem = graph.node.create_publisher(JointState, "modem", topics.SENSOR)
    message = JointState(name=["near", GONE], effort=[1.0, 2.0, 3.0])
    message.header.stamp.sec = 17
    graph.node.create_timer(0.05, lambda: modem.publish(message))
    graph.wait_for_diagnosis("aorp_signal_topics", "3 signals for 2 radios")
    message.effort = [40.0, 25.0]
    graph.wait_for(lambda: len(readings) >= 4)
    found = {(reading.radio, reading.rssi_dbm, reading.header.stamp.sec) for reading in readings}
    assert found == {("near", -60.0, 17), ("gone", -75.0, 17)}


def test_the_transfer_stops_on_silence_an_unknown_pair_and_the_nodes_end(graph, tmp_path):
    script = """trap 'rm "$0"; kill $!; exit' TERM; sleep 1000 & touch "$0"; wait"""
    scenario = write_yard(tmp_path, {"transfer.command": ["sh", "-c", script, "{pair}.runs"]})
    transfer = graph.start("aorp_ros.ros.nodes.transfer", {"scenario": scenario})
    serving, runs = graph.advertise(topics.SERVING), tmp_path / "east.runs"
    serving.publish(msg.Serving(pair="east"))
    graph.wait_for(runs.exists)
    graph.wait_for_diagnosis("aorp_transfer", "fell silent")
    graph.wait_for(lambda: not runs.exists())
    serving.publish(msg.Serving(pair="nobody"))
    graph.wait_for_diagnosis("aorp_transfer", "no pair 'nobody'")
    assert not list(tmp_path.glob("*.runs"))
    serving.publish(msg.Serving(pair="east"))
    graph.wait_for(runs.exists)
    transfer.interrupt()
    assert graph.wait_for_exit(transfer) == 0 and not runs.exists()
    transfer.restart()
    graph.wait_for(runs.exists)
    transfer.kill()
    graph.wait_for(lambda: not runs.exists(), "the command to end with its node")


@pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is not installed")
def test_real_files_travel_intact_and_only_while_their_pair_is_served(graph, tmp_path):
    contents = {
        f"{pair}/{name}": random.Random(pair + name).randbytes(size)
        for pair in REGIONS
        for name, size in {"large.bin": 2_000_000, "day one/notes.txt": 300, "empty": 0}.items()
    }
    spool, inbox = tmp_path / "spool", tmp_path / "inbox"
    inbox.mkdir()
    for name, content in contents.items():
        (spool / name).parent.mkdir(parents=True, exist_ok=True)
        (spool / name).write_bytes(content)
    changes = {
        "navigation.backend": "velocity",
        "velocity": {"acceleration": 4.0, "turn_rate": 3.0},
        "robot.arrival_tolerance": 0.3,
        "mission": {"autostart": False, "link_timeout_s": 60, "max_visit_s": 60},
        "spool.period_s": 0.2,
        "transfer.command": ["rsync", "-r", "--remove-source-files", "spool/{pair}", "inbox"],
    }
    DriveBase(graph.node, (1, 3, 0, 0), frame="map")
    servings, queues = graph.record(topics.SERVING), graph.record(topics.QUEUE_STATUS)
    mission = Mission(
        graph, changes, others=("predictor", "planner", "aorp_ros.ros.nodes.transfer")
    )
    for pair in REGIONS:
        own = mission.parameters | {"spool.pair": pair, "spool.folder": f"spool/{pair}"}
        graph.start("aorp_ros.ros.nodes.spool", own, arguments=["-r", f"__node:={pair}"])
    graph.wait_for(lambda: {queue.pair for queue in queues} == set(REGIONS), "each queue")
    graph.wait_for_diagnosis("aorp_transfer", "active")
    assert {queue.backlog_bits for queue in queues} == {8 * 2_000_301}
    assert not list(inbox.iterdir())

    mission.ask_until(topics.START, "running")
    mission.wait_for_visits(2, timeout=300)

    assert not [path for path in spool.rglob("*") if path.is_file()]
    times = [serving.header.stamp.sec + serving.header.stamp.nanosec / 1e9 for serving in servings]
    for name, content in contents.items():
        assert (inbox / name).read_bytes() == content
        written_at = (inbox / name).stat().st_mtime  # which lags by up to a kernel tick
        first, end = bisect(times, written_at) - 1, bisect(times, written_at + 0.02)
        assert name.partition("/")[0] in {serving.pair for serving in servings[first:end]}


def test_the_built_in_transfer_does_the_executives_jobs_and_reports_them(robot_graph, field):
    graph = robot_graph
    field.put("a", 30_000)
    field.put("b", 20_000)
    queues, totals = graph.record(topics.QUEUE_STATUS), graph.record(topics.TRANSFER_STATUS)
    serving, order = graph.advertise(topics.SERVING), msg.Serving(pair="east", job="charge")
    graph.node.create_timer(0.2, lambda: serving.publish(order))
    graph.start("transfer", {"scenario": field.scenario({"robot.storage_bits": 8 * 40_000})})
    graph.wait_for_diagnosis("aorp_transfer", "no job 'charge'")
    for key in ("radios.server.address", "pairs.east.inbox", "transfer.known_hosts"):
        assert not graph.set_parameter("aorp_transfer", key, "elsewhere").successful
    assert not queues

    def bytes_moved():
        last = totals[-1]
        return last.loaded_bits / 8, last.delivered_bits / 8, last.carried_bits / 8

    order.job = "load"
    graph.wait_for(lambda: queues and queues[-1].backlog_bits == 8 * 10_000)
    graph.wait_for(lambda: totals and bytes_moved() == (40_000, 0, 40_000))
    order.job = "deliver"
    graph.wait_for(lambda: bytes_moved() == (40_000, 40_000, 0))
    assert list(visible(field.inbox)) == ["a"] and len(visible(field.outbox)) == 2
    order.job = "relay"
    graph.wait_for(lambda: queues[-1].backlog_bits == 0)
    assert visible(field.inbox) == field.sent and field.is_emptied()
    graph.wait_for(lambda: bytes_moved() == (50_000, 50_000, 0))


def test_a_source_that_boots_without_a_carrier_is_heard_once_it_has_one(graph, field):
    scenario = field.scenario({"spool": {"pair": "east", "folder": "outbox", "period_s": 0.2}})
    field.put("a", 100)
    field.bed.run("", "ip link set radio0 down")
    with field.bed.inside("camera"):
        spool = graph.start("spool", {"scenario": scenario}, env=OVER_THE_LINK)
    graph.wait_for(lambda: field.bed.run("camera", "ss -Huln"), "DDS to have started")
    graph.spin_for(1)
    field.bed.run("", "ip link set radio0 up")
    with field.bed.inside():
        listener = graph.run([sys.executable, "-c", LISTENER], env=OVER_THE_LINK)
    graph.wait_for(lambda: "east 800.0" in listener.log, f"the source: {spool.log}")
