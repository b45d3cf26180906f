"""What a node with no lifecycle and no diagnostics needs in order to follow the robot."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from aorp_ros.errors import AorpError
from aorp_ros.ros.conversions.basic import NANOSECONDS, to_seconds
from aorp_ros.ros.topics import Topic


class PlainNode(Node):
    """`rejections` has the reason for the last message that was refused on each topic."""

    drops_backlog = False
    """True passes on only the newest message of a topic."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, start_parameter_services=False, **options)
        self.rejections: dict[str, str] = {}

    def now(self) -> float:
        """The node's time in seconds, which is simulated time with `use_sim_time`."""
        return self.get_clock().now().nanoseconds / NANOSECONDS

    def time_of(self, header: Header) -> float:
        """The time of a received message, in seconds. A zero stamp means now."""
        return to_seconds(header.stamp) or self.now()

    def listen(self, topic: Topic, callback: Callable[[Any], None]) -> None:
        """Subscribe. A message for which `callback` raises `AorpError` is refused."""

        def receive(message: Any) -> None:
            try:
                callback(message)
            except AorpError as error:
                self.rejections[topic.name] = str(error)

        qos = topic.heard_as or topic.qos
        if self.drops_backlog:
            qos = QoSProfile(depth=1, reliability=qos.reliability, durability=qos.durability)
        self.create_subscription(topic.type, topic.name, receive, qos)
