"""Every topic and service that the nodes share: name, type and quality of service."""

from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from aorp_ros import msg, srv

RELIABLE = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscriber hears both kinds of publisher.
SENSOR = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


@dataclass(frozen=True)
class Topic:
    """`heard_as` is the subscribers' quality of service where it differs from the publishers'."""

    name: str
    type: Any
    description: str
    qos: QoSProfile
    heard_as: QoSProfile | None = None


@dataclass(frozen=True)
class Service:
    name: str
    type: Any
    description: str


SIGNAL_STRENGTH = Topic(
    "aorp/signal_strength", msg.SignalStrength, "Live readings, from you", RELIABLE, SENSOR
)
QUEUE_STATUS = Topic(
    "aorp/queue_status", msg.QueueStatus, "Backlog at each source, from you", RELIABLE, SENSOR
)
SERVING = Topic("aorp/serving", msg.Serving, "The pair to relay now, from the executive", LATCHED)
READINGS = Topic(
    "aorp/readings", msg.Readings, "Accepted readings with positions, from ingestion", RELIABLE
)
TUNING = Topic(
    "aorp/tuning",
    msg.Tuning,
    "Parameters changed while running, between all nodes",
    LATCHED,
    QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL),
)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, "Health of each node, each second", RELIABLE)

NAVIGATE_TO_POSE = "navigate_to_pose"

START = Service("aorp/start", Trigger, "Begin a mission that waits for the operator")
PAUSE = Service("aorp/pause", Trigger, "Halt the robot and stop serving")
RESUME = Service("aorp/resume", Trigger, "Carry on after a pause")
REPLAN = Service("aorp/replan", Trigger, "Make a new plan now")
REPLAY_READINGS = Service(
    "aorp/replay_readings", srv.ReplayReadings, "Fetch missed readings from the log"
)
