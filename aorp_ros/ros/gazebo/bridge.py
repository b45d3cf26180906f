"""Carries the three topics of config/gazebo_bridge.yaml, so that ros_gz_bridge is not needed."""

import signal
import sys
import threading

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from aorp_ros.errors import AorpError
from aorp_ros.ros import topics
from aorp_ros.ros.common.transport import without_shared_memory
from aorp_ros.ros.gazebo.connection import Connection, Fields
from aorp_ros.ros.navigation.velocity import COMMAND

GZ_CLOCK, GZ_ODOMETRY, GZ_COMMAND = "/clock", "/model/relay/world_odometry", "/model/relay/cmd_vel"
POLL_S = 0.2


def connect(node: Node, gazebo: Connection) -> None:
    """Pass Gazebo's clock and the robot's pose to ROS, and the robot's commands to Gazebo."""
    clock, odometry = (
        node.create_publisher(topic.type, topic.name, topic.qos)
        for topic in (topics.CLOCK, topics.ODOMETRY)
    )
    gazebo.subscribe(GZ_CLOCK, "Clock", lambda gz: clock.publish(Clock(clock=_time(gz, "sim"))))
    gazebo.subscribe(GZ_ODOMETRY, "Odometry", lambda gz: odometry.publish(_odometry(gz)))
    drive = gazebo.advertise(GZ_COMMAND, "Twist")
    node.create_subscription(Twist, COMMAND.name, lambda ros: drive(_twist(ros)), COMMAND.qos)


def _time(parent: Fields, name: str) -> Time:
    time = parent.get(name, {})
    return Time(sec=int(time.get("sec", 0)), nanosec=time.get("nsec", 0))


def _numbers(parent: Fields, name: str, axes: str = "xyz") -> dict[str, float]:
    return {axis: float(parent.get(name, {}).get(axis, 0)) for axis in axes}


def _odometry(gz: Fields) -> Odometry:
    header, pose, twist = (gz.get(part, {}) for part in ("header", "pose", "twist"))
    frames = {entry["key"]: entry["value"][0] for entry in header.get("data", [])}
    ros = Odometry(child_frame_id=frames.get("child_frame_id", ""))
    ros.header.stamp, ros.header.frame_id = _time(header, "stamp"), frames.get("frame_id", "")
    ros.pose.pose.position = Point(**_numbers(pose, "position"))
    ros.pose.pose.orientation = Quaternion(**_numbers(pose, "orientation", "xyzw"))
    ros.twist.twist.linear = Vector3(**_numbers(twist, "linear"))
    ros.twist.twist.angular = Vector3(**_numbers(twist, "angular"))
    return ros


def _twist(ros: Twist) -> Fields:
    parts = {"linear": ros.linear, "angular": ros.angular}
    return {name: {"x": part.x, "y": part.y, "z": part.z} for name, part in parts.items()}


def main() -> None:
    """Run until a signal comes, or exit with the reason why Gazebo cannot be reached."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with without_shared_memory():
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node, executor = Node("aorp_gazebo_bridge"), SingleThreadedExecutor()
    executor.add_node(node)
    try:
        gazebo = Connection()
        connect(node, gazebo)
        while not stop.is_set():
            executor.spin_once(timeout_sec=POLL_S)
            gazebo.check()
    except AorpError as error:
        sys.exit(str(error))
    gazebo.close()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
