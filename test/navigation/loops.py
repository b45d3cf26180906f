"""Path followers with simulated vehicles, whose estimators and links misbehave on demand."""

import math
from collections import deque

import numpy as np
from navigation.vehicles import ArduCopter, Base, Copter
from navigation.yard import yard

from aorp_ros.control.autopilot_frame import AutopilotFrame
from aorp_ros.control.fence import Fence
from aorp_ros.control.flight import OBEYING_MODE, Autopilot, Flight
from aorp_ros.control.steering import STEERING
from aorp_ros.pose import Pose

STEP_S = 0.05
TIMEOUT_S = 1.0
FIELD = {
    "workspace.bounds": [-50, -50, 50, 50],
    "workspace.keep_out": ["POLYGON ((10 -20, 20 -20, 20 10, 10 10, 10 -20))"],
    "pose.origin": [0, 0, 0],
    "robot.speed": 3.0,
    "robot.radius": 3.0,
    "robot.altitude": 10.0,
}


class Loop:
    """Steps `follower` and its vehicle in turn. `track` has the true places."""

    def start(self, *points):
        """The operator starts or resumes, and the executive sends a path from the vehicle."""
        self.follower.resume()
        self.send(*points)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def finish(self):
        for _ in range(4000):
            self.step()
            if not self.follower.path:
                return self.follower.failure
        raise AssertionError("it never arrives")


class Sortie(Loop):
    """`place` is the truth, with the ground at z = 0. The estimate is `place` + `error`.

    Poses leave ten times a second, stamped by a clock that is `clock_offset_s` ahead, and arrive
    `delay_s` later. `setpoints` has what each step sent.
    """

    def __init__(self, changes=None, *, ground_z=0.0, clock_offset_s=0.0):
        self.site = yard(FIELD | (changes or {}))
        kind = ArduCopter if self.site.mavros.autopilot == "ardupilot" else Copter
        self.copter, self.error = kind((0, 0, 0)), np.array([0, 0, ground_z], float)
        self.obeying_mode = OBEYING_MODE[self.site.mavros.autopilot]
        self.autopilot = Autopilot("POSCTL", False, False, True)
        self.clock_offset_s, self.delay_s, self.sends_pose = clock_offset_s, 0.0, True
        self.pilots_target = self.target = self.last_pose = None
        self.now, self.setpoints, self.track = 100.0, [], []
        self.reported, self.error_at = set(), {}
        self._link = deque()
        self.restart()

    @property
    def place(self):
        return self.copter.position.copy()

    @property
    def estimate(self):
        return self.place + self.error

    @property
    def is_obeying(self):
        return self.autopilot is None or self.autopilot.mode == self.obeying_mode

    def restart(self):
        site = self.site
        self.follower = Flight(
            site.robot,
            site.navigation.climb_speed,
            TIMEOUT_S,
            autopilot=site.mavros.autopilot,
            frame=AutopilotFrame(
                site.pose.origin, site.workspace.bounds, site.mavros.origin_height
            ),
            fence=Fence(site.workspace),
        )

    def take_off(self, height=10.0):
        """The pilot climbs and hands over. It returns the sortie."""
        self.run(0.5)
        self.pilots_target = (0, 0, height)
        self.switch_to("POSCTL")
        self.run(5)
        self.switch_to(self.obeying_mode)
        self.run(0.2)
        return self

    def switch_to(self, mode):
        was, self.autopilot = self.autopilot.mode, Autopilot(mode, True, True)
        if self.site.mavros.autopilot == "ardupilot" and mode != was:
            self.target = None  # GUIDED begins with a hold of its own, which allows for jumps
            self.pilots_target = self.place if self.is_obeying else self.pilots_target

    def send(self, *points):
        self.follower.follow(np.array([self.follower.frame.to_map(self.last_pose), *points], float))

    def step(self):
        self.now += STEP_S
        if self.sends_pose and len(self.track) % 2 == 0:
            pose = Pose(*self.estimate.tolist(), 0.7, self.now + self.clock_offset_s)
            self._link.append((self.now, pose))
            self.reported.add(pose.point)
            self.error_at[pose.time] = self.error.copy()
        while self._link and self._link[0][0] + self.delay_s <= self.now:
            self.last_pose = self._link.popleft()[1]
            self.follower.see(self.last_pose, self.now)
        setpoint = self.follower.step(self.autopilot, self.now)
        self.target = self.target if setpoint is None else np.array(setpoint[:3])
        if self.is_obeying and self.target is not None:
            self.copter.advance(self.target - self.error, STEP_S)
        elif self.pilots_target is not None:
            self.copter.fly_by_hand(self.pilots_target, STEP_S)
        self.setpoints.append(setpoint)
        self.track.append(self.place)
        return setpoint

    def furthest_from(self, place, first_step):
        return max(math.dist(place, later) for later in self.track[first_step:])


class Drive(Loop):
    """The same for the velocity back end. `commands` has what each step sent, `delay_s` early."""

    def __init__(self, changes, pose, lag_s=0.2, delay_s=0.0):
        self._under_way = deque([np.zeros(4)] * round(delay_s / STEP_S))
        self.site = site = yard(changes)
        self.follower = STEERING[site.velocity.drive](
            site.robot, site.navigation.climb_speed, 0.5, site.velocity
        )
        self.base, self.error = Base(pose, lag_s), np.zeros(3)
        self.sends_pose, self.stamp_lag_s = True, 0.0
        self.now, self.commands, self.track = 100.0, [], []
        self.step()

    @property
    def place(self):
        return np.array(self.base.pose[:3], float)

    def send(self, *points):
        self.follower.follow(np.array([(self.place + self.error)[:2], *points], float))

    def step(self):
        self.now += STEP_S
        if self.sends_pose:
            estimate = (self.place + self.error).tolist()
            pose = Pose(*estimate, self.base.pose.yaw, self.now - self.stamp_lag_s)
            self.follower.see(pose, self.now)
        self.commands.append(self.follower.step(self.now))
        self._under_way.append(np.array(self.commands[-1]))
        self.base.command = self._under_way.popleft()
        self.base.advance(STEP_S)
        self.track.append(self.place)
