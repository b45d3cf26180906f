"""A pilot who sees and commands ArduCopter only through MAVROS, so that it may be a real one."""

import numpy as np
from geometry_msgs.msg import PoseStamped
from mavros_msgs.srv import CommandBool, CommandTOL, SetMode

from aorp_ros.ros.conversions.basic import to_seconds
from aorp_ros.ros.navigation import mavros


class Pilot:
    """`track` has rows of x, y, height and time, for a vehicle that was switched on at `start`."""

    def __init__(self, graph, start):
        self.graph, self.track, self._start, self._ground_z = graph, [], start, 0.0
        self._states, self._landed = graph.record(mavros.STATE), graph.record(mavros.LANDED)
        self.setpoints = []
        graph.listen(mavros.POSE, self._see)
        graph.node.create_subscription(PoseStamped, mavros.SETPOINT.name, self.setpoints.append, 10)

    @property
    def place(self):
        return np.array(self.track[-1][:3])

    def watch(self, seconds):
        """The places of the next so many seconds, by the vehicle's clock."""
        first, end_s = len(self.track), self.track[-1][3] + seconds
        self.graph.wait_for(lambda: self.track[-1][3] >= end_s, "time to pass")
        return np.array(self.track[first:])[:, :3]

    def wait_for_rest(self):
        self.graph.wait_for(lambda: np.ptp(self.watch(1), axis=0).max() < 0.1, "a hover")
        return self.place

    def switch_to(self, mode):
        request = SetMode.Request(custom_mode=mode)
        self._insist(SetMode, "set_mode", request, lambda _: self._states[-1].mode == mode)

    def take_off(self, height_m):
        """It refuses to arm until its estimator has settled, which takes SITL most of a minute."""
        self.graph.wait_for(lambda: self.track and self._states and self._landed, "its streams")
        self.switch_to("GUIDED")
        self._insist(CommandBool, "cmd/arming", CommandBool.Request(value=True))
        self._ground_z = self.track[-1][2]
        self._insist(CommandTOL, "cmd/takeoff", CommandTOL.Request(altitude=height_m))
        self.watch(0.5)
        self.graph.wait_for(lambda: self.place[2] > height_m - 0.3, "the climb")

    def _insist(self, service, name, request, is_done=lambda answer: answer.success):
        def ask():
            answer = self.graph.request(service, f"mavros/{name}", request)
            self.watch(0.5)
            return is_done(answer)

        self.graph.wait_for(ask, f"the autopilot to obey {name}")

    def _see(self, message):
        at, (east, north) = message.pose.position, self._start
        time = to_seconds(message.header.stamp)
        self.track.append((east + at.x, north + at.y, at.z - self._ground_z, time))
