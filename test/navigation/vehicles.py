"""How the test vehicles move. Each lags behind its command, as real ones do."""

import math

import numpy as np
import shapely

from aorp_ros.pose import Pose


def towards(value, target, seconds, lag_s):
    return value + (target - value) * (1 - math.exp(-seconds / lag_s))


def limited(vector, length):
    return vector * min(1, length / (math.hypot(*vector) or 1))


class Base:
    """Takes (forward, left, up, turn) in its own frame, and keeps the last one for ever.

    Its centre cannot enter `solid`, and `pushed_s` is how long it has tried to.
    """

    def __init__(self, pose, lag_s=0.2):
        self.pose, self.lag_s = Pose(*pose), lag_s
        self.command, self.velocity = np.zeros(4), np.zeros(4)
        self.solid, self.pushed_s, self.top_speed = shapely.Polygon(), 0.0, math.inf

    def advance(self, seconds):
        self.velocity = towards(self.velocity, self.command, seconds, self.lag_s)
        if math.hypot(*self.velocity[:2]) > self.top_speed:
            self.velocity[:2] = limited(self.velocity[:2], self.top_speed)
        forward, left, up, turn = (self.velocity * seconds).tolist()
        x, y, z, yaw, _ = self.pose
        step = complex(forward, left) * np.exp(1j * (yaw + turn / 2))
        if shapely.contains_xy(self.solid, x + step.real, y + step.imag):
            step, self.velocity[:2], self.pushed_s = 0j, 0.0, self.pushed_s + seconds
        self.pose = Pose(x + float(step.real), y + float(step.imag), z + up, yaw + turn)


class Copter:
    """A point mass under a position loop and a velocity loop, with about PX4's default limits.

    It chases a distant setpoint at 12 m/s. `position` is in the frame of the setpoints.
    """

    def __init__(self, position, gain=0.95):
        self.position, self.velocity, self.gain = np.array(position, float), np.zeros(3), gain

    def advance(self, setpoint, seconds):
        wanted = limited(self.gain * (np.array(setpoint[:3]) - self.position), 12.0)
        change = towards(self.velocity, wanted, seconds, 0.4 / self.gain) - self.velocity
        self.velocity += limited(change, 8.0 * self.gain * seconds)
        self.position += self.velocity * seconds

    def fly_by_hand(self, place, seconds):
        Copter.advance(self, place, seconds)


class ArduCopter(Copter):
    """In GUIDED, with the default limits of release 4.6, which are far gentler than PX4's.

    It moves a target no faster than lets that stop at the setpoint with half of its acceleration,
    so it trails a moving setpoint by the square of the speed. The airframe chases the target, and
    overshoots a stop because its integrator still leans against the drag. DRAG is fitted to the
    overshoot of ArduCopter 4.6.2 in SITL. The height follows as in `Copter`.
    """

    ACCELERATION, JERK, TOP_SPEED, DRAG = 2.5, 5.0, 10.0, 0.5

    def __init__(self, position, gain=0.95):
        super().__init__(position, gain)
        self._ahead, self._pace, self._push, self._lean = np.zeros((4, 2))

    def advance(self, setpoint, seconds):
        place, velocity = self.position[:2].copy(), self.velocity[:2].copy()
        super().advance((*place, setpoint[2]), seconds)
        self._move_target(np.array(setpoint[:2]) - place - self._ahead, seconds)
        shortfall = self._pace + self._ahead - velocity
        self._lean += shortfall * seconds
        velocity += (self._push + 2 * shortfall + self._lean - self.DRAG * velocity) * seconds
        self._ahead += (self._pace - velocity) * seconds
        self.velocity[:2], self.position[:2] = velocity, place + velocity * seconds

    def fly_by_hand(self, place, seconds):
        super().fly_by_hand(place, seconds)
        self._ahead, self._push = np.zeros((2, 2))
        self._pace, self._lean = self.velocity[:2].copy(), self.DRAG * self.velocity[:2]

    def _move_target(self, gap, seconds):
        gain = self.JERK / self.ACCELERATION
        wanted = limited(closing(gap, gain / 2, self.ACCELERATION / 2), self.TOP_SPEED)
        push = limited(closing(wanted - self._pace, gain, self.JERK), self.ACCELERATION)
        self._push += limited(push - self._push, self.JERK * seconds)
        self._pace += self._push * seconds


def closing(gap, gain, braking):
    """The rate at which to close `gap`: in proportion to it, or what `braking` can still stop."""
    size, knee = math.hypot(*gap), braking / gain**2
    return gain * gap if size <= knee else gap / size * math.sqrt(braking * (2 * size - knee))
