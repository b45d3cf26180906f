"""Tells when a vehicle does not move as it is told to, as when it pushes against something."""

import cmath
import math

from aorp_ros.pose import Pose

# A stall is under this share of the motion asked for, judged once there is that much of both.
LEAST_SHARE = 0.15
WINDOW_S, LEAST_ASKED_M = 2.0, 0.2
LEAST_ASKED_RAD = 1.0  # a robot that scrapes along something moves, but cannot turn towards it
LATELY_S = 0.5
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


class SlideWatch:
    """Tells a vehicle that slides along something from one that drifts at its full speed."""

    def __init__(self) -> None:
        self._last: Pose | None = None
        self._asked_m, self._made = 0.0, 0j  # of late: along the command, and to its left

    @property
    def is_sliding(self) -> bool:
        """Whether it has lately been both held back and pushed aside."""
        along_m, across_m = self._made.real, abs(self._made.imag)
        return along_m < self._asked_m / 2 and across_m > max(along_m, self._asked_m / 2) / 2

    def see(self, pose: Pose, forward_m: float, left_m: float) -> None:
        """Take the latest pose, and how far the vehicle was told to go since the last."""
        last, self._last = self._last or pose, pose
        fading = math.exp(-abs(pose.time - last.time) / LATELY_S)
        step = complex(*last.sees(pose.point)) * cmath.exp(-1j * math.atan2(left_m, forward_m))
        self._asked_m = fading * self._asked_m + math.hypot(forward_m, left_m)
        self._made = fading * self._made + step
