"""Keeps the place of an autopilot's frame on the map up to date through reboots."""

from collections.abc import Callable
from typing import Any, Protocol

from aorp_ros.control.autopilot_frame import LOST_ORIGIN, Origin
from aorp_ros.control.reboots import RebootWatch
from aorp_ros.ros.common.gps_origin import POSE_LEAF, GpsOrigin
from aorp_ros.ros.conversions.basic import MessageError
from aorp_ros.ros.topics import SENSOR, Topic
from aorp_ros.scenario.schema import Scenario


class Listener(Protocol):
    """What is needed of a node in order to listen."""

    scenario: Scenario

    def listen(self, topic: Topic, callback: Callable[[Any], None]) -> None:
        """Subscribe, and reject a message for which `callback` raises `AorpError`."""

    def now(self) -> float:
        """The node's time in seconds."""


class MavrosFrame:
    """Listens beside `pose_topic`. Call `see_pose` for each pose, before it is used.

    MAVROS goes on offering the old GPS origin after a reboot, and poses in the new frame come long
    before the new one. So `gps` is forgotten at each of the `reboots`, until it is heard again.
    `is_lost` means that `pose.origin` no longer holds.
    """

    def __init__(self, node: Listener, pose_topic: str) -> None:
        from mavros_msgs.msg import State

        self.reboots, self.is_lost = 0, False
        self._node, self._watch = node, RebootWatch()
        self._is_connected = False
        self.gps = GpsOrigin(self._listen, pose_topic, node.scenario.workspace.origin)
        # Not latched, which would replay the disconnections of the past.
        state = Topic(pose_topic.removesuffix(POSE_LEAF) + "state", State, "", SENSOR)
        self._listen(state, self._take)

    @property
    def is_armed(self) -> bool:
        """Whether the last heartbeat said so."""
        return bool(self._watch.armed)

    def see_pose(self) -> None:
        """Note that a pose has come."""
        self._look_for_reboot()
        if now := self._node.now():  # simulated time is 0 until /clock is heard
            self._watch.see_pose(now)

    def origin(self) -> Origin:
        """Return the frame's [x, y, yaw] on the map, or raise `MessageError` if it is unknown."""
        if self.is_lost:
            raise MessageError(f"{LOST_ORIGIN}.")
        if origin := self._node.scenario.pose.origin or self.gps.on_map:
            return origin
        raise MessageError("the autopilot has not sent its GPS origin yet.")

    def _listen(self, topic: Topic, callback: Callable[[Any], None]) -> None:
        def receive(message: Any) -> None:
            self._look_for_reboot()
            callback(message)

        self._node.listen(topic, receive)

    def _take(self, state: Any) -> None:
        if state.connected:
            self._watch.see_armed(state.armed)
            self._look_for_reboot()
        elif self._is_connected:
            self.gps.forget()  # a whole swap may pass while the link is down
        self._is_connected = state.connected

    def _look_for_reboot(self) -> None:
        if self._watch.has_rebooted(self._node.now()):
            self.reboots += 1
            self.gps.forget()
            self.is_lost = self._watch.was_ever_armed and origin_holds_once(self._node.scenario)


def origin_holds_once(scenario: Scenario) -> bool:
    """Whether the scenario places the frame by hand, and not for every boot."""
    return scenario.pose.origin is not None and not scenario.mavros.fixed_origin
