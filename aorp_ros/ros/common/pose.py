"""The robot's pose on the map, from Odometry, PoseStamped or tf2."""

import math
from collections.abc import Callable
from itertools import islice
from typing import Any, Protocol

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.time import Time
from std_msgs.msg import Header

from aorp_ros.errors import ScenarioError
from aorp_ros.pose import Pose
from aorp_ros.ros.common.gps_origin import POSE_LEAF
from aorp_ros.ros.common.mavros_frame import Listener, MavrosFrame
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.rclpy_internals import waiting_messages
from aorp_ros.ros.conversions.basic import MessageError, to_yaw
from aorp_ros.ros.topics import SENSOR, Topic
from aorp_ros.scenario.schema import Scenario

TF_PERIOD_S = 0.05
# Three years. Only real time, seen from a simulation's clock, is that far ahead.
ANOTHER_CLOCK_S = 1e8
CLOCK_MISMATCH = (
    "The pose's stamps are years ahead of this node's clock. Give every node the same "
    "use_sim_time, and check that /clock is published."
)
MAVROS_POSE = f"mavros/{POSE_LEAF}"


class PoseListener(Listener, Protocol):
    """What a tracker needs of its node."""

    subscriptions: Any

    def time_of(self, header: Header) -> float:
        """The time of a received message, in seconds."""

    def create_timer(self, *arguments: Any, **options: Any) -> Any:
        """As `rclpy.node.Node.create_timer`."""


def pose_input(scenario: Scenario) -> tuple[str, str]:
    """`pose.source` and `pose.topic`, with the defaults of the navigation back end."""
    flies = scenario.navigation.backend == "mavros"
    source = scenario.pose.source or ("pose" if flies else "odometry")
    usual = "odom" if source == "odometry" else MAVROS_POSE if flies else "pose"
    return source, scenario.pose.topic or usual


class PoseTracker:
    """Follows the robot's pose, in the workspace's frame.

    It calls `on_pose` on the executor's thread. `latest` may be read from any thread.
    """

    def __init__(
        self, node: PoseListener, on_pose: Callable[[Pose], None] = lambda _: None
    ) -> None:
        self.latest: Pose | None = None
        self._node = node
        self._on_pose = on_pose
        self._settings = node.scenario.pose
        self._frame = node.scenario.workspace.frame
        self._tf = _TfLookup(node, self._frame)
        source, topic = pose_input(node.scenario)
        self._mavros: MavrosFrame | None = None
        flies = node.scenario.navigation.backend == "mavros"
        is_placed = node.scenario.workspace.origin or self._settings.origin
        if flies and is_placed and topic.endswith(POSE_LEAF):
            self._mavros = MavrosFrame(node, topic)
        if source != "tf":
            kind = Odometry if source == "odometry" else PoseStamped
            node.listen(Topic(topic, kind, "", SENSOR), self._take)
        elif self._tf.start():
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            node.create_timer(TF_PERIOD_S, self._poll_tf, clock=steady)
        else:
            raise ScenarioError(
                "pose.source is tf, but tf2_ros is not installed. "
                "Install it, or set pose.source to odometry or pose."
            )

    @property
    def is_grounded(self) -> bool:
        """Whether a UAV is down for its battery, where readings say nothing of `robot.altitude`."""
        has_battery = self._node.scenario.robot.battery is not None
        return has_battery and self._mavros is not None and not self._mavros.is_armed

    def _take(self, message: Odometry | PoseStamped) -> None:
        pose = message.pose.pose if isinstance(message, Odometry) else message.pose
        x, y, z, yaw = pose.position.x, pose.position.y, pose.position.z, to_yaw(pose.orientation)
        if not math.isfinite(x + y + z + yaw):
            raise MessageError("the pose is not finite. Check the robot's localisation.")
        east, north, turn = self._origin_of(message.header.frame_id.lstrip("/"))
        cos, sin = math.cos(turn), math.sin(turn)
        x, y = east + cos * x - sin * y, north + sin * x + cos * y
        self._accept(Pose(x, y, z, yaw + turn, self._node.time_of(message.header)))

    def _origin_of(self, frame: str) -> tuple[float, float, float]:
        if self._mavros is not None:  # MAVROS calls the autopilot's frame "map", wherever it lies
            self._mavros.see_pose()
            return self._mavros.origin()
        if self._settings.origin is not None:
            return self._settings.origin
        if frame in ("", self._frame):
            return 0.0, 0.0, 0.0
        if self._tf.start() and (origin := self._tf.find(frame)):
            return origin.x, origin.y, origin.yaw
        raise MessageError(
            f"the pose is in frame {frame!r}, and tf2 does not know where that is in "
            f"{self._frame!r}. Publish that transform, or set pose.origin or workspace.frame."
        )

    def _poll_tf(self) -> None:
        pose = self._tf.find(self._settings.robot_frame)
        if pose is not None and pose != self.latest:
            try:
                self._accept(pose)
            except MessageError as error:
                if isinstance(self._node, ScenarioNode):  # the path follower has no diagnostics
                    self._node.diagnostics.reject("the pose from tf2", str(error))

    def _accept(self, pose: Pose) -> None:
        if isinstance(self._node, ScenarioNode):
            if pose.time > self._node.now() + ANOTHER_CLOCK_S:
                self._node.diagnostics.warn("clock", CLOCK_MISMATCH)
            else:
                self._node.diagnostics.clear("clock")
        self.latest = pose
        self._on_pose(pose)


class _TfLookup:
    """Where frames are on the map. It listens only once it is needed, since /tf is busy."""

    def __init__(self, node: PoseListener, frame: str) -> None:
        self._node = node
        self._frame = frame
        self._listener: Any = None

    def start(self) -> bool:
        """Listen to tf2, unless that is being done already. False if tf2_ros is not installed."""
        # Deactivating a node destroys the subscriptions that were made while it was active.
        if self._listener is None or self._listener.tf_sub not in self._node.subscriptions:
            try:
                from tf2_ros import Buffer, TransformListener
            except ImportError:
                return False
            self._listener = TransformListener(Buffer(), self._node)
        return True

    def find(self, frame: str) -> Pose | None:
        """The latest pose of `frame` on the map, if tf2 knows it."""
        from tf2_ros import TransformException

        # The executor takes one message for each wait, so a busy node would fall behind.
        subscription = self._listener.tf_sub
        for message in islice(waiting_messages(subscription), subscription.qos_profile.depth):
            subscription.callback(message)
        try:
            found = self._listener.buffer.lookup_transform(self._frame, frame, Time())
        except TransformException:
            return None
        time, shift = self._node.time_of(found.header), found.transform.translation
        return Pose(shift.x, shift.y, shift.z, to_yaw(found.transform.rotation), time)
