"""Follows the planned path with cmd_vel, for Gazebo and for robots without Nav2."""

import math
import time

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from rclpy.node import Node
from rclpy.qos import QoSProfile

from aorp_ros.control.steering import STEERING, STILL, Steering, Velocity
from aorp_ros.errors import ScenarioError
from aorp_ros.pose import Pose
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.navigation.base import Reports
from aorp_ros.ros.navigation.follower_node import FollowerNode
from aorp_ros.ros.navigation.follower_process import FollowerNavigator
from aorp_ros.ros.topics import Topic

COMMAND = Topic(
    "cmd_vel", Twist, "Body-frame velocity; TwistStamped with velocity.stamped", QoSProfile(depth=1)
)
MATCHING_S = 3.0  # real seconds
MOVED_M = 0.1
# A stop is repeated in case one is lost. Silence then leaves the robot to a joystick.
STOP_REPEATS = 20


class _Output:
    def __init__(self, node: Node, frame: str, stamped: bool) -> None:
        self._clock, self._frame, self._stamped = node.get_clock(), frame, stamped
        kind = TwistStamped if stamped else COMMAND.type
        self._publisher = node.create_publisher(kind, COMMAND.name, COMMAND.qos)

    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, velocity: Velocity) -> None:
        message = TwistStamped()
        message.header.stamp, message.header.frame_id = self._clock.now().to_msg(), self._frame
        message.twist.linear = Vector3(x=velocity.forward, y=velocity.left, z=velocity.up)
        message.twist.angular.z = velocity.turn
        self._publisher.publish(message if self._stamped else message.twist)


class VelocityFollowerNode(FollowerNode):
    """Publishes cmd_vel while the robot moves, and for a second after it stops."""

    follower: Steering

    def connect(self) -> None:
        """Create the steering that suits `velocity.drive`, and advertise cmd_vel."""
        robot, limits = self.scenario.robot, self.scenario.velocity
        climb_speed = self.scenario.navigation.climb_speed
        self.follower = STEERING[limits.drive](robot, climb_speed, self.timeout_s, limits)
        self._tracker = PoseTracker(self, self.see)
        self._output = _Output(self, self.scenario.pose.robot_frame, limits.stamped)
        self._stops_sent = 0
        self._unheard_until = time.monotonic() + MATCHING_S
        self._unheard_at: Pose | None = None

    def command(self, now: float) -> None:
        """Publish the velocity for `now` seconds, which is zero without a fresh pose."""
        velocity = self.follower.step(now)
        if self._may_be_unheard() or self.pose_is_overdue:
            self.follower.excuse()
        if self.ending or self.pose_is_overdue:
            velocity = STILL
        if velocity != STILL or self.ending:
            self._stops_sent = 0
        elif self._stops_sent >= STOP_REPEATS:
            return
        elif self._output.is_heard():  # a stop that nobody heard does not count
            self._stops_sent += 1
        self._output.send(velocity)

    def _may_be_unheard(self) -> bool:
        """A publisher knows of a drive before the drive knows of it. Motion shows that it does."""
        pose = self.follower.poses.last
        if not self._output.is_heard():
            self._unheard_until, self._unheard_at = time.monotonic() + MATCHING_S, pose
        elif pose and self._unheard_at and math.dist(pose[:3], self._unheard_at[:3]) > MOVED_M:
            self._unheard_until = 0.0
        self._unheard_at = self._unheard_at or pose
        return time.monotonic() < self._unheard_until


class VelocityNavigator(FollowerNavigator):
    """The velocity back end."""

    node_class = VelocityFollowerNode

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        scenario = node.scenario
        self.flies = scenario.velocity.drive == "multicopter"
        self.needs_operator_start = self.flies and not scenario.mission.autostart
        if self.flies and scenario.robot.altitude <= 0:
            raise ScenarioError(
                f"{scenario.source}: velocity.drive is multicopter, but robot.altitude is not "
                "above the ground. Set it to the height to fly at."
            )
        super().__init__(node, pose, reports)
        self._output = _Output(node, scenario.pose.robot_frame, scenario.velocity.stamped)

    def make_safe(self) -> None:
        """Stop the robot, since a drive may keep its last command for ever."""
        self._output.send(STILL)
