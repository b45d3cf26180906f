"""The MAVROS stand-in with a place in the world, a battery, landings and reboots."""

import math

import numpy as np
from mavros_msgs.srv import CommandBool, CommandTOL, SetMode
from navigation.counterparts import BATTERY, GPS_ORIGIN, HOME, LATCHED, Mavros
from navigation.vehicles import limited
from pymap3d import enu2geodetic
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState

from aorp_ros.pose import Pose
from aorp_ros.ros.conversions.basic import to_stamp

SITE = [47.0, 8.0]
VOLTS, GROUND_POWER_W = 15.2, 10.0
MANUAL_SPEED = 3.0
CONNECTION_TIMEOUT_S = 10.0
TIME_JUMP_S = 1.1  # eleven odd samples at 10 Hz, until which MAVROS keeps its old clock offset
# Each autopilot's names for the mode that a pilot flies in, for returning home and for landing.
MODES = {False: ("POSCTL", "AUTO.RTL", "AUTO.LAND"), True: ("LOITER", "RTL", "LAND")}


class Uav(Mavros):
    """`place` is the truth on the map, with the ground at z = 0, and `places` has all of them.

    `pose` is in the frame of the last boot. `mode_requests` has what set_mode was asked for.
    """

    def __init__(self, node, place, *, battery_wh, flying_power_w, ardupilot=False):
        super().__init__(node, (0, 0, 0, 0), ardupilot=ardupilot, drives_clock=True)
        self.capacity_wh, self.flying_power_w = battery_wh, flying_power_w
        self.places, self.mode_requests, self.lowest_wh = [], [], battery_wh
        self.loses_requests = False
        self.pilots_mode, self._return_mode, self._land_mode = MODES[ardupilot]
        self._boots, self._boot_streams = 0, set() if ardupilot else self.streams | {BATTERY}
        self._battery_out = node.create_publisher(
            BatteryState, "mavros/battery", qos_profile_sensor_data
        )
        node.create_service(SetMode, "mavros/set_mode", self._set_mode)
        node.create_service(CommandBool, "mavros/cmd/arming", self._arm)
        node.create_service(CommandTOL, "mavros/cmd/takeoff", self._climb)
        self.offer_streams()
        self._booted_at = self.time_s
        self.boot(place)
        self.find_satellites()

    @property
    def place(self):
        return self._origin + self.pose[:3]

    @property
    def is_down(self):
        return not self.state.armed

    def power_off(self):
        self._off_at, self.sends_pose, self.state.armed = self.time_s, False, False

    def boot(self, place):
        """With a full battery. Each boot's estimator has its zero at another height."""
        self._boots += 1
        self._origin = np.array([*place, 7.0 * (-1) ** self._boots])
        self.pose = Pose(0.0, 0.0, -self._origin[2], 0.0)
        self.gps_origin = enu2geodetic(*self._origin, *SITE, 400)
        self.streams, self.charge_wh = set(self._boot_streams), self.capacity_wh
        self.state.connected, self.state.mode, self.setpoints = True, self.pilots_mode, []
        self.stamp_lag_s, self._booted_at = self.time_s - self._booted_at, self.time_s
        self._off_at, self._way, self._has_fix, self._origin_is_due = None, [], False, False
        self.sends_pose = not self._ardupilot  # PX4 has a local position long before it has a fix

    def find_satellites(self, *, is_heard=True):
        """The origin is sent once, and that message may be lost."""
        self._has_fix, self._origin_is_due, self.sends_pose = True, is_heard, True
        self._home = self.pose

    def restart_mavros(self):
        """What it had latched is gone."""
        for name in ("_origin_out", "_home_out"):
            old = getattr(self, name)
            kind, topic = old.msg_type, old.topic_name
            self.node.destroy_publisher(old)
            setattr(self, name, self.node.create_publisher(kind, topic, LATCHED))

    def take_off(self, height):
        self.state.armed, self.landed.landed_state = True, self.landed.LANDED_STATE_TAKEOFF
        self._home, self._way = self.pose, [self.place + np.array([0, 0, height])]
        self._origin_is_due |= self._ardupilot  # along with its new home
        self._heartbeat()

    def land_by_hand(self, point):
        self.switch_to(self.pilots_mode)
        self._way = [(*point, self.place[2]), (*point, 0.0)]

    def switch_to(self, mode):
        self._way = []
        if self.landed.landed_state == self.landed.LANDED_STATE_TAKEOFF:
            self.landed.landed_state = self.landed.LANDED_STATE_IN_AIR
        super().switch_to(mode)

    def advance(self, seconds):
        if self._off_at is not None and self.time_s > self._off_at + CONNECTION_TIMEOUT_S:
            if self.state.connected:
                self.state.connected, self.state.mode = False, ""
                self._state_out.publish(self.state)
        elif self.time_s > self._booted_at + TIME_JUMP_S:
            self.stamp_lag_s = 0.0
        if self._way:
            self._fly_by_itself(seconds)
        super().advance(seconds)
        if self._off_at is None:
            self.charge_wh -= self._power_w * seconds / 3600
            self.lowest_wh = min(self.lowest_wh, self.charge_wh)
        self.places.append(self.place)

    @property
    def _power_w(self):
        return self.flying_power_w if self.state.armed else GROUND_POWER_W

    def _fly_by_itself(self, seconds):
        step = limited(np.array(self._way[0]) - self.place, MANUAL_SPEED * seconds)
        self.pose = Pose(*(step + self.pose[:3]).tolist(), self.pose.yaw)
        if math.dist(self.place, self._way[0]) < 1e-6:
            self.landed.landed_state = self.landed.LANDED_STATE_IN_AIR
            if self._way.pop(0)[2] < 1e-6:
                self.state.armed = False
                self.landed.landed_state = self.landed.LANDED_STATE_ON_GROUND
            self._heartbeat()

    def _arm(self, request, response):
        self.state.armed = response.success = request.value and self._has_fix
        return response

    def _climb(self, request, response):
        """ArduPilot takes off by itself only once it is in GUIDED and armed."""
        response.success = self.state.armed and self.state.mode == "GUIDED"
        if response.success:
            self.take_off(request.altitude)
        return response

    def _set_mode(self, request, response):
        """MAVROS answers that it has sent any mode whose name it knows."""
        mode = request.custom_mode
        self.mode_requests.append(mode)
        lands = mode in (self._return_mode, self._land_mode)
        holds = self._ardupilot and mode in ("GUIDED", "BRAKE")
        response.mode_sent = lands or holds
        if holds and mode != self.state.mode:
            self.switch_to(mode)
        elif lands and not self.loses_requests:
            home = self._origin[:2] + self._home.point
            goal = home if mode == self._return_mode else self.place[:2]
            self.state.mode = mode  # which shows in the next heartbeat
            self._way = [(*goal, self.place[2]), (*goal, 0.0)]
        return response

    def _set_interval(self, request, response):
        is_new = request.message_id not in self.streams and request.message_rate > 0
        self._origin_is_due |= is_new and request.message_id == GPS_ORIGIN
        return super()._set_interval(request, response)

    def _is_sent(self, stream):
        if stream in (HOME, GPS_ORIGIN) and not self._has_fix:
            return False
        if stream != GPS_ORIGIN:
            return stream in self.streams
        is_due, self._origin_is_due = self._origin_is_due, False
        return is_due or (self._ardupilot and stream in self.streams)

    def _heartbeat(self):
        if self._off_at is None:
            super()._heartbeat()
            if self._is_sent(BATTERY):
                self._battery_out.publish(self._battery())

    def _battery(self):
        """As sys_status.cpp fills it in from BATTERY_STATUS: whole percent, and no capacity."""
        battery = BatteryState(
            voltage=VOLTS,
            cell_voltage=[VOLTS],
            current=-round(self._power_w / VOLTS, 2),
            percentage=max(math.floor(100 * self.charge_wh / self.capacity_wh), 0) / 100,
            power_supply_status=BatteryState.POWER_SUPPLY_STATUS_DISCHARGING,
            present=True,
            location="id0",
            **dict.fromkeys(("charge", "capacity", "design_capacity"), math.nan),
        )
        battery.header.stamp = to_stamp(self.time_s)
        return battery

    def _take(self, message, info):
        if self.state.armed:  # one that was sent during the landing may come after it
            super()._take(message, info)
            if self._ardupilot and self.is_obeying:
                self._way = []  # it replaces a take-off
