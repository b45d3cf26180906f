"""The pose through tf2: the real tf2_ros where it is installed, and else a stand-in."""

import importlib.util
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from ros.clock import DrivenClock
from ros.sites import given_regions, surveyed
from std_msgs.msg import Header

from aorp_ros import msg
from aorp_ros.ros import topics
from aorp_ros.ros.common.pose import _TfLookup
from aorp_ros.ros.conversions.basic import to_stamp

STAND_IN = None if importlib.util.find_spec("tf2_ros") else Path(__file__).parent / "tf2_stand_in"


@pytest.fixture
def tf(graph, monkeypatch):
    """Broadcasts `shifts` ten times a second: how far east of its parent each frame is."""
    if STAND_IN:
        monkeypatch.syspath_prepend(STAND_IN)
        monkeypatch.setenv("PYTHONPATH", str(STAND_IN), prepend=os.pathsep)
    broadcaster = importlib.import_module("tf2_ros").TransformBroadcaster(graph.node)
    shifts = {("map", "odom"): 2.0, ("odom", "base_link"): 3.0}
    tf = SimpleNamespace(shifts=shifts, stamp=lambda: graph.node.get_clock().now().to_msg())

    def send():
        for (parent, child), east in shifts.items():
            header = Header(stamp=tf.stamp(), frame_id=parent)
            transform = TransformStamped(header=header, child_frame_id=child)
            transform.transform.translation.x = east
            broadcaster.sendTransform(transform)

    graph.node.create_timer(0.1, send)
    return tf


def test_readings_get_their_position_from_tf2(graph, tf):
    batches, signals = graph.record(topics.READINGS), graph.advertise(topics.SIGNAL_STRENGTH)
    graph.start("ingestion", {"scenario": surveyed(graph.folder), "pose.source": "tf"})
    reading = msg.SignalStrength(radio="a1", rssi_dbm=-50.0)
    graph.node.create_timer(0.1, lambda: signals.publish(reading))
    assert graph.wait_for(lambda: [x for batch in batches for x in batch.x])[0] == 5.0


def test_tf2_is_still_followed_after_deactivating_and_activating(graph, tf):
    odometry = graph.advertise(topics.ODOMETRY)
    graph.node.create_timer(0.1, lambda: odometry.publish(Odometry(header=Header(frame_id="odom"))))
    graph.start("ros.pose_echo", {"scenario": surveyed(graph.folder)})
    graph.wait_for(lambda: graph.health("pose_echo").get("x") == "2.0", "the first pose")
    assert graph.transition("pose_echo", "deactivate")
    assert graph.transition("pose_echo", "activate")
    tf.shifts["map", "odom"] = 7.0
    graph.wait_for(lambda: graph.health("pose_echo")["x"] == "7.0", "the corrected pose")


@pytest.mark.parametrize(
    ("tf_is_simulated", "message"), [(True, "s old. Synchronise"), (False, "ahead of this node")]
)
def test_tf2_on_another_clock_than_the_nodes_is_reported(graph, tf, tf_is_simulated, message):
    pytest.importorskip("nav2_msgs")
    clock = DrivenClock(graph, step_s=0.05)
    if tf_is_simulated:
        tf.stamp = lambda: to_stamp(clock.now)
    parameters = {"pose.source": "tf", "use_sim_time": not tf_is_simulated}
    graph.start("executive", {"scenario": given_regions(graph.folder)} | parameters)
    assert "use_sim_time" in graph.wait_for_diagnosis("aorp_executive", message).message


def test_a_lookup_has_the_latest_transform_however_far_the_executor_lags(graph, tf):
    node = Node("never_spun", context=graph.context)
    node.time_of = lambda _: 0.0
    lookup = _TfLookup(node, "map")
    assert lookup.start()
    for east in (2.0, 7.0):
        tf.shifts["map", "odom"] = east
        graph.wait_for(lambda east=east: (pose := lookup.find("odom")) and pose.x == east)
    node.destroy_node()
