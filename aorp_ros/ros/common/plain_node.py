"""What a node with no lifecycle and no diagnostics needs in order to follow the robot."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile

from aorp_ros.errors import AorpError
from aorp_ros.ros.common.steady_node import SteadyNode
from aorp_ros.ros.topics import Topic


class PlainNode(SteadyNode):
    """`rejections` has the reason for the last message that was refused on each topic."""

    drops_backlog = False
    """True passes on only the newest message of a topic."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, start_parameter_services=False, **options)
        self.rejections: dict[str, str] = {}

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
