"""Follows the planned path with cmd_vel, for Gazebo and for robots without Nav2."""

from multiprocessing.connection import Connection

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from rclpy.qos import QoSProfile

from aorp_ros.devices.guidance import Pose
from aorp_ros.devices.steering import STILL, Steering, steering_for
from aorp_ros.errors import ScenarioError
from aorp_ros.nodes.base import ScenarioNode
from aorp_ros.nodes.navigation.base import Reports
from aorp_ros.nodes.navigation.pilot import Briefing, Pilot
from aorp_ros.nodes.navigation.piloted import PilotedNavigator
from aorp_ros.nodes.pose import PoseTracker
from aorp_ros.nodes.topics import Topic

COMMAND = Topic(
    "cmd_vel", Twist, "Body-frame velocity; TwistStamped with velocity.stamped", QoSProfile(depth=1)
)
# A stop is repeated in case one is lost. Silence then leaves the robot to a joystick.
STOP_REPEATS = 20


class VelocityPilot(Pilot):
    guidance: Steering

    def __init__(self, briefing: Briefing, executive: Connection) -> None:
        super().__init__(briefing, executive)
        self.guidance = steering_for(self.scenario)
        kind = TwistStamped if self.scenario.velocity.stamped else Twist
        self._publisher = self.create_publisher(kind, COMMAND.name, COMMAND.qos)
        self._stops_sent = 0

    def command(self, pose: Pose | None, seconds: float) -> None:
        velocity = self.guidance.step(None if self.dismissed else pose, seconds)
        if velocity != STILL or self.dismissed:
            self._stops_sent = 0
        elif self._stops_sent >= STOP_REPEATS:
            return
        elif self._publisher.get_subscription_count():  # a stop that nobody heard does not count
            self._stops_sent += 1
        twist = Twist(
            linear=Vector3(x=velocity.forward, y=velocity.left, z=velocity.up),
            angular=Vector3(z=velocity.turn),
        )
        if self.scenario.velocity.stamped:
            header = self.header(self.scenario.pose.robot_frame)
            self._publisher.publish(TwistStamped(header=header, twist=twist))
        else:
            self._publisher.publish(twist)


class VelocityNavigator(PilotedNavigator):
    pilot = VelocityPilot

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        scenario = node.scenario
        if scenario.velocity.drive == "multicopter" and scenario.robot.altitude <= 0:
            raise ScenarioError(
                f"{scenario.source}: velocity.drive is multicopter, but robot.altitude is not "
                "above the ground. Set it to the height to fly at."
            )
        super().__init__(node, pose, reports)
