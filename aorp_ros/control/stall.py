"""Tells when a vehicle does not move as it is told to, as when it pushes against something."""

import math

from aorp_ros.pose import Pose

# A stall is under this share of the motion asked for, judged once there is that much of both.
LEAST_SHARE = 0.15
WINDOW_S, LEAST_ASKED_M = 2.0, 0.2
LEAST_ASKED_RAD = 1.0  # a robot that scrapes along something moves, but cannot turn towards it
LEVER_M = 0.2  # a turn counts as the way of a point this far from the centre


class StallWatch:
    """Compares commands with poses, one window after another, so it knows within two of them."""

    def __init__(self) -> None:
        self.reset()

    def reset(self, start: Pose | None = None) -> None:
        """Begin a window at `start`, or else at the next pose."""
        self._start, self._asked_m, self._moved_m = start, 0.0, 0.0
        self._asked_rad = self._turned_rad = 0.0

    def has_stalled(self, pose: Pose, metres: float, radians: float) -> bool:
        """Take the latest pose, and how far the vehicle was told to go and turn since the last."""
        start = self._start = self._start or pose
        turned = abs(math.remainder(pose.yaw - start.yaw, math.tau))
        self._moved_m = max(self._moved_m, math.dist(pose.point, start.point) + LEVER_M * turned)
        self._asked_m += metres + LEVER_M * abs(radians)
        self._asked_rad, self._turned_rad = self._asked_rad + radians, max(self._turned_rad, turned)
        # By the stamps, so that poses that are slow to come do not pass for a vehicle at rest.
        if pose.time - start.time < WINDOW_S or self._asked_m < LEAST_ASKED_M:
            return False
        has_stalled = self._moved_m < LEAST_SHARE * self._asked_m
        if (asked_rad := abs(self._asked_rad)) >= LEAST_ASKED_RAD:
            has_stalled |= self._turned_rad < LEAST_SHARE * asked_rad
        self.reset(pose)
        return has_stalled
