"""Passes parameters changed on one node to all the others, across restarts and outages."""

import time
from collections.abc import Callable

from rclpy.node import Node
from rclpy.parameter import Parameter

import aorp_ros.msg as msg
from aorp_ros.nodes import topics


class Tuning:
    """Each node latches every change it knows, so that changes outlive the node they began on."""

    def __init__(self, node: Node, adopt: Callable[[list[Parameter]], None]) -> None:
        self._adopt = adopt
        self._known: dict[str, tuple[int, Parameter]] = {}
        topic = topics.TUNING
        self._publisher = node.create_publisher(topic.type, topic.name, topic.qos)
        node.create_subscription(topic.type, topic.name, self._merge, topic.heard_as or topic.qos)

    def share(self, parameters: list[Parameter]) -> None:
        for parameter in parameters:
            revision = max(time.time_ns(), self._revision(parameter.name) + 1)
            self._known[parameter.name] = revision, parameter
        self._publish()

    def _merge(self, message: msg.Tuning) -> None:
        newer = {
            parameter.name: (revision, Parameter.from_parameter_msg(parameter))
            for parameter, revision in zip(message.parameters, message.revisions, strict=False)
            if revision > self._revision(parameter.name)
        }
        if newer:
            self._known |= newer
            self._adopt([parameter for _, parameter in newer.values()])
            self._publish()

    def _revision(self, name: str) -> int:
        return self._known[name][0] if name in self._known else 0

    def _publish(self) -> None:
        known = self._known.values()
        self._publisher.publish(
            msg.Tuning(
                parameters=[parameter.to_parameter_msg() for _, parameter in known],
                revisions=[revision for revision, _ in known],
            )
        )
