"""Asks the autopilot for messages that it is not sending. ArduPilot sends few until it is asked."""

import math
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from mavros_msgs.srv import MessageInterval
from rclpy.node import Node

SERVICE_LEAF = "set_message_interval"
FIRST_REQUEST_S = 2.0  # by when a stream that is already there has been heard
SPACING_S = 1.0  # MAVROS refuses a request while another is under way
REPEAT_S = 10.0


class Stream(NamedTuple):
    """A MAVLink message, by its number, and the rate in Hz to ask for."""

    message_id: int
    rate_hz: float


LOCAL_POSITION_NED = Stream(32, 20.0)
ATTITUDE = Stream(30, 10.0)
EXTENDED_SYS_STATE = Stream(245, 2.0)
HOME_POSITION = Stream(242, 0.5)
GPS_GLOBAL_ORIGIN = Stream(49, 0.5)
BATTERY_STATUS = Stream(147, 1.0)
OFF = -1.0


class StreamRequests:
    """Calls the MAVROS `service` that sets a message's rate, and never waits for the answer."""

    def __init__(self, node: Node, service: str) -> None:
        self._node, self._service = node, service
        self._client: Any = None
        self._pending: Any = None
        self._asked_at: dict[Stream, float] = {}
        self._queue: list[Stream] = []
        self._due = time.monotonic() + FIRST_REQUEST_S

    def ask_for(self, missing: Iterable[Stream]) -> None:
        """Queue those of `missing` that were not lately asked for, and send one when it is time."""
        now = time.monotonic()
        if now < self._due:
            return
        for stream in missing:
            if stream not in self._queue and now > self._asked_at.get(stream, -math.inf) + REPEAT_S:
                if stream == GPS_GLOBAL_ORIGIN:  # PX4 sends it only once, unless its stream is new
                    self._queue.append(stream._replace(rate_hz=OFF))
                self._queue.append(stream)
        if not self._queue:
            return
        self._client = self._client or self._node.create_client(MessageInterval, self._service)
        self._due = now + SPACING_S
        if self._client.service_is_ready():
            if self._pending is not None:
                self._client.remove_pending_request(self._pending)
            stream = self._queue.pop(0)
            self._asked_at[stream] = now
            self._pending = self._client.call_async(
                MessageInterval.Request(message_id=stream.message_id, message_rate=stream.rate_hz)
            )

    @property
    def advice(self) -> str:
        """What the operator can do if the position stream still does not come."""
        request = f"{{message_id: {LOCAL_POSITION_NED.message_id}, message_rate: 20}}"
        return (
            "the autopilot is connected but streams no position. Wait for its position estimate, "
            "and check pose.topic. On ArduPilot set SRn_POSITION of the MAVROS port to 10, or run: "
            f"ros2 service call {self._service} mavros_msgs/srv/MessageInterval '{request}'"
        )
