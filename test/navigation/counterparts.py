"""What the back ends talk to, on the test's probe node, with the rules of the real things."""

import math
import time

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from navigation.vehicles import ArduCopter, Base, Copter
from pymap3d import geodetic2ecef
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

from aorp_ros.pose import Pose
from aorp_ros.ros.conversions.basic import to_pose, to_seconds, to_stamp, to_yaw

PERIOD_S = 0.04
STEP_S, CREEP_S = 0.125, 1e-4  # a clock that creeps still gives each pose a stamp of its own
# Deep, so that a probe that falls behind does not mistake its own losses for gaps.
EVERY_SETPOINT = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)
POSITION, GPS_ORIGIN, BATTERY, HOME, LANDED = 32, 49, 147, 242, 245  # MAVLink's numbers
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Vehicle:
    """Moves in real time, or else `drives_clock`. `track` has its poses, in its own frame.

    A driven /clock takes a step only once the last one has been answered with a command, so a
    busy machine slows the vehicle's time down and changes nothing else. For the same reason a gap
    between commands on the wall clock is no fault here: it measures the machine's load.
    """

    def __init__(self, node, pose, *, drives_clock=False):
        self.node, self.pose, self.track = node, Pose(*pose), []
        self.sends_pose, self.is_frozen = True, False
        self.time_s, self.stamp_lag_s = 5000.0, 0.0
        self._answered = False
        self._moved_at = time.monotonic()
        self._clock = node.create_publisher(Clock, "/clock", 1) if drives_clock else None
        node.create_timer(PERIOD_S, self._tick)

    def stamped(self, message, frame):
        now = self.time_s if self._clock else time.time()
        message.header.stamp, message.header.frame_id = to_stamp(now - self.stamp_lag_s), frame
        return message

    def _tick(self):
        then, self._moved_at = self._moved_at, time.monotonic()
        seconds = min(self._moved_at - then, 2 * PERIOD_S)
        if self._clock and self.awaits_commands:
            seconds = STEP_S if self._answered else CREEP_S
        if self.is_frozen:
            seconds = CREEP_S
        self._answered = False
        self.time_s += seconds
        self.advance(seconds)
        self.track.append(self.pose._replace(time=self.time_s))
        if self.sends_pose:
            self.send_pose(to_pose(self.pose.x, self.pose.y, self.pose.yaw, self.pose.z))
        if self._clock:
            self._clock.publish(Clock(clock=to_stamp(self.time_s)))


class DriveBase(Vehicle):
    """As Gazebo's DiffDrive: it hears one type, reliably, and has no time-out."""

    def __init__(self, node, pose, *, stamped=False, frame="odom", is_on=True, **options):
        super().__init__(node, pose, **options)
        self.commands = []
        self.body, self._frame = Base(pose, lag_s=0.1), frame
        self.odometry_out = node.create_publisher(Odometry, "odom", 10)
        self._hears = (TwistStamped, self._obey_stamped) if stamped else (Twist, self._obey)
        if is_on:
            self.switch_on()

    def switch_on(self):
        kind, obey = self._hears
        self.node.create_subscription(kind, "cmd_vel", obey, 10)

    @property
    def is_driven(self):
        return bool(self.body.command.any())

    awaits_commands = is_driven

    def advance(self, seconds):
        self.body.pose = self.pose
        self.body.advance(seconds)
        self.pose = self.body.pose

    def send_pose(self, pose):
        odometry = self.stamped(Odometry(), self._frame)
        odometry.pose.pose = pose
        self.odometry_out.publish(odometry)

    def _obey_stamped(self, command):
        if command.header.stamp.sec:  # a controller drops a command without a stamp as too old
            self._obey(command.twist)

    def _obey(self, twist):
        linear = twist.linear
        self.body.command = np.array([linear.x, linear.y, linear.z, twist.angular.z])
        self.commands.append(twist)
        self._answered = True


