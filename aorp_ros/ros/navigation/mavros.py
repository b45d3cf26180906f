"""Position setpoints for PX4 or ArduPilot. It cannot arm or take off: see docs/uav.md."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from geographic_msgs.msg import GeoPointStamped
from geometry_msgs.msg import PoseStamped
from mavros_msgs.msg import ExtendedState, HomePosition, State
from rclpy.qos import QoSProfile
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from aorp_ros.control.autopilot_frame import AutopilotFrame
from aorp_ros.control.fence import Fence
from aorp_ros.control.flight import Autopilot, Flight
from aorp_ros.errors import ScenarioError
from aorp_ros.pose import Pose
from aorp_ros.ros.common.gps_origin import ORIGIN_LEAF, POSE_LEAF
from aorp_ros.ros.common.mavros_frame import MavrosFrame, origin_holds_once
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import MAVROS_POSE, PoseTracker, pose_input
from aorp_ros.ros.conversions.basic import to_pose, to_yaw
from aorp_ros.ros.navigation import mavros_streams as streams
from aorp_ros.ros.navigation.base import Reports
from aorp_ros.ros.navigation.follower_node import FollowerNode, Latest
from aorp_ros.ros.navigation.follower_process import FollowerNavigator
from aorp_ros.ros.navigation.mavros_landing import LandingRequest
from aorp_ros.ros.topics import LATCHED, SENSOR, Topic
from aorp_ros.scenario.schema import Scenario

POSE = Topic(MAVROS_POSE, PoseStamped, "Where the vehicle is, from MAVROS", SENSOR)
STATE = Topic("mavros/state", State, "Flight mode and arming, from MAVROS", LATCHED)
LANDED = Topic("mavros/extended_state", ExtendedState, "Whether it flies, from MAVROS", LATCHED)
HOME = Topic("mavros/home_position/home", HomePosition, "Where it took off, from MAVROS", LATCHED)
ORIGIN = Topic(
    f"mavros/{ORIGIN_LEAF}", GeoPointStamped, "Its frame's place on Earth, from MAVROS", LATCHED
)
BATTERY = Topic("mavros/battery", BatteryState, "The battery's charge, from MAVROS", SENSOR)
SETPOINT = Topic(
    "mavros/setpoint_position/local", PoseStamped, "Where to fly, at 20 Hz", QoSProfile(depth=1)
)
STATE_TIMEOUT_S = 5.0  # the state comes with each heartbeat, once a second
ORIGIN_AGE_S = 5.0


class MavrosFollowerNode(FollowerNode):
    """Streams the setpoints of a `Flight` to MAVROS."""

    follower: Flight

    def connect(self) -> None:
        """Subscribe to what the autopilot says, and advertise the setpoints."""
        pose_topic = pose_input(self.scenario)[1]
        self._prefix = pose_topic.removesuffix(POSE_LEAF)
        self._state = Latest[State](self, max(STATE_TIMEOUT_S, self.timeout_s))
        self._landed = Latest[ExtendedState](self, max(STATE_TIMEOUT_S, self.timeout_s))
        self._home = Latest[HomePosition](self, math.inf)
        self._battery = Latest[BatteryState](self, STATE_TIMEOUT_S)
        self._frame = MavrosFrame(self, pose_topic)
        self._landing = LandingRequest(self, self._prefix)
        self._disarmed_at = -math.inf
        self._begin_flight()
        self._streams = streams.StreamRequests(self, self._prefix + streams.SERVICE_LEAF)
        self.listen(self._beside_pose(POSE), self._take_pose)
        self.listen(self._beside_pose(STATE), self._state.put)
        self.listen(self._beside_pose(LANDED), self._landed.put)
        self.listen(self._beside_pose(HOME), self._home.put)
        if self._needs_battery:
            self.listen(self._beside_pose(BATTERY), self._battery.put)
        topic = self._beside_pose(SETPOINT)
        self._publisher = self.create_publisher(topic.type, topic.name, topic.qos)

    def command(self, now: float) -> None:
        """Publish the setpoint for `now` seconds, if the flight rules allow one."""
        if self._frame.reboots != self._reboots:
            self._begin_flight()
        flight, autopilot, gps = self.follower, self._autopilot(), self._frame.gps
        if self.pose_is_overdue:
            flight.poses.forget()
        flight.place_frame(gps.on_map)
        if home := self._home.get():
            flight.frame.see_home(_height_of(home, gps.altitude))
        if setpoint := flight.step(autopilot, now):
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id="map")
            pose = to_pose(setpoint.x, setpoint.y, setpoint.yaw, setpoint.z)
            self._publisher.publish(PoseStamped(header=header, pose=pose))
        self._landing.step(flight, self._state.get(), now)
        if autopilot is not None:
            self._streams.ask_for(self._missing_streams(autopilot))

    def warning(self) -> str | None:
        """Return what will keep the mission from starting, so that it shows before take-off."""
        if self._autopilot() is None:
            return None
        if self.pose_is_overdue:
            return self._streams.advice
        flight = self.follower
        return flight.frame.problem or self._landing.warning(flight) or super().warning()

    @property
    def _needs_battery(self) -> bool:
        """Whether the executive reads the battery from this MAVROS."""
        return bool(self.scenario.robot.battery and not self.scenario.navigation.battery_topic)

    def _begin_flight(self) -> None:
        """After a reboot nothing holds: not the frame, the ground, the home or the clock."""
        scenario, workspace = self.scenario, self.scenario.workspace
        assert workspace.bounds is not None
        frame = AutopilotFrame(
            scenario.pose.origin, workspace.bounds, scenario.mavros.origin_height
        )
        frame.is_lost, self._reboots = self._frame.is_lost, self._frame.reboots
        self._home.clear()
        self._landed.clear()
        self.follower = Flight(
            scenario.robot,
            scenario.navigation.climb_speed,
            self.timeout_s,
            autopilot=scenario.mavros.autopilot,
            frame=frame,
            fence=Fence(workspace),
        )

    def _take_pose(self, message: PoseStamped) -> None:
        self._frame.see_pose()
        position, yaw = message.pose.position, to_yaw(message.pose.orientation)
        if math.isfinite(position.x + position.y + position.z + yaw):
            self.see(Pose(position.x, position.y, position.z, yaw, self.time_of(message.header)))

    def _autopilot(self) -> Autopilot | None:
        state, extended = self._state.get(), self._landed.get()
        if state is None or not state.connected:
            return None
        if extended is None or extended.landed_state == ExtendedState.LANDED_STATE_UNDEFINED:
            return Autopilot(state.mode, state.armed)
        in_air = extended.landed_state == ExtendedState.LANDED_STATE_IN_AIR
        landed = extended.landed_state == ExtendedState.LANDED_STATE_ON_GROUND
        return Autopilot(state.mode, state.armed, in_air, landed)

    def _missing_streams(self, autopilot: Autopilot) -> Iterator[streams.Stream]:
        needs_ground = self.follower.frame.ground is None
        if self.pose_is_overdue or self.follower.poses.last is None:
            yield from (streams.LOCAL_POSITION_NED, streams.ATTITUDE)
        if autopilot.in_air is None:
            yield streams.EXTENDED_SYS_STATE
        if needs_ground:
            yield streams.HOME_POSITION
        if self._needs_battery and self._battery.get() is None:
            yield streams.BATTERY_STATUS
        # Every node needs the origin, and any of them may have forgotten it on the ground. So it
        # is asked for again and again there, and once more after arming.
        if not autopilot.armed:
            self._disarmed_at = time.monotonic()
        is_old = self._frame.gps.heard_at < self._disarmed_at - ORIGIN_AGE_S * (not autopilot.armed)
        is_missing = is_old or self._frame.gps.altitude is None
        if is_missing and (needs_ground or self.scenario.workspace.origin):
            yield streams.GPS_GLOBAL_ORIGIN

    def _beside_pose(self, topic: Topic) -> Topic:
        """`topic` in the namespace of the MAVROS whose pose is used."""
        return replace(topic, name=self._prefix + topic.name.removeprefix("mavros/"))


class MavrosNavigator(FollowerNavigator):
    """The mavros back end."""

    node_class = MavrosFollowerNode
    needs_operator_start = flies = True

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        if missing := _missing_settings(node.scenario):
            raise ScenarioError(
                f"{node.scenario.source}: the mavros back end needs {'; and '.join(missing)}."
            )
        super().__init__(node, pose, reports)


def _height_of(home: HomePosition, origin_altitude: float | None) -> float:
    """Its z in the local frame, or NaN. Autopilots send zeros for a place that they do not know."""
    if home.position.x or home.position.y or home.position.z:
        return float(home.position.z)
    return math.nan if origin_altitude is None else home.geo.altitude - origin_altitude


def _missing_settings(scenario: Scenario) -> list[str]:
    source, topic = pose_input(scenario)
    own_pose = source == "pose" and topic.endswith(POSE_LEAF)
    needs = {
        "workspace.origin, the [latitude, longitude] of the map's (0, 0), or else pose.origin, the "
        "[x, y, yaw] on the map of the autopilot's origin": (
            scenario.workspace.origin or scenario.pose.origin
        ),
        "workspace.bounds, which the vehicle stays within": scenario.workspace.bounds,
        "robot.altitude, a height above 0 to fly at": scenario.robot.altitude > 0,
        f"the autopilot's own pose: pose.source pose, on a topic such as {POSE.name}": own_pose,
        "a frame that is still known after the battery is changed: workspace.origin in place of "
        "pose.origin, or else mavros.fixed_origin if the frame is at pose.origin after every "
        "boot": not (scenario.robot.battery and origin_holds_once(scenario)),
    }
    return [need for need, is_met in needs.items() if not is_met]
