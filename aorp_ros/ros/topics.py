"""Every topic and service that the nodes share: name, type and quality of service."""

import re
from dataclasses import dataclass, replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

import aorp_ros.msg as msg
import aorp_ros.srv as srv

RELIABLE = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscriber hears both kinds of publisher.
SENSOR = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)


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
    """A service's name within the namespace, its type, and what it is for."""

    name: str
    type: Any
    description: str


SIGNAL_STRENGTH = Topic(
    "aorp/signal_strength", msg.SignalStrength, "Live readings, from you", RELIABLE, SENSOR
)
QUEUE_STATUS = Topic(
    "aorp/queue_status", msg.QueueStatus, "Backlog at each source, from you", RELIABLE, SENSOR
)
TRANSFER_STATUS = Topic(
    "aorp/transfer_status", msg.TransferStatus, "Data moved and on board", RELIABLE, SENSOR
)
SERVING = Topic("aorp/serving", msg.Serving, "The pair to relay now, from the executive", LATCHED)
READINGS = Topic(
    "aorp/readings", msg.Readings, "Accepted readings with positions, from ingestion", RELIABLE
)
REGIONS = Topic("aorp/regions", msg.RelayRegions, "Where each pair can be served", LATCHED)
REGION_MARKERS = Topic("aorp/region_markers", MarkerArray, "Regions and radios for RViz", LATCHED)
PROBABILITY = Topic(
    "aorp/probability/PAIR", OccupancyGrid, "A pair's chance of a link, in percent", LATCHED
)
PLAN = Topic("aorp/plan", msg.Plan, "The stops and their order, from the planner", LATCHED)
PLAN_MARKERS = Topic("aorp/plan_markers", MarkerArray, "Stops and route for RViz", LATCHED)
EXPERIENCE = Topic(
    "aorp/experience", msg.Experience, "Proven and dead stops, measured rates and speed", LATCHED
)
STATUS = Topic("aorp/status", msg.MissionStatus, "What the executive is doing", LATCHED)
PACE = Topic("aorp/pace", msg.Pace, "Holds the simulator's clock for the executive", LATCHED)
PLANNER_PACE = Topic("aorp/planner_pace", msg.Pace, "Holds that clock for a replan", LATCHED)
PREDICTOR_PACE = Topic("aorp/predictor_pace", msg.Pace, "Holds it for a prediction", LATCHED)
CLOCK = Topic("/clock", Clock, "Simulated time", QoSProfile(depth=1))
ODOMETRY = Topic("odom", Odometry, "The robot's pose", RELIABLE, SENSOR)
BATTERY = Topic("battery_state", BatteryState, "The battery's charge", RELIABLE, SENSOR)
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
    "aorp/replay_readings", srv.ReplayReadings, "Fetch logged or prior readings"
)


def probability(pair: str) -> Topic:
    """A character that a topic cannot hold becomes `x` and its code, as in `x2d` for a hyphen."""
    token = re.sub(r"^\d|[^A-Za-z0-9_]|(?<=_)_", lambda match: f"x{ord(match[0]):x}", pair)
    return replace(PROBABILITY, name=PROBABILITY.name.replace("PAIR", token or "x"))