class Mavros(Vehicle):
    """MAVROS with PX4 behind it, standing at `pose`. `sent_at` has each setpoint's wall time.

    ArduPilot sends only its heartbeat until it is asked for more, and flies more gently. An `old`
    MAVROS is from before 2.10, and its GPS origin is unlatched and in Earth-centred metres.
    """

    def __init__(self, node, pose, *, ardupilot=False, old=False, namespace="mavros", **options):
        from geographic_msgs.msg import GeoPointStamped
        from mavros_msgs.msg import ExtendedState, HomePosition, State

        super().__init__(node, pose, **options)
        self.setpoints, self.stamps, self.sent_at = [], [], []
        self.state = State(connected=True, mode="MANUAL")
        self.landed = ExtendedState(landed_state=ExtendedState.LANDED_STATE_ON_GROUND)
        self.gps_origin = (47.0, 8.0, 400.0)
        self.streams = set() if ardupilot else {POSITION, LANDED, HOME, GPS_ORIGIN}
        self._ardupilot, self._namespace, self._home = ardupilot, namespace, self.pose
        self.obeying_mode = "GUIDED" if ardupilot else "OFFBOARD"
        self._copter = (ArduCopter if ardupilot else Copter)(pose[:3], gain=1.5)
        self._is_old = old

        def advertise(kind, name, qos=LATCHED):
            return node.create_publisher(kind, f"{namespace}/{name}", qos)

        self._pose_out = advertise(PoseStamped, "local_position/pose", qos_profile_sensor_data)
        self._state_out = advertise(State, "state")
        self._landed_out = advertise(ExtendedState, "extended_state")
        self._home_out = advertise(HomePosition, "home_position/home")
        self._origin_out = advertise(
            GeoPointStamped,
            "global_position/gp_origin",
            qos_profile_sensor_data if old else LATCHED,
        )
        node.create_subscription(
            PoseStamped, f"{namespace}/setpoint_position/local", self._take, EVERY_SETPOINT
        )
        node.create_timer(0.5, self._heartbeat)

    @property
    def is_obeying(self):
        return self.state.mode == self.obeying_mode and bool(self.setpoints)

    @property
    def awaits_commands(self):
        return self.is_obeying and (not self._ardupilot or time.time() < self.sent_at[-1] + 1)

    def offer_streams(self):
        from mavros_msgs.srv import MessageInterval

        name = f"{self._namespace}/set_message_interval"
        self.node.create_service(MessageInterval, name, self._set_interval)

    def take_off(self, height):
        self.state.armed, self.landed.landed_state = True, self.landed.LANDED_STATE_IN_AIR
        self._heartbeat()
        self.pose = self.pose._replace(z=self.pose.z + height)

    def switch_to(self, mode):
        assert mode != "OFFBOARD" or self.setpoints, "PX4 refuses OFFBOARD without a stream"
        if self._ardupilot and mode != self.state.mode:  # GUIDED begins with a hold of its own
            self.setpoints, self._copter = [], ArduCopter(self.pose[:3], gain=1.5)
        self.state.mode = mode
        self._heartbeat()

    def is_near(self, point):
        return math.dist(self.pose.point, point) < 0.05

    def advance(self, seconds):
        if self.is_obeying:
            self._copter.position = np.array(self.pose[:3], float)
            for _ in range(3):
                self._copter.advance(self.setpoints[-1], seconds / 3)
            self.pose = Pose(*self._copter.position.tolist(), self.setpoints[-1].yaw)

    def send_pose(self, pose):
        if POSITION in self.streams:
            self._pose_out.publish(self.stamped(PoseStamped(pose=pose), "map"))

    def _set_interval(self, request, response):
        (self.streams.add if request.message_rate > 0 else self.streams.discard)(request.message_id)
        response.success = True
        return response

    def _is_sent(self, stream):
        return stream in self.streams

    def _heartbeat(self):
        self._state_out.publish(self.state)
        if self._is_sent(LANDED):
            self._landed_out.publish(self.landed)
        if self._is_sent(HOME):
            home = self._home_out.msg_type()
            home.geo.altitude = self.gps_origin[2] + self._home.z
            if not self._ardupilot:  # some releases of which leave the local position at zero
                home.position = to_pose(*self._home.point, z=self._home.z).position
            self._home_out.publish(home)
        if self._is_sent(GPS_ORIGIN):
            origin = self._origin_out.msg_type()
            place = geodetic2ecef(*self.gps_origin) if self._is_old else self.gps_origin
            geo = origin.position
            geo.latitude, geo.longitude, geo.altitude = map(float, place)
            self._origin_out.publish(origin)

    def _take(self, message, info):
        assert self.state.armed, "a setpoint on the ground can be a take-off"
        self.stamps.append(to_seconds(message.header.stamp))
        self._answered |= self.stamps[-1] > self.time_s - STEP_S / 2
        position = message.pose.position
        self.sent_at.append(info["source_timestamp"] / 1e9)
        self.setpoints.append(
            Pose(position.x, position.y, position.z, to_yaw(message.pose.orientation))
        )
