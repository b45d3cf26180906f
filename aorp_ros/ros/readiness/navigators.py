"""Whether what should move the robot is there. Nothing is ever asked to move."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from lifecycle_msgs.srv import GetState

from aorp_ros.ros import topics
from aorp_ros.ros.common.gps_origin import POSE_LEAF
from aorp_ros.ros.common.mavros_frame import origin_holds_once
from aorp_ros.ros.common.pose import pose_input
from aorp_ros.ros.navigation.nav2_docking import DOCK_ROBOT, docking_actions
from aorp_ros.ros.readiness.finding import Finding

if TYPE_CHECKING:
    from aorp_ros.ros.readiness.probe import Probe

SUBJECT = "navigator"
MESSAGES = {"nav2": "nav2_msgs", "mavros": "mavros_msgs", "velocity": "geometry_msgs"}
NAV2_NODES = ("bt_navigator", "controller_server")
DOCKING_NODE = "docking_server"


def navigator_check(probe: "Probe") -> Callable[[], Iterator[Finding]]:
    """A function that gives the findings on the scenario's `navigation.backend`."""
    backend = probe.scenario.navigation.backend
    if find_spec(package := MESSAGES[backend]) is None:
        remedy = "Install it, or choose another navigation.backend."
        return lambda: iter([Finding(SUBJECT, f"The ROS package {package} is missing.", remedy)])
    if backend == "velocity":
        return lambda: _velocity(probe)
    return _Nav2(probe).findings if backend == "nav2" else _Mavros(probe).findings


class _Nav2:
    def __init__(self, probe: "Probe") -> None:
        self._probe = probe
        nodes = *NAV2_NODES, DOCKING_NODE
        self._clients = {n: probe.create_client(GetState, f"{n}/get_state") for n in nodes}
        self._asked: dict[str, Any] = {}
        self._states: dict[str, str] = {}

    def findings(self) -> Iterator[Finding]:
        # Nav2's actions exist from when it is configured, and reject goals until it is active.
        for node, client in self._clients.items():
            if node in self._asked and self._asked[node].done():
                self._states[node] = self._asked.pop(node).result().current_state.label
            if node not in self._asked and client.service_is_ready():
                self._asked[node] = client.call_async(GetState.Request())
        yield from self._driving()
        if self._probe.scenario.navigation.docks(self._probe.scenario.robot.battery):
            yield self._docking()

    def _idle(self, *nodes: str) -> list[str]:
        return [f"{n} is {s}" for n, s in self._states.items() if n in nodes and s != "active"]

    def _driving(self) -> Iterator[Finding]:
        if idle := self._idle(*NAV2_NODES):
            remedy = "Give Nav2 an initial pose, and see its lifecycle manager's log."
            yield Finding(SUBJECT, f"Nav2's {' and '.join(idle)}.", remedy)
        elif not self._is_served(topics.NAVIGATE_TO_POSE):
            remedy = "Start Nav2, give its --namespace, or choose another navigation.backend."
            action = self._probe.resolve_topic_name(topics.NAVIGATE_TO_POSE)
            yield Finding(SUBJECT, f"Nothing serves the action {action}.", remedy)
        elif not self._is_served("follow_path"):
            remedy = "Start Nav2's controller server, or the robot will not keep to planned paths."
            yield Finding(SUBJECT, "Nav2 takes goals, but has no follow_path.", remedy, True)
        else:
            yield Finding(SUBJECT, "Nav2 takes goals and paths.")

    def _docking(self) -> Finding:
        settings = self._probe.scenario.navigation
        if idle := self._idle(DOCKING_NODE):
            remedy = "See its log, or set navigation.docking to false."
            return Finding("docking", f"Nav2's {idle[0]}.", remedy)
        if not self._is_served(DOCK_ROBOT) or docking_actions() is None:
            seen = f"Nothing serves the action {self._probe.resolve_topic_name(DOCK_ROBOT)}."
            if settings.docking or settings.dock_id:
                return Finding("docking", seen, "Start Nav2's docking server.")
            return Finding("docking", seen, "The robot will only be driven to robot.dock.", True)
        if settings.dock_id or settings.dock_yaw is not None:
            return Finding("docking", "Nav2 docks the robot.")
        remedy = "Set navigation.dock_yaw or dock_id, or with no such dock, docking to false."
        return Finding("docking", "Nav2 docks the robot from a guessed direction.", remedy, True)

    def _is_served(self, action: str) -> bool:
        return self._probe.count_publishers(f"{action}/_action/status") > 0


class _Mavros:
    def __init__(self, probe: "Probe") -> None:
        from mavros_msgs.msg import State

        pose = pose_input(probe.scenario)[1]
        prefix = pose.removesuffix(POSE_LEAF) if pose.endswith(POSE_LEAF) else "mavros/"
        self._topic = probe.resolve_topic_name(f"{prefix}state")
        self._state: Any = None
        self._loses_frame = probe.scenario.robot.battery and origin_holds_once(probe.scenario)
        probe.listen(topics.Topic(self._topic, State, "", topics.SENSOR), self._take)

    def _take(self, state: Any) -> None:
        self._state = state

    def findings(self) -> Iterator[Finding]:
        if self._loses_frame:
            remedy = "Give workspace.origin in its place, or set mavros.fixed_origin."
            yield Finding(SUBJECT, "pose.origin would be wrong after a change of battery.", remedy)
        if (state := self._state) is None:
            remedy = "Start MAVROS, or set pose.topic to its local_position/pose."
            yield Finding(SUBJECT, f"Nothing arrives on {self._topic}.", remedy)
        elif not state.connected:
            yield Finding(SUBJECT, "MAVROS does not reach the autopilot.", "Check its fcu_url.")
        else:
            armed = "armed" if state.armed else "disarmed"
            yield Finding(SUBJECT, f"MAVROS reaches the autopilot: {armed}, mode {state.mode!r}.")


def _velocity(probe: "Probe") -> Iterator[Finding]:
    topic, is_stamped = probe.resolve_topic_name("cmd_vel"), probe.scenario.velocity.stamped
    sent, other = ("TwistStamped", "Twist") if is_stamped else ("Twist", "TwistStamped")
    taken = {
        each.topic_type.split("/")[-1] for each in probe.get_subscriptions_info_by_topic(topic)
    }
    if sent in taken:
        yield Finding(SUBJECT, f"The base takes {sent} on {topic}.")
    elif other in taken:
        remedy = f"Set velocity.stamped to {str(not is_stamped).lower()}."
        yield Finding(SUBJECT, f"The base takes {other} on {topic}, not {sent}.", remedy)
    else:
        yield Finding(SUBJECT, f"Nothing listens to {topic}.", "Start the base's driver.")
