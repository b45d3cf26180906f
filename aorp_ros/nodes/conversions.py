"""Times and poses between ROS messages and plain numbers."""

import math
from dataclasses import dataclass

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, Quaternion

from aorp_ros.arrays import Point
from aorp_ros.errors import AorpError

NANOSECONDS = 1_000_000_000


class MessageError(AorpError):
    """A received message is not usable."""


@dataclass(frozen=True)
class RobotPose:
    """Metres and radians on the map, at `time` seconds of the node's clock."""

    time: float
    x: float
    y: float
    z: float
    yaw: float

    @property
    def point(self) -> Point:
        return self.x, self.y


def to_stamp(seconds: float) -> Time:
    whole, part = divmod(round(seconds * NANOSECONDS), NANOSECONDS)
    return Time(sec=whole, nanosec=part)


def to_seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec / NANOSECONDS


def to_quaternion(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def to_yaw(q: Quaternion) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def to_pose(x: float, y: float, yaw: float = 0.0, z: float = 0.0) -> Pose:
    pose = Pose(orientation=to_quaternion(yaw))
    pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)
    return pose
